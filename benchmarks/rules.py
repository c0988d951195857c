"""What rules as rows cost in speed: the search's moves in a second of one core, under each."""

import argparse
import time
from pathlib import Path

import quayplan
from quayplan.plugins.methods.search.engine import Engine
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.solving.speed import slowdown

COOKBOOK = Path(__file__).parents[1] / "examples" / "cookbook"


def measured(path: Path, config: quayplan.Config, seconds: float) -> tuple[Problem, float, float]:
    """The problem, the seconds to trace its rules, and the moves in a second."""
    config = config.overridden(threads=1, time_limit=1000)
    problem, run = Problem.build(quayplan.read_instance(path, config), config), Run.start(config)
    began = time.process_time()
    problem.tracing()
    tracing, engine = time.process_time() - began, Engine(problem, run)
    engine.construct(run)
    began = time.process_time()
    engine.improve(run, lambda: time.process_time() - began > seconds)
    return problem, tracing, engine.moves / (time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="an instance")
    parser.add_argument("configs", nargs="*", type=Path, help="default: the cookbook's rules")
    parser.add_argument("--seconds", type=float, default=3)
    options = parser.parse_args()
    configs = {path.stem: quayplan.read_config(path) for path in options.configs} or {
        path.stem: quayplan.Config(load=[str(path)]) for path in sorted(COOKBOOK.glob("*.py"))
    }
    free = measured(options.path, quayplan.Config(), options.seconds)[2]
    print(
        "| Rule | Rows | Terms | Tracing (s) | Times slower | Estimate |\n|---" + "|--:" * 5 + "|"
    )
    for name, config in configs.items():
        problem, tracing, speed = measured(options.path, config, options.seconds)
        rows = problem.tracing().rows
        print(
            f"| `{name}` | {len(rows.upper):,} | {len(rows.terms):,} | {tracing:.2f} "
            f"| {free / speed:.1f} | {slowdown(rows, problem):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
