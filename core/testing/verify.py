"""Tests a rule on drawn instances: that it means what it should, and that every method obeys it."""

import ast
import linecache
import os
import pprint
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import attrs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import SearchStrategy

from quayplan import Call, Config, InputError, Instance, QuayplanError, Settings, solve
from quayplan.extension.config_rules import with_config_rules
from quayplan.extension.registry import Registry
from quayplan.files import forms
from quayplan.files.plain_data import unstructure
from quayplan.revising.advancing import advanced
from quayplan.solving.problem import Problem
from quayplan.testing import brute
from quayplan.testing.crossing import Fault, compare_statements, cross_check, proven_optimum, same
from quayplan.testing.strategies import micro_instances

_BEGUN_EVERY = 3
"""Of so many instances, one goes through every method once the week has begun as well."""
_USUAL: dict[str, Any] = {
    "starts": [datetime(2027, 3, 1) + timedelta(hours=hours) for hours in range(0, 168, 5)],
    "longest_ship": 390,
}
"""A rule may bind only at some hours or on some days, or for long ships."""
_PLAIN: dict[str, Any] = {
    "interference": 1,
    "deviation_factor": 0,
    "crane_cost": 0,
    "setup_cost": 0,
}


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
    plugin = Registry(settled).named(name)
    statements = keeps and _answering("keeps", keeps), price and _answering("price", price)
    drawn, changes = not isinstance(instances, Sequence), []
    named = "named_cranes" in plugin.declaration.needs

    def compare(instance: Instance) -> None:
        compare_statements(Problem.build(instance, settled), name, *statements)

    def test(instance: Instance) -> float | None:
        compare(instance)
        try:
            optimum = cross_check(instance, settled)
        except Fault as fault:
            # Every method is given the same data and rows. Only such hooks can contradict those.
            fault.is_ours = not plugin.hooks.keys() & {"check", "price", "finish"}
            raise
        # Brute force knows no prices of the rule's own.
        if keeps and not price and brute.can_try(instance, named):
            truth = brute.brute_force(instance, settled.solve.min_service_level, keeps, named)
            if not same(optimum, truth):
                detail = f"brute force gives {truth}, not {optimum}"
                raise Fault("the optimum is wrong", detail, instance)
        return optimum

    try:
        for number, instance in enumerate(_examples(instances, examples)):
            optimum = test(instance)
            without = proven_optimum(*_without_rule(name, instance, settled))
            changes.append(not same(optimum, without))
            # A rule may refuse a ship that is alongside, with a reason.
            with suppress(InputError):
                for begun in _begun(instance, settled) if drawn else ():
                    (compare if number % _BEGUN_EVERY else test)(begun)
    except Fault as first:
        fault = shrunk(first, test)
        pasted = as_test(name, fault.instance, settled, keeps=keeps, price=price)
        blame = f"the rule {name!r} fails"
        if fault.is_ours:
            blame = f"a method or solver fails under the rule {name!r}, so please report this"
        raise AssertionError(
            f"{blame}: {fault.text}\n\nPaste this to try it again:\n\n{pasted}"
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
    @given(micro_instances(**_USUAL) if instances is None else instances)
    def draw(instance: Instance) -> None:
        found.append(instance)

    draw()
    return found


def _begun(instance: Instance, config: Config) -> Iterator[Instance]:
    """The instance with its first ship alongside, and as it is once that ship has worked a step."""
    if instance.has_begun:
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
    vessels = [lying if vessel is first else vessel for vessel in instance.vessels]
    yield attrs.evolve(instance, vessels=vessels, scenarios=instance.without([name]).scenarios)
    # The last ship to leave is still at work then, so something is left to plan.
    last = max(other.end for other in plan.baseline.values())
    if 0 < (now := min(call.end, last - 1)) < instance.horizon.steps:
        yield advanced(Problem.build(instance, config), plan.baseline, now)


def _without_rule(name: str, instance: Instance, config: Config) -> tuple[Instance, Config]:
    own = Registry(config).named(name).field_names
    vessels = [
        attrs.evolve(vessel, extra={k: v for k, v in vessel.extra.items() if k not in own})
        for vessel in instance.vessels
    ]
    rules = _without(with_config_rules(instance, config, Registry(config)).rules, name)
    return (
        attrs.evolve(instance, vessels=vessels, rules=rules),
        attrs.evolve(config, rules={}, disable=(*config.disable, name)),
    )


def shrunk(fault: Fault, test: Callable[[Instance], object]) -> Fault:
    """The same kind of fault on an instance from which nothing more can be taken."""
    for change in _changes(fault.instance):
        # The change may leave a rule's data without its vessel, or the like.
        with suppress(QuayplanError, LookupError):
            try:
                test(change())
            except Fault as again:
                if again.kind == fault.kind:
                    return shrunk(again, test)
    return fault


def _changes(instance: Instance) -> Iterator[Callable[[], Instance]]:
    change, scenarios = partial(partial, attrs.evolve, instance), instance.scenarios
    if scenarios:
        yield change(scenarios=())
    for scenario in scenarios if scenarios[1:] else ():
        yield change(scenarios=[attrs.evolve(scenario, probability=1)])
    for gone in instance.vessels if instance.vessels[1:] else ():
        yield partial(instance.without, [gone.id])
    for sailed in instance.sailed:
        yield change(sailed=[other for other in instance.sailed if other is not sailed])
    for rule in instance.rules:
        yield change(rules=_without(instance.rules, rule))
    if instance.horizon.cyclic:
        yield change(horizon=attrs.evolve(instance.horizon, cyclic=False))
    for name, value in _PLAIN.items():
        if getattr(instance.terminal, name) != value:
            yield change(terminal=attrs.evolve(instance.terminal, **{name: value}))


def _without(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name != key}


def as_test(name: str, instance: Instance, config: Config, **statements: object) -> str:
    """To be pasted beside the test that failed, whose functions it names."""
    data = pprint.pformat(forms.instance_to_data(instance), width=88, sort_dicts=False)
    given = "".join(f", {key}={_named(each)}" for key, each in statements.items() if each)
    return (
        "def test_the_smallest_failure():\n"
        "    from quayplan import Config, Settings, read_instance\n"
        "    from quayplan.testing import verify_rule\n\n"
        f"    config = {_config_text(config)}\n"
        f"    data = {textwrap.indent(data, ' ' * 11).lstrip()}\n"
        f"    verify_rule({name!r}, config, instances=[read_instance(data, config)]{given})\n"
    )


def _config_text(config: Config) -> str:
    files = [os.fspath(config.path(n)) if n.endswith(".py") else n for n in config.load]
    tables = ("disable", "settings", "solver_options", "rules", "sections")
    parts = {"load": files, **{name: unstructure(getattr(config, name)) for name in tables}}
    texts = [f"{name}={value!r}" for name, value in parts.items() if value]
    if config.plugins:
        objects = (f"{name!r}: {_named(plugin)}" for name, plugin in config.plugins.items())
        texts.append(f"plugins={{{', '.join(objects)}}}")
    solve = attrs.asdict(config.solve).items()
    if own := [f"{key}={value!r}" for key, value in solve if value != getattr(Settings(), key)]:
        texts.append(f"solve=Settings({', '.join(own)})")
    return f"Config({', '.join(texts)})"


def _named(thing: object) -> str:
    """An expression for a function, a module or an object; `...` where it has no name."""
    text = getattr(thing, "__name__", None) or repr(thing)
    if " object at 0x" in text:
        return f"{type(thing).__name__}()"
    if text == "<lambda>" and (code := getattr(thing, "__code__", None)):
        with suppress(SyntaxError):
            nodes = ast.walk(ast.parse("".join(linecache.getlines(code.co_filename))))
            # Of several on one line, it is the one whose body holds the code.
            spans = {(line, start) for line, _, start, end in code.co_positions() if end}
            for node in (node for node in nodes if isinstance(node, ast.Lambda)):
                if (node.body.lineno, node.body.col_offset) in spans:
                    return ast.unparse(node)
    return "..." if "<" in text else text
