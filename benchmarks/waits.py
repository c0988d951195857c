"""What a planner waits for: the price of each kind of change, against that of a long search.

python benchmarks/waits.py --seeds 901 902 903

Each seed gives a running week under the rules that `init` writes. Both answers are valued under
the same prices of change, and the long search starts from the default answer as well as afresh.
"""

import argparse
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import attrs

import quayplan
from quayplan import Config, Instance, Plan, Realisation, Vessel
from quayplan.revising.effort import EFFORT
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import Revision
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

RULES = {
    "commitments": {
        "berth": {"within": "5 d", "cost": 6000},
        "time": {"within": "12 h", "cost": 2000},
    },
    "gang_changes": {"cost": 100, "min_steps": "3 h"},
}
NOW, DAY = 24, 24
WEEK_MOVES = 600_000
LEAST_PRICE = 0.05
"""An excess is a share of the long search's price, or of this share of the week's cost if more."""


class Week(NamedTuple):
    instance: Instance
    plan: Plan


class Change(NamedTuple):
    instance: Instance
    now: int | None = None


def running_week(seed: int, folder: Path) -> Week:
    """20 to 30 ships and 8 to 10 cranes, a day after the plan began. It is kept in `folder`."""
    instance_file, plan_file = folder / f"week-{seed}.json", folder / f"plan-{seed}.json"
    if not plan_file.exists():
        vessels, cranes = (20, 25, 30)[seed % 3], (8, 10)[seed % 2]
        week = quayplan.generate(vessels, 8, seed=seed, cranes=cranes, cyclic=False)
        week = attrs.evolve(week, rules=RULES)
        limits: dict[str, Any] = {"iterations": WEEK_MOVES, "time_limit": 600, "threads": 1}
        first = quayplan.solve(week, **limits)
        running = quayplan.revise(week, first.plan, NOW, **limits)
        folder.mkdir(parents=True, exist_ok=True)
        quayplan.write_instance(running.instance, instance_file)
        quayplan.write_plan(running.plan, plan_file)
    return Week(quayplan.read_instance(instance_file), quayplan.read_plan(plan_file))


def changes(week: Week, seed: int) -> Iterator[tuple[str, Change]]:
    instance, chance = week.instance, random.Random(seed)
    to_come = [v for v in instance.vessels if NOW + 6 < v.expected_start < NOW + 4 * DAY]
    large = sorted(to_come, key=lambda vessel: -vessel.workload)[:5]

    def ruled(rule: str, **entry: object) -> Change:
        return Change(attrs.evolve(instance, rules={**instance.rules, rule: [entry]}))

    crane = 1 + seed % instance.terminal.cranes
    yield "outage", ruled("crane_outages", crane=crane, start=NOW + 6, end=NOW + 6 + 3 * DAY)
    left, start = chance.randrange(70), chance.choice(large).expected_start
    stretch = {"from_section": left, "to_section": left + 30}
    yield "closure", ruled("closures", **stretch, start=start, end=start + DAY)
    start = chance.choice(large).expected_start + 2
    yield "wind", ruled("stoppages", start=start, end=start + 8)
    yield "late ship", Change(_delayed(instance, {chance.choice(large).id: 10}))
    ship = chance.choice(large)
    position = chance.randrange(instance.terminal.sections - ship.length)
    start = week.plan.baseline[ship.id].start + 4
    yield "drag", ruled("pins", vessel=ship.id, position=position, start=start)
    extra = _later(attrs.evolve(chance.choice(large), id="Extra"), 4)
    pin = {"vessel": extra.id, "start": extra.expected_start}
    rules = {**instance.rules, "pins": [pin]}
    yield "slot", Change(attrs.evolve(instance, vessels=[*instance.vessels, extra], rules=rules))
    delays = {vessel.id: chance.randint(1, 8) for vessel in chance.sample(to_come, 4)}
    yield "update", Change(_delayed(instance, delays), NOW + 6)


def _later(vessel: Vessel, steps: int) -> Vessel:
    start, end = vessel.expected_start + steps, vessel.expected_end + steps
    return attrs.evolve(vessel, earliest_start=start, expected_start=start, expected_end=end)


