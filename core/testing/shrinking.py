"""Makes a failing instance small, and writes it as a test."""

import ast
import linecache
import os
import pprint
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import attrs

from quayplan.domain.instance import Instance
from quayplan.errors import QuayplanError
from quayplan.extension.config import Config, Settings
from quayplan.files import forms
from quayplan.files.plain_data import unstructure
from quayplan.testing.meaning import Fault

_PLAIN = {"interference": 1, "deviation_factor": 0, "crane_cost": 0, "setup_cost": 0}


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
        yield change(
            vessels=[vessel for vessel in instance.vessels if vessel is not gone],
            scenarios=[attrs.evolve(s, vessels=_without(s.vessels, gone.id)) for s in scenarios],
        )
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
