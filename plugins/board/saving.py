"""The board as the ordinary files that the command line takes."""

import hashlib
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from quayplan import Config, InputError, Result, Settings
from quayplan.domain.past import whole_plan
from quayplan.extension.config import FORMAT
from quayplan.extension.readers import input_files
from quayplan.files import disk, forms
from quayplan.files.plain_data import unstructure
from quayplan.plugins.board.state import State

WITH_FILES = ("ships", "windows")
"""The tables of a config that name a file."""
NAMES = ("instance.json", "config.toml", "plan.json")


def files(
    result: Result, folder: Path, inputs: Sequence[Path | str | None], own_config: bool = False
) -> dict[Path, str]:
    """The text of each file, none of which may be one of the `inputs` or a file of the config."""
    assert result.plan is not None
    texts = (
        forms.to_json(forms.instance_to_data(result.instance)),
        _config_text(result.config, folder),
        forms.to_json(forms.plan_to_data(whole_plan(result.instance, result.plan))),
    )
    ours = Path(result.config.source) if own_config else None
    read = [file for file in input_files(result.config) if file != ours]
    for name in NAMES:
        disk.check_output(folder / name, [*filter(None, inputs), *read])
    return {folder / name: text for name, text in zip(NAMES, texts, strict=True)}


def fingerprint_of(texts: Sequence[str]) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def count(folder: Path) -> int:
    return sum(os.access(folder / name, os.R_OK) for name in NAMES)


def fingerprint(folder: Path) -> str | None:
    try:
        return hashlib.sha256(b"".join(disk.read_bytes(folder / n) for n in NAMES)).hexdigest()
    except InputError:
        return None


def is_intact(folder: Path, saved: str | None) -> bool:
    """Whether the files are as they were saved. Earlier releases kept no fingerprint."""
    return (found := fingerprint(folder)) is not None and saved in (None, found)


@lru_cache(maxsize=2)
def digest(state: State) -> str:
    """The same for two states that would be saved alike."""
    data = forms.instance_to_data(state.instance), state.plan and forms.plan_to_data(state.plan)
    return hashlib.sha256(repr(data).encode(errors="replace")).hexdigest()


def _config_text(config: Config, folder: Path) -> str:
    """The rules and the scenarios are in the instance by now."""

    def from_folder(name: str) -> str:
        path = config.path(name).resolve()
        same_drive = path.drive == folder.resolve().drive
        return os.path.relpath(path, folder.resolve()) if same_drive else str(path)

    sections = unstructure(config.sections)
    sections.pop("scenarios", None)
    for register in (sections.get(name, {}) for name in WITH_FILES):
        if "file" in register:
            register["file"] = from_folder(register["file"])
    defaults = attrs.asdict(Settings())
    plugins = {
        "load": [from_folder(name) if name.endswith(".py") else name for name in config.load],
        "disable": list(config.disable),
    }
    tables: dict[str, Any] = {
        "solve": {k: v for k, v in attrs.asdict(config.solve).items() if v != defaults[k]},
        "plugins": {k: v for k, v in plugins.items() if v} | unstructure(config.settings),
        "solver_options": unstructure(config.solver_options),
    }
    return tomli_w.dumps({"format": FORMAT} | {k: v for k, v in tables.items() if v} | sections)
