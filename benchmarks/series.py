"""A made-up terminal's successive exports, with the quirks of real ones.

python benchmarks/series.py FOLDER --exports 700
"""

import argparse
import csv
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import NamedTuple

FIRST = datetime(2027, 3, 1, 8, 20)
HOUR = timedelta(hours=1)
CONFIG = """\
[terminal]
quay_metres = 850
cranes = 8
moves_per_crane_hour = 26

[horizon]
timezone = "Europe/Lisbon"

[ships]
file = "ships.csv"

[defaults]
loa = 200
stay = "20 h"

[scenarios]
count = {scenarios}
delay = {{ triangular = ["-3 h", "0 h", "10 h"] }}

[rules.commitments]
berth = {{ within = "5 d", cost = 6000 }}
time = {{ within = "12 h", cost = 2000 }}
"""
_WORDS = ["AMBER", "BOREAL", "CORAL", "DELTA", "EMBER", "FJORD", "GRANITE", "HALCYON"]
_SHIPS = [f"{one} {two}" for two in ("GULL", "PETREL", "TERN", "SKUA", "HERON") for one in _WORDS]


class Truth(NamedTuple):
    number: int
    ship: str
    service: str
    berths: datetime
    leaves: datetime


class Exported(NamedTuple):
    path: Path
    now: datetime
    calls: dict[str, Truth]
    """By the label of each row."""


def write(
    folder: Path, exports: int, seed: int = 0, days_ahead: int = 12, scenarios: int = 10
) -> Iterator[Exported]:
    """Write terminal.toml, ships.csv and, as they are asked for, the exports."""
    (folder / "exports").mkdir(parents=True, exist_ok=True)
    (folder / "terminal.toml").write_text(CONFIG.format(scenarios=scenarios))
    sizes = random.Random(seed)
    lengths = {ship: sizes.randrange(150, 260) for ship in _SHIPS[:-2]}  # two are not registered
    lines = (f"{ship},{loa},{loa * 5},{2 + loa // 120}\n" for ship, loa in lengths.items())
    (folder / "ships.csv").write_text("Vessel,LOA,Moves,Max cranes\n" + "".join(lines))
    coming, calls = _calls(seed), list[Truth]()
    for number in range(exports):
        now = FIRST + 12 * HOUR * number
        while not calls or calls[-1].berths < now + timedelta(days=days_ahead):
            calls.append(next(coming))
        calls = [call for call in calls if call.leaves > now]
        rows = [(call, row) for call in calls if (row := _row(call, now, number, seed))]
        path = folder / "exports" / f"{now:%Y-%m-%dT%H%M}.csv"
        with path.open("w", newline="") as file:
            head = ["vessel", "voyIn", "voyOut", "service", "status", "etb", "ata", "etd"]
            csv.writer(file).writerows([head, *(row for _, row in rows)])
        yield Exported(path, now, {f"row {n}": call for n, (call, _) in enumerate(rows, 2)})


def _calls(seed: int) -> Iterator[Truth]:
    """A ship comes back after nine days, so it is often listed for two voyages."""
    chance, berths = random.Random(seed), FIRST - 20 * HOUR
    for number in count():
        berths += timedelta(minutes=chance.randrange(400, 900))
        ship = _SHIPS[number % 20 + 20 * (number // 200 % 2)]
        leaves = berths + chance.randrange(16, 25) * HOUR
        yield Truth(number, ship, f"S{number % 20}", berths, leaves)


def _row(call: Truth, now: datetime, export: int, seed: int) -> list[str] | None:
    own, today = (
        random.Random(f"{seed} {call.number}"),
        random.Random(f"{seed} {call.number} {export // 2}"),
    )
    lead, quirk = (call.berths - now) / HOUR, own.randrange(14)
    # Different ships share a voyage's number.
    ship, voyage = call.ship, f"{100 + call.number // 20}"
    voyages = [f"{voyage}E", f"{voyage}W"]
    if quirk in (0, 1) and 48 < lead <= 72:
        return None  # it vanishes for a day
    if quirk == 2 and lead < 60:
        voyages = [f"{voyage} E", f"{voyage} W"]
    elif quirk == 3 and lead < 60:
        voyages = [f"0{voyage}S", f"0{voyage}N"]
    elif quirk == 4 and lead < 80:
        ship = _SHIPS[(_SHIPS.index(ship) + 20) % len(_SHIPS)]
    elif quirk == 5 and lead < 30:
        ship = f"T2 - {ship}"
    error = today.gauss(0, 0.5 + max(lead, 0) / 14) - 30 * (quirk == 6)  # that one lingers
    eta = (call.berths + round(error) * HOUR).replace(minute=0)
    etd = "" if quirk == 7 else _text(eta + (call.leaves - call.berths) - 4 * HOUR * (quirk == 8))
    ata = _text(call.berths - HOUR * (quirk == 9 and lead > -12)) if lead <= 0 else ""
    return [ship, *voyages, call.service, "ACTIVE" if ata else "REGISTER", _text(eta), ata, etd]


def _text(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--exports", type=int, default=84)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(len(list(write(arguments.folder, arguments.exports, arguments.seed))), "exports")


if __name__ == "__main__":
    main()