def _delayed(instance: Instance, delays: dict[str, int]) -> Instance:
    def outcome(name: str, old: Realisation) -> Realisation:
        late = old.arrival is not None and name in delays
        return attrs.evolve(old, arrival=old.arrival + delays[name]) if late else old

    vessels = [_later(v, delays[v.id]) if v.id in delays else v for v in instance.vessels]
    scenarios = [
        attrs.evolve(each, vessels={name: outcome(name, old) for name, old in each.vessels.items()})
        for each in instance.scenarios
    ]
    return attrs.evolve(instance, vessels=vessels, scenarios=scenarios)


def reviser_of(week: Week, change: Change) -> Reviser:
    problem = Problem.build(change.instance, Config())
    return Reviser.of(problem, week.plan, change.now, week.instance)


def default_answer(week: Week, change: Change, is_edit: bool) -> tuple[Revision, float, float]:
    """With the seconds until its first plan was shown, and until it had settled."""
    began, shown = time.monotonic(), []
    run = Run.start(Config().with_own_limits(EFFORT.seconds))
    reviser = attrs.evolve(reviser_of(week, change), overtime=EFFORT.overtime if is_edit else 0)
    if (revision := reviser.first(run)).found:
        reviser.settled(revision, run, lambda _: shown.append(time.monotonic() - began))
    return revision, min(shown, default=run.seconds), run.seconds


def long_value(revision: Revision, seconds: float) -> float:
    """The best of two searches of the whole week: from the default answer, and from nothing."""
    values = []
    revision.focus, revision.good_enough = None, 0
    revision.patience = 10**9  # or it would end at a stall, as the default answer does
    for seed, start in enumerate((revision.found, None), 1):
        revision.found = start
        run = Run.start(Config().overridden(time_limit=seconds / 2, seed=seed))
        prepare_method(revision.problem, run)(revision, run)
        values.append(revision.value)
    return min(values)


def gap(instance: Instance) -> float:
    """What `solve` proves in 10 s."""
    plan = quayplan.solve(instance, time_limit=10).plan
    return plan.gap if plan and plan.gap is not None else 1.0


def gaps(seeds: list[int], folder: Path) -> None:
    print("| Seed | Proven gap | Under the outage |")
    for seed in seeds:
        week = running_week(seed, folder)
        outage = dict(changes(week, seed))["outage"]
        print(f"| {seed} | {gap(week.instance):.1%} | {gap(outage.instance):.1%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", required=True)
    parser.add_argument("--long", type=float, default=30, help="the long search's seconds")
    parser.add_argument("--folder", type=Path, default=Path("out/waits"))
    parser.add_argument("--gaps", action="store_true", help="give the outage's proven gap instead")
    arguments = parser.parse_args()
    if arguments.gaps:
        gaps(arguments.seeds, arguments.folder)
        return
    rows = defaultdict(list)
    for seed in arguments.seeds:
        week = running_week(seed, arguments.folder)
        before = week.plan.cost.total
        quayplan.solve(week.instance, iterations=1)
        for kind, change in changes(week, seed):
            revision, first, settled = default_answer(week, change, kind not in ("slot", "update"))
            if revision.found is None:
                print(f"{seed} {kind}: no plan", flush=True)
                continue
            quick = revision.value - before
            long = long_value(revision, arguments.long) - before
            excess = (quick - long) / max(long, LEAST_PRICE * before)
            rows[kind].append((excess, (quick - long) / (before + long), first, settled))
            print(f"{seed} {kind}: {quick:,.0f} against {long:,.0f} on {before:,.0f}", flush=True)
    rows["all"] = [row for each in rows.values() for row in each]
    print("| Change | Price: mean, worst | Week's cost: mean, worst | First answer | Settled |")
    for kind, each in rows.items():
        prices, totals, firsts, seconds = zip(*each, strict=True)
        print(
            f"| {kind} | {fmean(prices):+.1%}, {max(prices):+.1%} "
            f"| {fmean(totals):+.1%}, {max(totals):+.1%} "
            f"| {median(firsts):.2f} s | {median(seconds):.1f} s |"
        )


if __name__ == "__main__":
    main()
