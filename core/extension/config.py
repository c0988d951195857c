"""How to plan: the settings of a config file, or the same made in Python."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypedDict

import attrs

from quayplan import fields
from quayplan.domain.instance import Instance
from quayplan.errors import InputError, suggest
from quayplan.files import disk, migrations
from quayplan.files.plain_data import structure, unstructure


@attrs.frozen(kw_only=True)
class Settings:
    """The `[solve]` table. Flags and the keywords of `solve` have the same names."""

    solver: str = fields.text(default="highs")
    method: str = fields.text(default="auto")
    objective: str = fields.text(default="cost")
    min_service_level: float | None = fields.number(-1e9, 1, default=None)
    time_limit: float = fields.number(default=60.0, above=True)
    gap: float = fields.number(0, 1, default=0.0)
    threads: int | None = fields.whole(1, 1024, default=None)
    seed: int = fields.whole(0, 2**63 - 1, default=0)
    iterations: int | None = fields.whole(1, 10**15, default=None)
    runs: int = fields.whole(1, 10_000, default=1)
    cluster: str | None = fields.text(default=None)
    partial: bool = fields.flag(False)
    steady: bool = fields.flag(False)
    steady_saving: float | None = fields.number(default=None)

    @property
    def workers(self) -> int:
        """`threads`, or else the cores that this process may use."""
        if hasattr(os, "sched_getaffinity"):
            return self.threads or len(os.sched_getaffinity(0))
        return self.threads or os.cpu_count() or 1


class Overrides(TypedDict, total=False):
    """The settings of `[solve]`, as keywords."""

    solver: str | None
    method: str | None
    objective: str | None
    min_service_level: float | None
    time_limit: float | None
    gap: float | None
    threads: int | None
    seed: int | None
    iterations: int | None
    runs: int | None
    cluster: str | None
    partial: bool | None
    steady: bool | None
    steady_saving: float | None


def _sections(given: Mapping[str, Any]) -> Mapping[str, Any]:
    return fields.frozen(migrations.config_sections(given))


@attrs.frozen(kw_only=True)
class Config:
    """The settings, plugins and rules of a run, as a config file gives them."""

    solve: Settings = Settings()
    load: tuple[str, ...] = attrs.field(default=(), converter=fields.names)
    """Plugins to add: module names, or paths of `.py` files."""
    disable: tuple[str, ...] = attrs.field(default=(), converter=fields.names)
    """Names of plugins to switch off."""
    plugins: Mapping[str, object] = fields.table()
    """Plugins to add that are Python objects already, by name."""
    settings: Mapping[str, Mapping[str, Any]] = fields.table()
    """Each plugin's own settings, by its name."""
    solver_options: Mapping[str, Mapping[str, Any]] = fields.table()
    """Native options, by backend."""
    rules: Mapping[str, Any] = fields.table()
    """Rules to add to those of the instance."""
    sections: Mapping[str, Any] = attrs.field(factory=dict, converter=_sections, hash=False)
    """Any other top-level tables. A plugin must claim each."""
    source: str = attrs.field(default="", eq=False)
    files: tuple[Path, ...] = attrs.field(default=(), eq=False, repr=False)
    """The file that was named, then those that it extends. `source` is the last of them."""
    plugin_texts: Mapping[str, bytes] = attrs.field(factory=dict, eq=False, repr=False)
    """The text of the `.py` files in `load`, in a worker, which may not see the files."""

    def path(self, name: str) -> Path:
        """A file that the config names, found from the config's own folder."""
        return disk.beside(self.source, name)

    def rule_files(self) -> list[Path]:
        return [self.path(name) for name in _files_in(self.rules)]

    def input_files(self) -> list[Path]:
        """The config itself, and the files that it makes quayplan read."""
        own = [Path(self.source), *self.files[:-1]] if self.source else []
        code = [name for name in self.load if name.endswith(".py")]
        return [*own, *map(self.path, [*code, *_files_in([self.rules, self.sections])])]

    def is_held_by(self, instance: Instance) -> bool:
        """Whether the instance has this config's rules and scenarios already."""
        held = [disk.beside(instance.source, name).resolve() for name in instance.configs]
        return bool(self.files) and self.files[0] in held

    def with_own_limits(self, time_limit: float) -> "Config":
        """The limits under `[solve]` are meant for planning a whole week, so set them aside."""
        solve = attrs.evolve(self.solve, time_limit=time_limit, iterations=None)
        return attrs.evolve(self, solve=solve)

    def overridden(self, **settings: Any) -> "Config":
        """This config with the `[solve]` settings that are given and not None."""
        known = attrs.fields_dict(Settings)
        for name in settings.keys() - known.keys():
            raise InputError(f"unknown setting {name!r}; {suggest(name, known)}")
        given = {name: value for name, value in settings.items() if value is not None}
        return attrs.evolve(self, solve=attrs.evolve(self.solve, **given))


