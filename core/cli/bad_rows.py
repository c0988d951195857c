"""`--skip-bad-rows`, which every command that reads an input takes."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from quayplan.extension.config import Config

_Flag = Annotated[
    bool, Option("--skip-bad-rows", help="Leave out, and list, a table's rows that cannot be read.")
]
_given = ContextVar("skip_bad_rows", default=False)


def with_flag(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the flag, if it has a `source` and a `config`."""
    signature = inspect.signature(command)
    if not {"source", "config"} <= signature.parameters.keys():
        return command

    @functools.wraps(command)
    def flagged(*, skip_bad_rows: bool, **arguments: Any) -> None:
        token = _given.set(skip_bad_rows)
        try:
            command(**arguments)
        finally:
            _given.reset(token)

    flag = inspect.Parameter(
        "skip_bad_rows", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Flag
    )
    vars(flagged)["__signature__"] = inspect.Signature([*signature.parameters.values(), flag])
    return flagged


def applied(config: "Config") -> "Config":
    """With `[table] bad_rows = "skip"` if the flag was given."""
    import attrs

    table = config.sections.get("table", {})
    if not _given.get() or not isinstance(table, dict):
        return config
    return attrs.evolve(config, sections={**config.sections, "table": table | {"bad_rows": "skip"}})
