"""A folder's config. It is the user's file, which the folder's own config.toml extends."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import platformdirs
import tomlkit

from quayplan.errors import InputError
from quayplan.extension.config import Config, Settings, config_data, read_config, with_whole_paths
from quayplan.files import disk
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record.record import Setting

NAME = "config.toml"
BLANK = "# This folder's config. What you write here holds from the next update or edit on.\n"
_OF_THE_RUN = ("load", "disable", "plugins", "settings", "solver_options")


class FolderConfig:
    """Reads the config afresh each time. `named` is the one that this user has given, if any."""

    def __init__(self, folder: Path, named: Config | None) -> None:
        self.path, self._named = folder / NAME, named or Config()
        files = self._named.files
        in_file = read_config(files[0]) if files else Config()
        self._own = _differing(self._named, in_file, _OF_THE_RUN)
        self._solve = _differing(self._named.solve, in_file.solve, attrs.fields_dict(Settings))
        self._from_python = tables_of(self._named) != tables_of(in_file)
        """Whether its tables or rules are in no file."""
        self._linked = False
        if files:
            _trust(files)

    @property
    def is_named(self) -> bool:
        return self.path.resolve() in self._named.files

    @property
    def names_a_file(self) -> bool:
        return bool(self._named.files)

    def wanted_text(self, ours: bool) -> str | None:
        """What config.toml must become for the named config; None if it is right as it is.

        `ours` says that it is missing, or is as quayplan wrote it.
        """
        if self.is_named or self._linked:
            return None
        text = disk.read_text(self.path) if self.path.exists() else None
        if self._from_python and ours:
            wanted = text_of(self._named)
        elif self._named.files:
            wanted = _extending(BLANK if ours else text or "", self._named.files[0], self.path)
        else:
            wanted = BLANK if text is None else text
        return None if wanted == text else wanted

    def written(self) -> None:
        """From now on the folder's file counts, even if another command names another config."""
        self._linked = True
        if self._from_python:
            _trust([self.path.resolve()])

    def read(self, ours: bool) -> Config:
        text = self.wanted_text(ours)
        source = self.path if text is None else disk.HeldFile.of(str(self.path), text.encode())
        config = read_config(self._named.files[0] if self.is_named else source)
        if not (self._from_python and text):
            self._refuse_strange_code(config, source)
        if self._from_python:
            config = with_settings(config, settings_between(config, self._named))
        return attrs.evolve(config, **self._own).overridden(**self._solve)

    def _refuse_strange_code(self, config: Config, source: Path) -> None:
        for file in config.files if config.load or config.solve.cluster else ():
            data = config_data(source if file == self.path.resolve() else file)
            runs = data.get("plugins", {}).get("load") or data.get("solve", {}).get("cluster")
            if runs and file not in self._named.files and str(file) not in _trusted():
                raise InputError(
                    f"{file}: would run code ({runs}), and you have not named this config yet; "
                    f"if you trust it, add --config {file}"
                )


def _differing(new: Any, old: Any, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(new, name) for name in names if getattr(new, name) != getattr(old, name)}


def _extending(text: str, base: Path, own: Path) -> str:
    """Only the one line changes."""
    document, folder = tomlkit.parse(text), own.resolve().parent
    if disk.beside(own, str(document.get("extends", ""))).resolve() == base:
        return text
    # A config beside the folder is likely to be moved with it.
    beside = base.is_relative_to(folder.parent)
    document["extends"] = Path(os.path.relpath(base, folder) if beside else base).as_posix()
    return tomlkit.dumps(document)


def text_of(config: Config) -> str:
    """A file for a config that has none. The settings of one run are left out."""
    plugins = {"load": list(config.load), "disable": list(config.disable)}
    tables = {
        **tables_of(config),
        "plugins": {key: names for key, names in plugins.items() if names}
        | unstructure(config.settings),
        "solver_options": unstructure(config.solver_options),
    }
    data = with_whole_paths({name: table for name, table in tables.items() if table}, config.source)
    return f"{BLANK}\n{tomlkit.dumps(data)}"


# Configs that run code


def _trust_file() -> Path:
    return platformdirs.user_state_path("quayplan") / "named-configs.txt"


def _trusted() -> list[str]:
    with suppress(OSError):
        return _trust_file().read_text(encoding="utf-8").splitlines()
    return []


def _trust(files: Iterable[Path]) -> None:
    """Without a home to write to, a user must name such a config each time."""
    known = _trusted()
    new = [f"{file}\n" for file in files if str(file) not in known]
    with suppress(OSError):
        _trust_file().parent.mkdir(parents=True, exist_ok=True)
        with _trust_file().open("a", encoding="utf-8") as listing:
            listing.writelines(new)


# Settings from the board


def tables_of(config: Config) -> dict[str, Any]:
    return {**unstructure(config.sections), "rules": unstructure(config.rules)}


def settings_between(config: Config, wanted: Config) -> tuple[Setting, ...]:
    """What `wanted` says otherwise than `config`, key by key."""
    old = tables_of(config)
    return tuple(
        Setting(name, key, value, old.get(name, {}).get(key))
        for name, table in tables_of(wanted).items()
        if isinstance(table, dict)
        for key, value in table.items()
        if value != old.get(name, {}).get(key)
    )


def still_set(config: Config, settings: Iterable[Setting]) -> tuple[Setting, ...]:
    """A value that has changed in the config since is the newer one."""
    tables = tables_of(config)
    return tuple(s for s in settings if tables.get(s.table, {}).get(s.key) == s.in_config)


def with_settings(config: Config, settings: Iterable[Setting]) -> Config:
    tables = tables_of(config)
    for setting in still_set(config, settings):
        table = tables.setdefault(setting.table, {})
        table[setting.key] = setting.value
        if setting.value is None:
            del table[setting.key]
    return attrs.evolve(config, rules=tables.pop("rules"), sections=tables)


def fingerprint(config: Config) -> dict[str, str]:
    """A digest of each part of the config that goes into a plan."""
    of_rules = config.rule_files()
    apart = {Path(config.source), *config.files, *of_rules}
    contents = [file_digest(file) for file in config.input_files() if file not in apart]
    tables = [file_digest(file) for file in of_rules]
    return {
        "tables": digest(config.sections),
        "rules": digest([config.rules, tables] if tables else config.rules),
        "files": digest([contents, config.disable, config.settings]),
    }


def file_digest(path: Path) -> str:
    return hashlib.sha256(disk.read_bytes(path)).hexdigest()


def digest(data: object) -> str:
    """A file's name does not count, since it changes when the folder is moved."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items() if key != "file"}
        return list(map(plain, value)) if isinstance(value, list) else value

    text = json.dumps(plain(unstructure(data)), sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
