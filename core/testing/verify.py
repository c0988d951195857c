"""Tests a rule on drawn instances: that it means what it should, and that every method obeys it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import SearchStrategy

from quayplan.api import solve
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.errors import InputError, suggest
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.revising.advancing import advanced
from quayplan.solving.problem import Problem
from quayplan.testing import brute
from quayplan.testing.crossing import cross_check, proven_optimum
from quayplan.testing.meaning import Fault, compare_statements, same
from quayplan.testing.shrinking import as_test, shrunk
from quayplan.testing.strategies import micro_instances

_BEGUN_EVERY = 3
"""Of so many instances, one goes through every method once the week has begun as well."""


class Tally(NamedTuple):
    instances: int
    changed: int
    """On how many the rule changed the optimum, or left no plan."""


def verify_rule(
    name: str,
    config: Config | None = None,
    *,
    instances: SearchStrategy[Instance] | Sequence[Instance] | None = None,
    keeps: Callable[..., bool] | None = None,
    price: Callable[..., float] | None = None,
    examples: int = 25,
) -> Tally:
    """Cross-check the plugin `name` on drawn instances; an AssertionError says what is wrong.

    `keeps` and `price` state the rule again in plain Python. Each takes the instance, one stage's
    calls by vessel and, if it likes, the stage. Each drawn instance is also tried with a ship
    alongside, and as a running plan. A rule that changes the optimum of none fails, since nothing
    was tested. A list of `instances` is tried just as it is.
    """
    settled = config or Config()
    if name not in (known := Registry(settled).plugins):
        raise InputError(f"no plugin named {name!r} is on; {suggest(name, known)}")
    statements = keeps and _answering("keeps", keeps), price and _answering("price", price)
    drawn, changes = not isinstance(instances, Sequence), []

    def compare(instance: Instance) -> None:
        compare_statements(Problem.build(instance, settled), name, *statements)

    def test(instance: Instance) -> float | None:
        compare(instance)
        optimum = cross_check(instance, settled)
        # Brute force knows no prices of the rule's own.
        if keeps and not price and brute.can_try(instance):
            truth = brute.brute_force(instance, settled.solve.min_service_level, keeps)
            if not same(optimum, truth):
                raise Fault(
                    "the optimum is wrong", f"brute force gives {truth}, not {optimum}", instance
                )
        return optimum

    try:
        for number, instance in enumerate(_examples(instances, examples)):
            optimum = test(instance)
            changes.append(not same(optimum, proven_optimum(*_without(name, instance, settled))))
            # A rule may refuse a ship that is alongside, with a reason.
            with suppress(InputError):
                for begun in _begun(instance, settled) if drawn else ():
                    (compare if number % _BEGUN_EVERY else test)(begun)
    except Fault as first:
        fault = shrunk(first, test)
        pasted = as_test(name, fault.instance, settled, keeps=keeps, price=price)
        raise AssertionError(
            f"the rule {name!r} fails: {fault.text}\n\nPaste this to try it again:\n\n{pasted}"
        ) from None
    if drawn and not any(changes):
        raise AssertionError(
            f"the rule {name!r} changed the optimum of none of {len(changes)} instances; "
            "give it tighter settings, or `instances` that hold its data"
        )
    return Tally(len(changes), sum(changes))


def _answering(name: str, function: Callable[..., Any]) -> brute.Statement:
    """A forgotten `return` must not pass for a fault of the rule."""
    statement = brute.with_stage(function)

    def answer(*arguments: Any) -> Any:
        if (value := statement(*arguments)) is None:
            raise InputError(f"`{name}` returned None; have it return a value in every case")
        return value

    return answer


def _examples(
    instances: SearchStrategy[Instance] | Sequence[Instance] | None, count: int
) -> Sequence[Instance]:
    if isinstance(instances, Sequence):
        return instances
    found: list[Instance] = []

    @settings(
        max_examples=count,
        phases=[Phase.generate],
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(micro_instances() if instances is None else instances)
    def draw(instance: Instance) -> None:
        found.append(instance)

    draw()
    return found


def _begun(instance: Instance, config: Config) -> Iterator[Instance]:
    """The instance with its first ship alongside, and as it is once that ship has worked a step."""
    if instance.now or instance.sailed or any(vessel.alongside for vessel in instance.vessels):
        return
    instance = attrs.evolve(instance, horizon=attrs.evolve(instance.horizon, cyclic=False))
    plan = solve(instance, config, method="auto", iterations=200, threads=1).plan
    if plan is None or not plan.baseline:
        return
    name, call = min(plan.baseline.items(), key=lambda item: item[1].start)
    first = instance.vessels[instance.index[name]]
    lying = attrs.evolve(
        first,
        preferred_position=call.position,
        earliest_start=0,
        expected_start=0,
        expected_end=max(first.expected_end, 1),
        berthed=Call(position=call.position, start=0, cranes=()),
    )
    scenarios = [
        attrs.evolve(s, vessels={n: r for n, r in s.vessels.items() if n != name})
        for s in instance.scenarios
    ]
    vessels = [lying if vessel is first else vessel for vessel in instance.vessels]
    yield attrs.evolve(instance, vessels=vessels, scenarios=scenarios)
    # The last ship to leave is still at work then, so something is left to plan.
    last = max(other.end for other in plan.baseline.values())
    if 0 < (now := min(call.end, last - 1)) < instance.horizon.steps:
        yield advanced(Problem.build(instance, config), plan.baseline, now)


def _without(name: str, instance: Instance, config: Config) -> tuple[Instance, Config]:
    kind = Registry(config).plugins[name].declaration.vessel_fields
    own = attrs.fields_dict(kind) if kind else {}
    vessels = [
        attrs.evolve(vessel, extra={k: v for k, v in vessel.extra.items() if k not in own})
        for vessel in instance.vessels
    ]
    rules = {k: v for k, v in {**instance.rules, **config.rules}.items() if k != name}
    return (
        attrs.evolve(instance, vessels=vessels, rules=rules),
        attrs.evolve(config, rules={}, disable=(*config.disable, name)),
    )
