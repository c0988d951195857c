"""Tests a rule in a running plan: that each update gives a plan, and that its prices hold."""

import csv
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

import attrs

from quayplan import Call, Config, Result, Vessel
from quayplan.checking import by_data, by_rows
from quayplan.domain.past import call_from_now, whole_call
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import data_of, leave_out
from quayplan.files.disk import StrPath
from quayplan.plugins.running.updating import update
from quayplan.solving.problem import Problem
from quayplan.testing.crossing import same

# Europe's clocks go forward in the third night.
_FIRST_DAY = datetime(2027, 3, 25, 6)
_TERMINAL = {"quay_metres": 900, "cranes": 9}
_UPDATES, _SHIPS, _ITERATIONS = 8, 10, 2000
_BETWEEN = timedelta(hours=15)


class Days(NamedTuple):
    updates: int
    compared: int
    """How often a call was priced on two days."""


def verify_over_days(
    name: str, config: Config | None = None, *, exports: StrPath | None = None, seed: int = 0
) -> Days:
    """Keep a running plan under the plugin `name`; an AssertionError says what is wrong.

    `exports` is a folder of exports, each with its time in its name, and `config` must read them.
    Without it, five days are drawn, in which the ships V1 to V10 do as the plan says.
    """
    config = config or Config()
    Registry(config).named(name)  # refuses a plugin that is not on
    results: list[Result] = []
    compared = 0
    with tempfile.TemporaryDirectory() as scratch:
        if exports is None:
            config, files = _for_drawn_exports(config), _drawn(Random(seed), Path(scratch), results)
        else:
            files = iter(sorted(f for f in Path(exports).iterdir() if not f.name.startswith(".")))
        iterations, seconds = config.solve.iterations or _ITERATIONS, config.solve.time_limit
        for file in files:
            folder = Path(scratch, "plan")
            result = update(file, folder, config, iterations=iterations, time_limit=seconds).result
            if result.plan is None:
                fault = f"{file.name} gives no plan: {result.reason}"
                raise AssertionError(f"under the rule {name!r}, {fault}")
            if results:
                compared += sum(1 for _ in _compared(name, results[-1], result))
            results.append(result)
    if not compared:
        raise AssertionError(
            f"the rule {name!r} priced no unchanged call on two days, so nothing was tested; "
            "give it its data, and exports that list the same calls"
        )
    return Days(len(results), compared)


def _compared(name: str, earlier: Result, later: Result) -> Iterator[str]:
    """Prices each call of the later plan on both days, if nothing that is told of it changed."""
    assert later.plan is not None
    before, after = earlier.instance, later.instance
    shift = round(before.horizon.steps_until(after.horizon.clock(0)))
    prices = [_pricing(name, result) for result in (earlier, later)]
    for vessel in (vessel for vessel in after.vessels if vessel.id in before.index):
        was = before.vessels[before.index[vessel.id]]
        if vessel.id not in later.plan.baseline or _facts(was, 0) != _facts(vessel, shift):
            continue
        call = whole_call(vessel, later.plan.baseline[vessel.id]).without_buffer()
        leave = call.leave and call.leave + shift
        old = prices[0](was, attrs.evolve(call, start=call.start + shift, leave=leave))
        new = prices[1](vessel, call)
        if old is None or new is None:
            continue
        if not same(old, new):
            days = [f"{i.horizon.clock(i.now):%d %b %H:%M}" for i in (before, after)]
            raise AssertionError(
                f"the rule {name!r} charges {old:g} for the call of {vessel.id} on {days[0]}, and "
                f"{new:g} for the same call on {days[1]}. Step 0 and the order of the vessels "
                "change from day to day: read the time from instance.horizon.clock(step)"
            )
        yield vessel.id


def _facts(vessel: Vessel, shift: int) -> tuple[object, ...]:
    work = round(vessel.without_past().workload, 3)
    times = vessel.expected_start + shift, vessel.expected_end + shift
    return vessel.length, work, times, vessel.preferred_position, vessel.delay_cost, vessel.extra


def _pricing(name: str, result: Result) -> Callable[[Vessel, Call], float | None]:
    """What the rule charges for a whole call that has the quay to itself; None if it cannot be."""
    instance = attrs.evolve(result.instance, scenarios=(), sailed=())
    problem = Problem.build(instance, attrs.evolve(result.config, rules={}))

    def price(vessel: Vessel, call: Call) -> float | None:
        rest = call_from_now(vessel, call)
        fits = instance.now <= rest.start and rest.departure <= instance.horizon.total_steps
        if not fits or call.start < 0 or whole_call(vessel, rest).start != call.start:
            return None
        if vessel.berthed and rest.start != instance.now:
            return None
        alone = leave_out(problem, instance.index.keys() - {vessel.id})
        rule = next((rule for rule in alone.rules if rule.name == name), None)
        if rule is None:
            return None
        charges = list(by_data.charges(data_of(rule), [[call]])) if rule.has("restrict") else []
        if rule.has_own_rows:
            charges += by_rows.evaluate(alone, rule, [[rest]]).charges
        return sum(charge.amount for charge in charges)

    return price


def _for_drawn_exports(config: Config) -> Config:
    """The user's terminal, if the config has one, but not the dialect of the user's exports."""
    sections = {"terminal": _TERMINAL, "horizon": {"timezone": "Europe/Berlin"}, **config.sections}
    sections.pop("table", None)
    return attrs.evolve(config, sections=sections, files=())


def _drawn(random: Random, folder: Path, results: list[Result]) -> Iterator[Path]:
    """Exports in which all goes as the last of `results` has it, but for one late ship."""
    rows = {}
    for number in range(1, _SHIPS + 1):
        eta = _FIRST_DAY + timedelta(hours=11 * number - random.randint(0, 10))
        length, moves = random.randrange(140, 330, 10), random.randrange(900, 2400, 100)
        etd = eta + timedelta(hours=24)
        row = {"Vessel": f"V{number}", "LOA": length, "Moves": moves, "ETA": eta, "ETD": etd}
        rows[f"V{number}"] = row | {"ATB": "", "ATD": ""}
    for number in range(_UPDATES):
        now = _FIRST_DAY + number * _BETWEEN
        for ship, berths, leaves in _stays(results[-1]) if results else ():
            rows[ship]["ATB"] = rows[ship]["ATB"] or (berths if berths < now else "")
            rows[ship]["ATD"] = leaves if leaves <= now else ""
        if number == 2:
            rows["V5"]["ETA"] = _FIRST_DAY + timedelta(hours=60)
        path = folder / f"calls-{now:%Y-%m-%dT%H%M}.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows["V1"])
            writer.writeheader()
            writer.writerows(rows.values())
        yield path


def _stays(result: Result) -> Iterator[tuple[str, datetime, datetime]]:
    """Each planned ship's name, with its berthing and leaving on the terminal's clock."""
    instance, calls = result.instance, result.plan.baseline if result.plan else {}
    for vessel in (vessel for vessel in instance.vessels if vessel.id in calls):
        call = whole_call(vessel, calls[vessel.id])
        berths, leaves = map(instance.horizon.clock, (call.start, call.departure))
        yield vessel.ship_name, berths.replace(tzinfo=None), leaves.replace(tzinfo=None)
