"""Binds the rules to an instance: gives each its data, and refuses data that none claims."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import starmap, zip_longest
from typing import Any, TypeVar

import attrs

from quayplan.domain.instance import LABELS, Instance, Vessel
from quayplan.domain.past import whole_call, whole_choices, whole_instance, whole_schedule
from quayplan.domain.plan import Call, Schedule
from quayplan.errors import InputError, PluginError, listed, located, suggest
from quayplan.extension.config import Config
from quayplan.extension.plugin import Plugin, blamed_on
from quayplan.extension.registry import Registry
from quayplan.files.plain_data import structure
from quayplan.formulation import Formulation
from quayplan.formulation.stage import StageVariables
from quayplan.milp import Model
from quayplan.milp.expression import TRUTH_TESTS

T = TypeVar("T")
_OF_ROWS = ("add_rows", "price")
_RULE_HOOKS = {"restrict", "add_rows", "check", "price", "finish", "report"}
_VALUE = "(Variable|Expression)"
_BY_MESSAGE = {
    f"'{_VALUE}' does not support ufuncs": (
        "for `np.maximum(0, x)` write formulation.positive_part(x), and for `np.abs(x)` add "
        "formulation.positive_part(-x) to that"
    ),
    f"for (unary ~|[&|^]): .*'{_VALUE}'": (
        "for `a & b` write formulation.positive_part(a + b - 1), for `a | b` write "
        "formulation.exceeds(a + b, 0), and for `~a` write 1 - a"
    ),
    rf"for (//?|%): .*'{_VALUE}'|^{_VALUE}\(": (
        "a variable has no value yet, so sum over the steps, as in "
        "`sum(price[t] * call.starts_at(t) for t in stage.steps)`"
    ),
    r"'Constraint'|not Constraint$": (
        "a comparison is no number; for `x > level` as 1 or 0, write formulation.exceeds(x, level)"
    ),
    r"'method'|not method$": "give it its step, as in call.cranes(step) for step in stage.steps",
    f"'{_VALUE}' object is not callable": "it has no step, so leave out the brackets",
}
_ARGUMENTS = {"model": Model, "stage": StageVariables, "formulation": Formulation}


@attrs.frozen(eq=False)
class Rule:
    """A plugin that is active for one instance."""

    plugin: Plugin
    instance: Instance
    config: Config
    data: Any
    vessel_fields: tuple[Any, ...] | None
    truth_tests: set[bool] = attrs.field(factory=set, init=False)
    """Not empty once its rows have used `if` on a variable."""

    @property
    def name(self) -> str:
        return self.plugin.name

    @property
    def source(self) -> str:
        """The file that its data came from."""
        return _source_of(self.name, self.instance, self.config)

    @property
    def has_own_rows(self) -> bool:
        return self.plugin.has_own_rows

    def has(self, hook: str) -> bool:
        return hook in self.plugin.hooks

    def call(self, hook: str, **arguments: Any) -> Any:
        own = {"instance": self.instance, "data": self.data, "vessel_fields": self.vessel_fields}
        whole = hook in ("check", "report") or (self.has_own_rows and hook in _OF_ROWS)
        if self.sees_the_past and hook == "restrict":
            own["instance"] = whole_instance(attrs.evolve(self.instance, sailed=()))
        elif self.sees_the_past and whole:
            own |= self._whole
            if "schedule" in arguments:
                arguments["schedule"] = whole_schedule(self.instance, arguments["schedule"])
                if hook == "check":
                    arguments["schedule"] = _berthed_before(self.instance, arguments["schedule"])
            wanted = self.plugin.hooks[hook]
            if "choices" in arguments and "choices" in (*wanted.argnames, *wanted.kwargnames):
                arguments["choices"] = whole_choices(arguments["choices"], own["instance"])
        return self.plugin.call(hook, config=self.config, **own, **arguments)

    @cached_property
    def sees_the_past(self) -> bool:
        """What a rule carries over, such as a stock, it can only tell from all that happened."""
        begun = self.instance.sailed or any(vessel.alongside for vessel in self.instance.vessels)
        return bool(begun) and not self.plugin.declaration.enforces

    @cached_property
    def _whole(self) -> dict[str, Any]:
        instance = whole_instance(self.instance)
        return {"instance": instance, "vessel_fields": _vessel_fields(self.plugin, instance)}

    def apply(self, hook: str, **arguments: Any) -> None:
        """Call a hook that works on its arguments. What it gave back would be lost in silence."""
        if self.call(hook, **arguments) is not None:
            raise PluginError(
                f"plugin {self.name!r}: {hook} must neither return nor yield anything; "
                "set the fields of choices, or call model.add"
            )

    def write_rows(self, formulation: Formulation) -> None:
        stages = formulation.whole_stages(self.name) if self.has_own_rows else formulation.stages
        with formulation.model.written_by(self.name), ExitStack() as stack:
            stack.callback(TRUTH_TESTS.reset, TRUTH_TESTS.set(self.truth_tests))
            self.apply(
                "add_rows",
                advise=advice_on,
                choices=formulation.choices,
                model=formulation.model,
                stages=stages,
                formulation=formulation,
            )

    def findings(self, hook: str, kind: type[T], **arguments: Any) -> list[T]:
        """What a hook such as `check` yields, all of which must be of this kind."""
        found = self.call(hook, **arguments)
        if found is not None and not (
            isinstance(found, list | tuple) and all(isinstance(item, kind) for item in found)
        ):
            raise PluginError(
                f"plugin {self.name!r}: {hook} must yield {kind.__name__} objects, "
                f"not {found!r:.60}"
            )
        return list(found or ())


def _berthed_before(instance: Instance, schedule: Schedule) -> Schedule:
    """A ship that is alongside with no record of its past is shown as there a step before now."""

    def earlier(vessel: Vessel | None, call: Call) -> Call:
        if not (vessel and vessel.past_unknown and call.start == instance.now):
            return call
        past = Call(position=call.position, start=call.start - 1, cranes=call.cranes[:1])
        past = attrs.evolve(past, first_crane=call.first_crane and call.first_crane[:1])
        return whole_call(attrs.evolve(vessel, berthed=past), call)

    return [list(starmap(earlier, zip_longest(instance.vessels, calls))) for calls in schedule]


def with_claimed_labels(instance: Instance, registry: Registry) -> Instance:
    """A plugin's vessel field may have the name of a label, such as `service`."""
    claimed = [name for p in registry.ready for name in LABELS if name in p.field_names]
    if not claimed:
        return instance
    vessels = [
        attrs.evolve(v, extra={**{n: getattr(v, n) for n in claimed if getattr(v, n)}, **v.extra})
        for v in instance.vessels
    ]
    return attrs.evolve(instance, vessels=vessels)


