"""Print the out-of-sample worth of planning with scenarios, as a Markdown table.

Each week is planned without scenarios, and with each number of them. Both plans get their buffers
by one procedure, and are then recovered in the same fresh scenarios.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import attrs

import quayplan
from quayplan.plugins.uncertainty import Evaluation, evaluate, with_scenarios
from quayplan.plugins.uncertainty.evaluating.results import interval

INSTANCES = Path(__file__).parents[1] / "examples" / "instances"
HEAD = (
    *("Vessels of", "Scenarios", "Robust, as planned", "Robust, fresh", "Nominal, fresh"),
    *("Difference", "As a share", "95% interval", "Robust is cheaper in", "Left out"),
)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add, weeks = parser.add_argument, ["week-20x10", "week-30x10", "week-40x10"]
    add("--weeks", nargs="+", default=weeks, help="names in examples/instances")
    add("--scenarios", nargs="+", type=int, default=[10, 40], help="to plan with")
    add("--solve-limit", type=float, default=20, help="seconds for each robust plan")
    add("--nominal-limit", type=float, default=5, help="seconds for each plan without scenarios")
    add("--evaluate-limit", type=float, default=45, help="seconds for each comparison")
    add("--count", type=int, default=200, help="fresh scenarios")
    add("--iterations", type=int, help="moves for each recovery")
    add("--threads", type=int, help="all cores, unless given")
    add("--seed", type=int, default=0, help="for planning and for the fresh scenarios")
    return parser.parse_args()


def rows(name: str, options: argparse.Namespace) -> Iterator[list[str]]:
    week = quayplan.read_instance(INSTANCES / f"{name}.json")
    config = quayplan.Config().overridden(seed=options.seed, threads=options.threads)
    bare = attrs.evolve(week, scenarios=())
    nominal = quayplan.solve(bare, config, time_limit=options.nominal_limit).plan
    for count in options.scenarios:
        # A week's own scenarios come from the default distributions, as the drawn ones do.
        instance = week if count == len(week.scenarios) else with_scenarios(bare, count=count)
        robust = quayplan.solve(instance, config, time_limit=options.solve_limit).plan
        cells = ["no plan"]
        if robust and nominal:
            evaluation = evaluate(
                instance,
                robust,
                config,
                against=nominal,
                same_buffers=True,
                count=options.count,
                time_limit=options.evaluate_limit,
                iterations=options.iterations,
            )
            cells = [f"{robust.cost.total:,.0f}", *comparison(evaluation)]
        yield [f"`{name}`", str(count), *cells]


def comparison(evaluation: Evaluation) -> list[str]:
    if (difference := evaluation.difference) is None or difference.share is None:
        return ["nothing recovered"]
    robust = evaluation.plans[0]
    left_out = {
        "not recovered": len(robust.impossible) + len(robust.unrecovered),
        "out of time": len(robust.unfinished),
    }
    return [
        *(f"{plan.total.mean:,.0f}" for plan in evaluation.plans if plan.total),
        f"{difference.total.mean:+,.0f}",
        f"{difference.share.mean:+.1%}",
        interval(difference.share, "+.1%"),
        f"{difference.first_cheaper} of {difference.pairs}",
        ", ".join(f"{count} {why}" for why, count in left_out.items() if count) or "none",
    ]


def show(cells: list[str]) -> None:
    print("| " + " | ".join(cells + [""] * (len(HEAD) - len(cells))) + " |", flush=True)


if __name__ == "__main__":
    options = arguments()
    show(list(HEAD))
    show(["---", *["---:"] * (len(HEAD) - 1)])
    for name in options.weeks:
        for row in rows(name, options):
            show(row)
