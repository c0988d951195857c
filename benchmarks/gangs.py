"""What steady gangs cost: plans with and without `gang_changes`, and with all four shift rules."""

import argparse
from itertools import pairwise
from pathlib import Path

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.solving.problem import Problem

CHANGES = {"gang_changes": {"cost": 100, "min_steps": 3}}


def all_four(instance: quayplan.Instance) -> dict:
    ids = list(instance.index)
    pairs = [
        {"vessels": pair, "cost_per_section": 60} for pair in zip(ids[::3], ids[1::3], strict=False)
    ]
    labour = {"shift": 8, "first": 0, "gang_cost": 400}
    return CHANGES | {"labour": labour, "movements": {"tugs": 3}, "transshipment": pairs}


def row(instance: quayplan.Instance, rules: dict, seconds: float, seed: int) -> str:
    checked = []

    def listen(progress: quayplan.Progress) -> None:
        checked.extend([progress.seconds] if progress.cost and not checked else [])

    config = quayplan.Config(rules=rules)
    plan = quayplan.solve(instance, config, time_limit=seconds, seed=seed, on_progress=listen).plan
    by_paper = Problem.build(instance, quayplan.Config()).judge(schedule_of(instance, plan))
    changes = sum(a != b for call in plan.baseline.values() for a, b in pairwise(call.cranes))
    return (
        f"| {', '.join(rules) or 'none'} | {seed} | {changes / len(instance.vessels):.2f} "
        f"| {by_paper.costs.expected.total:,.0f} | {checked[0]:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="an instance")
    parser.add_argument("--time-limit", type=float, default=15)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    options = parser.parse_args()
    instance = quayplan.read_instance(options.path)
    print(
        "| rules | seed | changes a ship | the paper's cost | first plan |\n|---|--:|--:|--:|--:|"
    )
    for rules in (all_four(instance), CHANGES, {}):
        for seed in options.seeds:
            print(row(instance, rules, options.time_limit, seed), flush=True)


if __name__ == "__main__":
    main()