def bind_rules(instance: Instance, registry: Registry) -> tuple[Rule, ...]:
    _refuse_unclaimed(instance, registry)
    rules = [plugin for plugin in registry.ready if plugin.hooks.keys() & _RULE_HOOKS]
    active = [plugin for plugin in rules if _is_given_input(plugin, instance, registry.config)]
    if unmet := list(_unmet(rules, active, registry)):
        raise InputError(listed([located(registry.config.source, fault) for fault in unmet]))
    return tuple(_bind(plugin, instance, registry.config) for plugin in active)


def _unmet(rules: list[Plugin], active: list[Plugin], registry: Registry) -> Iterator[str]:
    on = {name for p in registry.ready for name in (p.name, p.declaration.replaces)}
    for plugin in active:
        for needed in (name for name in plugin.declaration.needs if name not in on):
            is_off = needed in registry.off
            state = "switched off; switch both on, or both off" if is_off else "not installed"
            yield f"plugin {plugin.name!r} needs {needed!r}, which is {state}"
    # A replacement that is inactive for want of data would take a rule away in silence.
    for plugin in rules:
        old = registry.known.get(plugin.declaration.replaces or "")
        if old and not old.has_inputs and plugin not in active:
            yield (
                f"plugin {plugin.name!r} replaces {old.name!r}, but is given none of its data; "
                "add that, or switch it off"
            )


