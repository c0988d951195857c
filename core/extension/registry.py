"""Finds and loads the plugins, and gives each its settings."""

import hashlib
import importlib
import sys
import types
from functools import cache
from importlib import metadata
from typing import Any

import attrs

from quayplan.errors import InputError, PluginError, located, suggest
from quayplan.extension.config import OWN_SECTIONS, Config
from quayplan.extension.plugin import Plugin, blamed_on, examine
from quayplan.files import disk
from quayplan.files.plain_data import structure

_MEMBERS = {
    "backends": ("name", "install_hint", "available", "solve"),
    "methods": ("name", "prepare", "minimise"),
    "objectives": ("name", "measure", "optimise"),
    "readers": ("suffixes", "read"),
    "writers": ("suffixes", "render"),
}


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
        wanted = [plugin for name, plugin in self.known.items() if name not in config.disable]
        stand_ins = [self._configured(plugin) for plugin in wanted if plugin.declaration.replaces]
        replaced = [plugin.declaration.replaces for plugin in stand_ins if not plugin.inactive]
        self.off = sorted({*config.disable, *filter(None, replaced)})
        self.plugins = {p.name: self._configured(p) for p in wanted if p.name not in self.off}
        self.ready = [plugin for plugin in self.plugins.values() if not plugin.inactive]
        """Those that are on, and lack no settings."""
        self._check_sections()

    def data_type(self, rule: str) -> Any:
        """That of `rules.NAME`; None if no active plugin reads it."""
        return self.plugins[rule].declaration.data if rule in self.plugins else None

    def named(self, name: str) -> Plugin:
        if name not in self.plugins:
            raise InputError(f"no plugin named {name!r} is on; {suggest(name, self.plugins)}")
        return self.plugins[name]

    def implementing(self, hook: str) -> list[Plugin]:
        """The plugins with this hook: those marked tryfirst, the rest as loaded, then trylast."""
        found = [plugin for plugin in self.ready if hook in plugin.hooks]
        return sorted(found, key=lambda p: p.hooks[hook].trylast - p.hooks[hook].tryfirst)

    def offers(self, hook: str) -> list[tuple[Plugin, Any]]:
        """All that is offered through a hook such as `methods`, each with its plugin."""
        offered: list[tuple[Plugin, Any]] = []
        for plugin in self.implementing(hook):
            items = plugin.call(hook) or ()
            if not isinstance(items, list | tuple) or not all(
                hasattr(item, member) for item in items for member in _MEMBERS[hook]
            ):
                raise PluginError(
                    f"plugin {plugin.name!r}: {hook} must return a list of objects with "
                    + ", ".join(_MEMBERS[hook])
                )
            offered += [(plugin, item) for item in items]
        return offered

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
        # A later release may bring a rule with the name of a user's own, which must keep working.
        old = self.known.pop(name, None)
        if old and not (old.origin.startswith("quayplan.") and old.declaration.data is not None):
            raise PluginError(f"two plugins are named {name!r}; rename {origin}")
        self._objects.append(plugin)
        self.known[name] = examine(name, plugin, origin)

    def _configured(self, plugin: Plugin) -> Plugin:
        kind, given = plugin.declaration.settings, self.config.settings.get(plugin.name)
        where = located(self.config.source, f"[plugins.{plugin.name}]")
        if kind is None:
            if given:
                raise InputError(f"{where}: this plugin has no settings; remove them")
            return plugin
        try:
            with blamed_on(plugin.name, "to read its settings"):
                return attrs.evolve(plugin, settings=structure(given or {}, kind, where))
        except InputError:
            # The origin of an installed plugin is its module, which the config may load too.
            asked_for = plugin.origin in self.config.load or plugin.name in self.config.plugins
            if given is None and not asked_for:
                return attrs.evolve(plugin, inactive=True)
            raise

    def _check_names(self, names: set[str]) -> None:
        for name, plugin in self.known.items():
            if (old := plugin.declaration.replaces) and old not in names - {name}:
                raise PluginError(
                    f"plugin {name!r} replaces {old!r}, but no other plugin has that name; "
                    + suggest(old, names - {name})
                )
        places = {name: f"[plugins.{name}]" for name in self.config.settings}
        places |= dict.fromkeys(self.config.disable, "[plugins] disable")
        for name, place in places.items():
            if name not in names:
                fault = f"{place}: no plugin is named {name!r}; {suggest(name, names)}"
                raise InputError(located(self.config.source, fault))

    def _check_sections(self) -> None:
        declarations = (plugin.declaration for plugin in self.plugins.values())
        claimed = {key: kind for each in declarations for key, kind in each.sections.items()}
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


@cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    entries = metadata.entry_points(group="quayplan")
    # Others' plugins come after the built-in ones, so that they can take over a name.
    ordered = sorted(entries, key=lambda entry: not entry.module.startswith("quayplan."))
    return {entry.name: entry for entry in ordered}


def _load(target: str, config: Config) -> tuple[str, types.ModuleType]:
    if not target.endswith(".py"):
        name = target.rpartition(".")[2]
        with blamed_on(name, "to load"):
            return name, importlib.import_module(target)
    path = config.path(target)
    code = config.plugin_texts.get(target) or disk.read_bytes(path)
    with blamed_on(path.stem, "to load"):
        return path.stem, _run_file(str(path.resolve()), code)


@cache
def _run_file(path: str, code: bytes) -> types.ModuleType:
    """Run a plugin's file, once for each version of its text."""
    import cloudpickle

    digest = hashlib.sha256(path.encode() + code).hexdigest()
    module = types.ModuleType(f"quayplan_plugin_{digest[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    # Worker processes cannot import it by this name.
    cloudpickle.register_pickle_by_value(module)
    return module
