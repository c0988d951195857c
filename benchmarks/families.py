"""Write generated instances of the families that the search is tuned on, from any seeds.

`steady` files have the form and the vessel classes of the BACASP benchmark, and `discrete` files
the form of the DBAP benchmark.
"""

import argparse
import math
import random
from pathlib import Path

import quayplan

WEEKS = {"ordinary": (30, 10), "congested": (40, 0), "congested-scenarios": (40, 10)}
FAMILIES = (*WEEKS, "steady", "discrete")


def steady(seed, vessels=50):
    lines = [f"100 210 10 {vessels}"]
    for ship in quayplan.generate(vessels, 0, seed=seed).vessels:
        gangs = range(ship.min_cranes, ship.max_cranes + 1)
        steps = [math.ceil(ship.workload / gang) for gang in gangs]
        times = ship.expected_start, ship.expected_start + math.ceil(1.5 * steps[-1])
        place = ship.preferred_position + 1
        numbers = ship.length, *times, 200, 1000, 2000, place, gangs[0], gangs[-1], *steps
        lines.append(" ".join(map(str, numbers)))
    return "\n".join(lines) + "\n"


def discrete(seed, ships=200, berths=15):
    chance = random.Random(seed)
    times = [chance.randint(4, 145) for _ in range(ships // 5)]
    numbers = [ships, berths, *chance.choices(times, k=ships), *[10] * berths]
    for _ in range(ships):
        least = 2 * chance.randint(5, 15)
        numbers += [least * chance.choice([1, 2, 2]) for _ in range(berths)]
    return " ".join(map(str, numbers + [600] * (berths + ships) + [1] * ships))


def write(family, seed, folder):
    """Returns the file's path."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{family}-{seed}"
    if family in WEEKS:
        path = path.with_suffix(".json")
        quayplan.write_instance(quayplan.generate(*WEEKS[family], seed=seed), path)
    else:
        path = path.with_suffix(".dat" if family == "steady" else ".txt")
        path.write_text(steady(seed) if family == "steady" else discrete(seed))
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    options = parser.parse_args()
    for family in options.families:
        for seed in options.seeds:
            print(write(family, seed, options.folder))
