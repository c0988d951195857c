"""Instances and plans as JSON."""

from pathlib import Path

from quayplan import Config, Instance, hookimpl
from quayplan.extension.readers import Reader
from quayplan.files import disk, forms
from quayplan.solving.result import Result, Writer


# Last, so that readers of other JSON forms get their turn. A pipe has no suffix.
@hookimpl(trylast=True)
def readers() -> list[Reader]:
    return [Reader((".json", ""), _read)]


@hookimpl
def writers() -> list[Writer]:
    return [Writer((".json", ""), _render)]


def _read(path: Path, config: Config) -> Instance:
    return forms.instance_from_data(disk.read_json(path), str(path))


def _render(result: Result, path: Path) -> dict[Path, str | bytes]:
    assert result.plan is not None
    return {path: forms.to_json(forms.result_to_data(result.instance, result.plan))}
