"""Replays exports, and scores the plan for each call that was due within 48 hours.

python benchmarks/forecasts.py CONFIG EXPORTS [CONFIG EXPORTS ...]

EXPORTS is a folder of files that are named for their time, as 2027-03-01T0820.csv. What happened is
the last word of the exports on a call, once they have shown it alongside or gone.
"""

import argparse
import tempfile
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import quayplan
from quayplan.plugins.board import update
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.record.record import Forecast
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.forecasting import forecasts_of

_HOUR = timedelta(hours=1)
_DUE = 48 * _HOUR


class Outcome(NamedTuple):
    forecast: Forecast
    happened: ExportRow


def outcomes(config: Path, exports: Path, seconds: float | None) -> Iterator[Outcome]:
    made, last_word = [], {}
    with tempfile.TemporaryDirectory() as path:
        for export in sorted(exports.iterdir()):
            limit = {"time_limit": seconds} if seconds else {}
            if update(export, path, quayplan.read_config(config), **limit).repeated:
                continue
            with Folder(path) as folder:
                step = folder.step
            calls = step.record.calls
            for name, forecast in forecasts_of(step.record, step.instance, step.plan):
                if forecast.etd and forecast.eta - forecast.at <= _DUE:
                    made.append(((name, calls[name].first_listed), forecast))
            last_word |= {(name, call.first_listed): call for name, call in calls.items()}
    for key, forecast in made:
        call = last_word[key]
        if call.standing == "sailed" and call.told.status in ("alongside", "sailed"):
            yield Outcome(forecast, call.told)


def row(name: str, found: list[Outcome]) -> str:
    def error(pairs) -> float:
        return fmean(abs(said - actual) / _HOUR for said, actual in pairs)

    made = [each.forecast for each in found]
    berthed = [each.happened.ata or each.happened.eta for each in found]
    left = [each.happened.atd or each.happened.etd for each in found]
    cells = [name, str(len(found))]
    for actual, own, planned, likely in (
        (berthed, *zip(*((f.eta, f.planned.berths, f.likely.berths) for f in made), strict=True)),
        (left, *zip(*((f.etd, f.planned.leaves, f.likely.leaves) for f in made), strict=True)),
    ):
        theirs = error(zip(own, actual, strict=True))
        ours = error(zip(planned, actual, strict=True))
        middle = error(zip((times[1] for times in likely), actual, strict=True))
        held = fmean(low <= at <= high for (low, _, high), at in zip(likely, actual, strict=True))
        cells += [f"{theirs:.1f}", f"{ours / theirs:.2f}", f"{middle / theirs:.2f}", f"{held:.0%}"]
    named = [each for each in found if each.happened.berth and each.forecast.listed_berth]
    for side in ("listed_berth", "planned_berth"):
        wrong = [getattr(each.forecast, side) != each.happened.berth for each in named]
        cells.append(f"{fmean(wrong):.1%}" if wrong else "-")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", type=Path, nargs="+", metavar="CONFIG EXPORTS")
    parser.add_argument("--time-limit", type=float)
    arguments = parser.parse_args()
    times = "export (h) | plan ÷ export | likely ÷ export | in range"
    print(f"| Terminal | Calls | Berths: {times} | Leaves: {times} | Other berth: export | plan |")
    everything = []
    for config, exports in zip(arguments.pairs[::2], arguments.pairs[1::2], strict=True):
        found = list(outcomes(config, exports, arguments.time_limit))
        everything += found
        print(row(config.stem, found), flush=True)
    print(row("All", everything))


if __name__ == "__main__":
    main()
