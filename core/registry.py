"""Finds the plugins, and calls their hooks so that a failure is laid at the right door."""

import hashlib
import importlib
import inspect
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import pluggy

from quayplan import files
from quayplan.config import OWN_SECTIONS, Config
from quayplan.errors import InputError, PluginError, QuayplanError, suggest
from quayplan.hooks import Declaration, Specs
from quayplan.structure import located, structure

HOOKS = tuple(name for name in vars(Specs) if not name.startswith("_"))


@contextmanager
def blamed_on(plugin: str, doing: str) -> Iterator[None]:
    """Report any failure of a plugin's code by the plugin's name."""
    try:
        yield
    except (QuayplanError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if not f.filename.startswith((str(Path(__file__).parent), "<"))]
        own = [frame for frame in own if not frame.filename.endswith("contextlib.py")]
        place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
        raise PluginError(
            f"plugin {plugin!r} failed {doing}{place}: {type(error).__name__}: {error}; "
            "mend it, or switch it off with [plugins] disable"
        ) from error


@attrs.frozen(eq=False)
class Plugin:
    name: str
    origin: str
    hooks: Mapping[str, pluggy.HookImpl]
    declaration: Declaration = Declaration()
    settings: Any = None
    resting: bool = False
    """It needs settings and has none."""

    def call(self, hook: str, **arguments: Any) -> Any:
        """Call one hook. What it yields is collected here, where a failure is still its own."""
        implementation = self.hooks[hook]
        arguments["settings"] = self.settings
        with blamed_on(self.name, f"in {hook}"):
            # pluggy would leave an argument with a default at that default, and so drop its data.
            result = implementation.function(
                *(arguments[name] for name in implementation.argnames),
                **{
                    name: arguments[name] for name in implementation.kwargnames if name in arguments
                },
            )
            return list(result) if isinstance(result, Iterator) else result


class Registry:
    """The installed plugins and those that a config adds, less those that it switches off."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._objects: list[object] = []
        self.known: dict[str, Plugin] = {}
        installed = _entry_points()
        for name, entry in installed.items():
            # A broken plugin can be switched off only if it is never imported.
            if name not in config.disable:
                with blamed_on(name, "to load"):
                    self._register(name, entry.load(), entry.value)
        for target in config.load:
            self._register(*_load(target, config), origin=target)
        for name, plugin in config.plugins.items():
            self._register(name, plugin, "Python")
        self._check_names(installed.keys() | self.known.keys())
        replaced = {
            plugin.declaration.replaces
            for name, plugin in self.known.items()
            if plugin.declaration.replaces
            and name not in config.disable
            and not self._configured(plugin).resting
        }
        self.off = sorted({*config.disable, *replaced})
        self.plugins = {
            name: self._configured(plugin)
            for name, plugin in self.known.items()
            if name not in self.off
        }
        self._check_sections()

    def implementing(self, hook: str) -> list[Plugin]:
        """The plugins with this hook: those marked tryfirst, the rest as loaded, then trylast."""
        found = [p for p in self.plugins.values() if hook in p.hooks and not p.resting]
        return sorted(found, key=lambda p: p.hooks[hook].trylast - p.hooks[hook].tryfirst)

    def offers(self, hook: str) -> list[tuple[Plugin, Any]]:
        """All that is offered through a hook such as `methods`, each with its plugin."""
        return [(p, item) for p in self.implementing(hook) for item in p.call(hook) or ()]

    def choose(self, hook: str, setting: str, name: str) -> tuple[Plugin, Any]:
        """The backend, method or objective with this name. The last one loaded wins."""
        offered = {item.name: (plugin, item) for plugin, item in self.offers(hook)}
        if name not in offered:
            off = f" (switched off: {', '.join(self.off)})" if self.off else ""
            raise InputError(f"unknown {setting} {name!r}{off}; {suggest(name, offered)}")
        return offered[name]

    def _register(self, name: str, plugin: object, origin: str) -> None:
        if any(plugin is other for other in self._objects):
            return
        if name in self.known:
            raise PluginError(f"two plugins are named {name!r}; rename {origin}")
        self._objects.append(plugin)
        if isinstance(plugin, types.ModuleType):
            functions = tuple(filter(callable, map(vars(plugin).get, HOOKS)))
            self.known[name] = _examined_module(name, plugin, origin, functions)
        else:
            self.known[name] = _examined(name, plugin, origin)

    def _configured(self, plugin: Plugin) -> Plugin:
        kind, given = plugin.declaration.settings, self.config.settings.get(plugin.name)
        where = located(self.config.source, f"[plugins.{plugin.name}]")
        if kind is None:
            if given:
                raise InputError(f"{where}: this plugin has no settings; remove them")
            return plugin
        try:
            return attrs.evolve(plugin, settings=structure(given or {}, kind, where))
        except InputError:
            asked_for = plugin.origin in self.config.load or plugin.name in self.config.plugins
            if given is None and not asked_for and plugin.name not in _named_modules(self.config):
                return attrs.evolve(plugin, resting=True)
            raise

    def _check_names(self, names: set[str]) -> None:
        for name, plugin in self.known.items():
            if (old := plugin.declaration.replaces) and old not in names - {name}:
                raise PluginError(
                    f"plugin {name!r} replaces {old!r}, but no other plugin has that name; "
                    + suggest(old, names - {name})
                )
        for setting, given in (
            ("disable", self.config.disable),
            ("settings", self.config.settings),
        ):
            for name in given:
                if name not in names:
                    place = "[plugins] disable" if setting == "disable" else f"[plugins.{name}]"
                    fault = f"{place}: no plugin is named {name!r}; {suggest(name, names)}"
                    raise InputError(located(self.config.source, fault))

    def _check_sections(self) -> None:
        claimed = {
            k: kind for p in self.plugins.values() for k, kind in p.declaration.sections.items()
        }
        for key, table in self.config.sections.items():
            if key not in claimed:
                fault = f"unknown table [{key}]; {suggest(key, [*claimed, *OWN_SECTIONS])}"
                if key in attrs.fields_dict(type(self.config.solve)):
                    fault = f"{key} stands outside any table; put it under [solve]"
                raise InputError(located(self.config.source, fault))
            structure(table, claimed[key], located(self.config.source, f"[{key}]"))
        backends = [backend.name for _, backend in self.offers("backends")]
        for name in self.config.solver_options:
            if name not in backends:
                fault = f"[solver_options.{name}]: no such solver; {suggest(name, backends)}"
                raise InputError(located(self.config.source, fault))


def _examined(name: str, plugin: object, origin: str) -> Plugin:
    """The plugin's hooks, validated, and its declaration."""
    if inspect.isclass(plugin):
        raise PluginError(f"plugin {name!r} is a class; give an object, {plugin.__name__}()")
    _check_arguments(name, plugin)
    manager = pluggy.PluginManager("quayplan")
    manager.add_hookspecs(Specs)
    try:
        manager.register(plugin, name)
    except pluggy.PluginValidationError as error:
        raise PluginError(f"plugin {name!r}: {' '.join(str(error).split())}") from None
    hooks = {
        caller.name: implementation
        for caller in manager.get_hookcallers(plugin) or ()
        for implementation in caller.get_hookimpls()
    }
    _check_hooks(name, plugin, hooks)
    found = Plugin(name, origin, hooks)
    declaration = found.call("declare") if "declare" in hooks else Declaration()
    if not isinstance(declaration, Declaration):
        raise PluginError(f"plugin {name!r}: declare must return a Declaration")
    return attrs.evolve(found, declaration=declaration)


