"""Compare the rolling horizon with `auto` on both objectives, as a Markdown table."""

import argparse
from itertools import product
from pathlib import Path

import quayplan

INSTANCES = Path(__file__).parents[1] / "examples" / "instances"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["week-20x10", "week-30x10"])
    parser.add_argument("--time-limit", type=float, default=45)
    arguments = parser.parse_args()
    print("| instance | objective | method | service level | total cost | seconds |")
    print("|---|---|---|--:|--:|--:|")
    for name, objective, method in product(
        arguments.names, ("cost", "service-then-cost"), ("rolling", "auto")
    ):
        instance = quayplan.read_instance(INSTANCES / f"{name}.json")
        result = quayplan.solve(
            instance, objective=objective, method=method, time_limit=arguments.time_limit
        )
        figures = "no plan | no plan"
        if (plan := result.plan) is not None:
            if faults := quayplan.check(instance, plan):
                raise SystemExit(f"{name}, {method}: {faults[0]}")
            figures = f"{plan.service_level:.1%} | {plan.cost.total:,.0f}"
        row = f"| `{name}` | `{objective}` | `{method}` | {figures} | {result.seconds:.0f} |"
        print(row, flush=True)


if __name__ == "__main__":
    main()
