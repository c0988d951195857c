"""One plugin: its hooks are validated, and called so that a failure names it."""

import contextlib
import inspect
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import attrs
import pluggy

from quayplan.domain.choices import FIELDS
from quayplan.errors import PluginError, QuayplanError, suggest
from quayplan.extension.hooks import Declaration, Own, Specs

HOOKS = tuple(name for name in vars(Specs) if not name.startswith("_"))
_ENFORCEABLE = {"floor"}.union(*(field.rows for field in FIELDS.values()))


Advise = Callable[[BaseException], str] | None
"""Gives the remedy for an error, or an empty text."""


@contextlib.contextmanager
def blamed_on(plugin: str, doing: str, advise: Advise = None) -> Iterator[None]:
    """Report any failure of a plugin's code by the plugin's name."""
    try:
        yield
    except (QuayplanError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        not_its_own = str(Path(__file__).parents[1]), "<", contextlib.__file__
        own = [frame for frame in frames if not frame.filename.startswith(not_its_own)]
        place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
        remedy = (advise and advise(error)) or "fix it, or switch it off with [plugins] disable"
        raise PluginError(
            f"plugin {plugin!r} failed {doing}{place}: {type(error).__name__}: {error}; {remedy}"
        ) from error


@attrs.frozen(eq=False)
class Plugin:
    name: str
    origin: str
    hooks: Mapping[str, pluggy.HookImpl]
    declaration: Declaration = Declaration()
    settings: Any = None
    inactive: bool = False
    """It needs settings and has none."""

    @property
    def has_own_rows(self) -> bool:
        """Whether its rows say more than `Choices` does."""
        return "add_rows" in self.hooks and not self.declaration.enforces

    @property
    def field_names(self) -> set[str]:
        """Those of its further fields of a vessel."""
        kind = self.declaration.vessel_fields
        return set(attrs.fields_dict(kind)) if kind else set()

    @property
    def has_inputs(self) -> bool:
        return self.declaration.data is not None or bool(self.field_names)

    def call(self, hook: str, advise: Advise = None, **arguments: Any) -> Any:
        """Call one hook. What it yields is collected here, where a failure is still its own."""
        implementation = self.hooks[hook]
        arguments["settings"] = self.settings
        with blamed_on(self.name, f"in {hook}", advise):
            # pluggy would leave an argument with a default at that default, and so drop its data.
            required = [arguments[name] for name in implementation.argnames]
            optional = {n: arguments[n] for n in implementation.kwargnames if n in arguments}
            result = implementation.function(*required, **optional)
            return list(result) if isinstance(result, Iterator) else result


def examine(name: str, plugin: object, origin: str) -> Plugin:
    """The plugin's hooks, validated, and its declaration."""
    if inspect.ismodule(plugin):
        functions = filter(callable, map(vars(plugin).get, HOOKS))
        return _examined_once(name, plugin, origin, *functions)
    return _examined(name, plugin, origin)


@cache
def _examined_once(name: str, module: object, origin: str, *functions: object) -> Plugin:
    """Examining costs more than a small solve. A reloaded module has new `functions`."""
    return _examined(name, module, origin)


def _examined(name: str, plugin: object, origin: str) -> Plugin:
    if inspect.isclass(plugin):
        raise PluginError(f"plugin {name!r} is a class; give an object, {plugin.__name__}()")
    hooks = {}
    for attribute, function in inspect.getmembers(plugin, inspect.isroutine):
        if options := getattr(function, "quayplan_impl", None):
            hook = options["specname"] or attribute
            hooks[hook] = pluggy.HookImpl(plugin, name, function, options)
            _check_hook(name, hook, hooks[hook])
    if not hooks:
        raise PluginError(f"plugin {name!r} has no hooks; mark each with @quayplan.hookimpl")
    # A forgotten decorator would drop a rule in silence.
    for hook in {"declare", "restrict", "add_rows"} - hooks.keys():
        if inspect.isroutine(getattr(plugin, hook, None)):
            raise PluginError(f"plugin {name!r}: {hook} is not marked; add @quayplan.hookimpl")
    found = Plugin(name, origin, hooks)
    declaration = found.call("declare") if "declare" in hooks else Declaration()
    if not isinstance(declaration, Declaration):
        raise PluginError(f"plugin {name!r}: declare must return a Declaration")
    _check_declaration(name, declaration, hooks)
    if inspect.ismodule(plugin) and not declaration.summary:
        summary = re.split(r"\.(?:\s|$)|\n", (plugin.__doc__ or "").strip())[0]
        declaration = attrs.evolve(declaration, summary=summary)
    return attrs.evolve(found, declaration=declaration)


def _check_hook(name: str, hook: str, implementation: pluggy.HookImpl) -> None:
    if hook not in HOOKS:
        raise PluginError(f"plugin {name!r}: no hook is named {hook!r}; {suggest(hook, HOOKS)}")
    if implementation.wrapper or implementation.hookwrapper:
        raise PluginError(f"plugin {name!r}: {hook} cannot be a wrapper; use Declaration.replaces")
    _, *known = inspect.signature(getattr(Specs, hook)).parameters
    if "own" in known:
        known[-1:] = Own.__annotations__
    for given in inspect.signature(implementation.function).parameters.values():
        if given.name not in known and given.default is given.empty:
            fault = f"{hook} has no argument {given.name!r}; {suggest(given.name, known)}"
            raise PluginError(f"plugin {name!r}: {fault}")


def _check_declaration(
    name: str, declaration: Declaration, hooks: Mapping[str, pluggy.HookImpl]
) -> None:
    """Either fault would drop a rule in silence."""
    for kind in declaration.enforces:
        if kind not in _ENFORCEABLE:
            raise PluginError(
                f"plugin {name!r} cannot enforce {kind!r}; {suggest(kind, _ENFORCEABLE)}"
            )
    reads = declaration.data is not None or declaration.vessel_fields is not None
    if reads and hooks.keys() <= {"declare", "describe"}:
        raise PluginError(
            f"plugin {name!r} declares data, but has no hook that acts on it; "
            "mark restrict or add_rows with @quayplan.hookimpl"
        )
