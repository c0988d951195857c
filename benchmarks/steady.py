"""How many other ships a re-plan moves when one ship is an hour late, with and without --steady.

python benchmarks/steady.py examples/instances/week-30x10.json
"""

import argparse
import random
from statistics import fmean

import quayplan
from quayplan.plugins.uncertainty import replan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--plan", help="the plan in force; default: one made in 15 s")
    parser.add_argument("--delays", type=int, default=10)
    parser.add_argument("--now", type=int, default=24)
    arguments = parser.parse_args()

    instance = quayplan.read_instance(arguments.instance)
    if arguments.plan:
        plan = quayplan.read_plan(arguments.plan)
    else:
        plan = quayplan.solve(instance, time_limit=15).plan
    to_come = [name for name, call in plan.baseline.items() if call.start >= arguments.now]
    late = random.Random(0).sample(to_come, arguments.delays)
    print(f"{len(to_come)} ships are still to come at step {arguments.now}")
    for steady in (False, True):
        made = [
            replan(instance, plan, _late(name), now=arguments.now, steady=steady) for name in late
        ]
        moved = [len(one.knock_on) for one in made]
        print(
            f"{'steady' if steady else 'free':6}  other ships moved: mean {fmean(moved):.1f}, "
            f"most {max(moved)}  mean cost {fmean(m.result.plan.cost.total for m in made):,.0f}  "
            f"longest {max(one.result.seconds for one in made):.1f} s"
        )


def _late(name: str) -> dict[str, object]:
    return {"vessels": {name: {"delay": "1 h"}}}


if __name__ == "__main__":
    main()
