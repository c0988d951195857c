"""The time of a move of the search, on one thread, as instances grow."""

import argparse
import time
from pathlib import Path

import quayplan
from quayplan.plugins.methods.search.engine import Engine
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="instances")
    parser.add_argument("--moves", type=int, default=200, help="for each call")
    options = parser.parse_args()
    print("| instance | calls | µs a move |\n|---|--:|--:|")
    for path in options.paths:
        instance = quayplan.read_instance(path)
        calls = len(instance.vessels) * len(instance.stages)
        settings = {"iterations": options.moves * calls, "threads": 1, "time_limit": 3600}
        config = quayplan.Config().overridden(**settings)
        run = Run.start(config)
        engine = Engine(Problem.build(instance, config), run)
        engine.construct(run)
        began = time.perf_counter()
        engine.improve(run)
        each = (time.perf_counter() - began) / engine.moves
        print(f"| `{path.stem}` | {calls:,} | {1e6 * each:.1f} |", flush=True)


if __name__ == "__main__":
    main()
