"""Switch off one part of the search at a time, or change any of its parameters.

Each run makes a fixed number of moves on one thread, so the machine's load does not matter. A
figure is the mean change in cost over a family's instances. The noise is that of another seed.
"""

import argparse
import ast
import statistics
import tempfile
from pathlib import Path

import dbap
import families

import quayplan
from quayplan.plugins.methods.search.engine import Engine
from quayplan.plugins.methods.search.layout import PARAMETERS
from quayplan.plugins.methods.search.method import load_search
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

PARTS = ["beam_share=0.0", "polish_share=0.0"]


def cost(path, moves, seed=0, change=""):
    instance = (dbap.read if path.suffix == ".txt" else quayplan.read_instance)(path)
    config = quayplan.Config().overridden(threads=1, iterations=moves, seed=seed, time_limit=3600)
    name, _, value = change.partition("=")
    parameters = PARAMETERS._replace(**{name: ast.literal_eval(value)}) if change else PARAMETERS
    load_search(run := Run.start(config))
    engine = Engine(Problem.build(instance, config), run, parameters=parameters)
    engine.scheduler.wants_bound = True
    engine.construct(run)
    engine.improve(run)
    return engine.best.total if engine.complete else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", default=PARTS, help="each as NAME=VALUE")
    parser.add_argument("--families", nargs="+", default=families.FAMILIES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--moves", type=int, default=400_000)
    options = parser.parse_args()
    print("| Family | Another seed |", " | ".join(options.changes), "|")
    with tempfile.TemporaryDirectory() as folder:
        for family in options.families:
            paths = [families.write(family, seed, Path(folder)) for seed in options.seeds]
            usual = {path: found for path in paths if (found := cost(path, options.moves))}
            cells = []
            for seed, change in [(1, ""), *((0, change) for change in options.changes)]:
                costs = [cost(path, options.moves, seed, change) for path in usual]
                ratios = [
                    new / old - 1 for new, old in zip(costs, usual.values(), strict=True) if new
                ]
                cells.append(f"{statistics.fmean(ratios):+.2%}" + "*" * costs.count(None))
            print(f"| {family} ({len(usual)}) |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
