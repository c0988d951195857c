"""What MILP neighbourhoods add to a plan of `auto`, on each backend, beside more of the search."""

import argparse
from pathlib import Path

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.plugins.methods.submodels.neighbourhoods import Neighbourhoods
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

SOLVERS = ("highs", "scip", "cbc")


def by_neighbourhoods(instance, plan, solver: str, seconds: float) -> float:
    config = quayplan.Config().overridden(solver=solver, time_limit=seconds)
    problem, run = Problem.build(instance, config), Run.start(config)
    best = Incumbent(problem)
    best.offer(schedule_of(instance, plan))
    Neighbourhoods(best, run).improve(run)
    return best.value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="instances")
    parser.add_argument("--seconds", type=float, default=5, help="for the plan, and for each try")
    options = parser.parse_args()
    print(f"| instance | cost | search | {' | '.join(SOLVERS)} |\n|---|--:|--:|--:|--:|--:|")
    for path in options.paths:
        instance, seconds = quayplan.read_instance(path), options.seconds
        plan = quayplan.solve(instance, time_limit=seconds).plan
        more = quayplan.solve(instance, method="search", initial=plan, time_limit=seconds, seed=1)
        costs = [by_neighbourhoods(instance, plan, solver, seconds) for solver in SOLVERS]
        gains = (f"{plan.cost.total - cost:,.0f}" for cost in (more.plan.cost.total, *costs))
        print(f"| `{path.stem}` | {plan.cost.total:,.0f} | {' | '.join(gains)} |", flush=True)


if __name__ == "__main__":
    main()