def _files_in(data: object) -> Iterator[str]:
    """Wherever a config names a file, it does so under the key `file`."""
    if isinstance(data, Mapping):
        yield from [data["file"]] if isinstance(data.get("file"), str) else []
        data = list(data.values())
    for part in data if isinstance(data, list | tuple) else ():
        yield from _files_in(part)


OWN_SECTIONS = ("format", "extends", "solve", "plugins", "solver_options", "rules")
FORMAT = "quayplan-config/1"


def read_config(path: disk.StrPath) -> Config:
    """Read a TOML config. Nothing runs here, but the plugins that it loads are code."""
    data, files = config_data(path), [Path(path).resolve()]
    while "extends" in data:
        _config_of(data, path)  # so that a fault is blamed on the file that has it
        base = disk.beside(path, structure(data.pop("extends"), str, f"{path}: extends"))
        base = base.resolve()
        if base in files:
            raise InputError(f"{path}: extends {base}, which makes a circle; remove one extends")
        data = _merged(config_data(base), with_whole_paths(data, path))
        path = base
        files.append(base)
    return attrs.evolve(_config_of(data, path), files=tuple(files))


def config_data(path: disk.StrPath) -> dict[str, Any]:
    """The plain data of one file, without those that it extends."""
    data = disk.read_toml(path)
    if data.get("format", FORMAT) != FORMAT:
        found = fields.shown(data["format"])
        raise InputError(
            f'{path}: format is {found}, and this release reads "{FORMAT}"; upgrade quayplan'
        )
    return data


def with_whole_paths(value: Any, config: disk.StrPath, keys: tuple[str, ...] = ()) -> Any:
    """The data of a config, with the files that it names found from its own folder."""
    if isinstance(value, dict):
        return {key: with_whole_paths(item, config, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [with_whole_paths(item, config, keys) for item in value]
    if not isinstance(value, str):
        return value
    is_code = keys == ("plugins", "load") and value.endswith(".py")
    return str(disk.beside(config, value).resolve()) if is_code or keys[-1] == "file" else value


def _merged(base: Any, own: Any, keys: tuple[str, ...] = ()) -> Any:
    """Tables merge, the lists of rules and of plugins grow, and any other value is replaced."""
    if isinstance(base, dict) and isinstance(own, dict):
        return base | {key: _merged(base.get(key), own[key], (*keys, key)) for key in own}
    grows = len(keys) == 2 and keys[0] in ("rules", "plugins")
    if grows and base is not None and list in (type(base), type(own)):
        # Beside a list, a rule's table is one more of its entries.
        first, more = (part if isinstance(part, list) else [part] for part in (base, own))
        return first + [item for item in more if item not in first]
    return own


def _config_of(data: Mapping[str, Any], path: disk.StrPath) -> Config:
    def part(table: Mapping[str, Any], key: str, kind: Any, empty: Any, where: str = "") -> Any:
        return structure(table.get(key, empty), kind, f"{path}: {where or f'[{key}]'}")

    plugins = part(data, "plugins", dict[str, Any], {})
    for key, value in plugins.items():
        if key not in ("load", "disable") and not isinstance(value, dict):
            raise InputError(
                f"{path}: [plugins]: unknown key {key!r}; {suggest(key, ('load', 'disable'))}"
            )
    return Config(
        solve=part(data, "solve", Settings, {}),
        load=part(plugins, "load", list[str], [], "[plugins] load"),
        disable=part(plugins, "disable", list[str], [], "[plugins] disable"),
        settings={key: value for key, value in plugins.items() if key not in ("load", "disable")},
        solver_options=part(data, "solver_options", dict[str, dict[str, Any]], {}),
        rules=unstructure(part(data, "rules", dict[str, Any], {})),
        sections={key: value for key, value in data.items() if key not in OWN_SECTIONS},
        source=str(path),
    )