@cache
def _examined_module(name: str, module: object, origin: str, functions: object) -> Plugin:
    """Examining costs more than a small solve. A reloaded module has new `functions`."""
    return _examined(name, module, origin)


def _named_modules(config: Config) -> set[str]:
    return {name for name, entry in _entry_points().items() if entry.value in config.load}


@cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    entries = metadata.entry_points(group="quayplan")
    # Others' plugins come after the built-in ones, so that they can take over a name.
    ordered = sorted(entries, key=lambda entry: not entry.module.startswith("quayplan."))
    return {entry.name: entry for entry in ordered}


def _check_arguments(name: str, plugin: object) -> None:
    """pluggy finds an unknown argument too, but does not say what was meant."""
    for hook in HOOKS:
        function = getattr(plugin, hook, None)
        if callable(function) and hasattr(function, "quayplan_impl"):
            known = _arguments(hook)
            for given in inspect.signature(function).parameters.values():
                if given.name not in known and given.default is given.empty:
                    raise PluginError(
                        f"plugin {name!r}: {hook} has no argument {given.name!r}; "
                        + suggest(given.name, known)
                    )


@cache
def _arguments(hook: str) -> list[str]:
    return list(inspect.signature(getattr(Specs, hook)).parameters)[1:]


def _check_hooks(name: str, plugin: object, hooks: Mapping[str, pluggy.HookImpl]) -> None:
    for hook, implementation in hooks.items():
        if hook not in HOOKS:
            raise PluginError(f"plugin {name!r}: no hook is named {hook!r}; {suggest(hook, HOOKS)}")
        if implementation.wrapper or implementation.hookwrapper:
            raise PluginError(
                f"plugin {name!r}: {hook} cannot be a wrapper; use Declaration.replaces"
            )
    if not hooks:
        raise PluginError(f"plugin {name!r} has no hooks; mark each with @quayplan.hookimpl")
    # A forgotten decorator would drop a rule in silence.
    for hook in {"declare", "restrict", "add_rows"} - hooks.keys():
        if inspect.isroutine(getattr(plugin, hook, None)):
            raise PluginError(f"plugin {name!r}: {hook} is not marked; add @quayplan.hookimpl")


def _load(target: str, config: Config) -> tuple[str, types.ModuleType]:
    if not target.endswith(".py"):
        name = target.rpartition(".")[2]
        with blamed_on(name, "to load"):
            return name, importlib.import_module(target)
    path = config.path(target)
    code = config.plugin_texts.get(target) or files.read_bytes(path)
    with blamed_on(path.stem, "to load"):
        return path.stem, _run_file(str(path.resolve()), code)


@cache
def _run_file(path: str, code: bytes) -> types.ModuleType:
    """Run a plugin's file, once for each version of its text."""
    import cloudpickle

    module = types.ModuleType(
        "quayplan_plugin_" + hashlib.sha256(path.encode() + code).hexdigest()[:12]
    )
    module.__file__ = path
    sys.modules[module.__name__] = module
    exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    # Worker processes cannot import it by this name.
    cloudpickle.register_pickle_by_value(module)
    return module