def _is_given_input(plugin: Plugin, instance: Instance, config: Config) -> bool:
    declaration, names = plugin.declaration, plugin.field_names
    if plugin.name in instance.rules:
        return True
    if declaration.applies:
        with blamed_on(plugin.name, "to say whether it applies"):
            return declaration.applies(instance)
    if not plugin.has_inputs or (plugin.name in config.settings and declaration.data is None):
        return True
    return not declaration.needs_data and any(names & v.extra.keys() for v in instance.vessels)


def _source_of(key: str, instance: Instance, config: Config) -> str:
    return config.source if key in config.rules else instance.source


def _refuse_unclaimed(instance: Instance, registry: Registry) -> None:
    keys = {plugin.name for plugin in registry.ready if plugin.declaration.data is not None}
    names = {name for plugin in registry.ready for name in plugin.field_names}
    faults = []
    for key in (key for key in instance.rules if key not in keys):
        remedy = "switch its plugin on, or remove it" if key in registry.off else suggest(key, keys)
        if key in registry.plugins and registry.plugins[key].inactive:
            remedy = f"give its settings under [plugins.{key}]"
        source = _source_of(key, instance, registry.config)
        faults.append(located(source, f"rules: no active plugin claims {key!r}; {remedy}"))
    known = names | attrs.fields_dict(Vessel).keys() - {"extra"}
    idle = {field: p.name for p in registry.known.values() for field in p.field_names}
    # A plugin that is switched off is not imported, so its fields are not known.
    off = f" (switched off: {', '.join(registry.off)})" if registry.off else ""
    for vessel in instance.vessels:
        for key in (key for key in vessel.extra if key not in names):
            remedy = f"switch {idle[key]} on, or remove it" if key in idle else suggest(key, known)
            remedy = "it must be text in quotes" if key in LABELS and key not in idle else remedy
            fault = f"vessel {vessel.id}: unknown key {key!r}{off}; {remedy}"
            faults.append(located(instance.source, fault))
    if faults:
        raise InputError(listed(faults))


def _bind(plugin: Plugin, instance: Instance, config: Config) -> Rule:
    data: Any = None
    if plugin.name in instance.rules:
        where = located(_source_of(plugin.name, instance, config), f"rules.{plugin.name}")
        with blamed_on(plugin.name, "to read its data"):
            kind = plugin.declaration.data
            data = structure(instance.rules[plugin.name], kind, where, instance)
    return Rule(plugin, instance, config, data, _vessel_fields(plugin, instance))


def _vessel_fields(plugin: Plugin, instance: Instance) -> tuple[Any, ...] | None:
    kind, names = plugin.declaration.vessel_fields, plugin.field_names

    def read(vessel: Vessel) -> Any:
        own = {key: value for key, value in vessel.extra.items() if key in names}
        return structure(own, kind, located(instance.source, f"vessel {vessel.id}"), instance)

    with blamed_on(plugin.name, "to read its vessel fields"):
        return tuple(map(read, instance.vessels)) if names else None


def advice_on(error: BaseException) -> str:
    """For an error in `add_rows`; empty if there is none to give."""
    if isinstance(error, AttributeError) and isinstance(error.obj, (Vessel, *_ARGUMENTS.values())):
        return _on_attribute(error.obj, error.name or "")
    return next((way for text, way in _BY_MESSAGE.items() if re.search(text, str(error))), "")


def _on_attribute(owner: object, name: str) -> str:
    known = suggest(name, [other for other in dir(owner) if not other.startswith("_")])
    if isinstance(owner, Vessel):
        own = "declare a field of your own in vessel_fields, and read vessel_fields[call.index]"
        return f"{own}; or else {known}"
    others = (f"write {other}.{name}" for other, kind in _ARGUMENTS.items() if hasattr(kind, name))
    return next(others, known)
