"""`quayplan init`."""

import re
import shlex
import sys
from datetime import datetime, timedelta
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from quayplan.domain.words import counted, printable
from quayplan.errors import InputError

_CALLS, _CONFIG = "calls.csv", "terminal.toml"
_SAMPLE_NOW = "2027-03-15T00:00"


def init(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Default: the current one.", show_default=False)
    ] = Path(),
    source: Annotated[
        Path | None,
        Option("--from", metavar="FILE", help="Your own table of calls, to write the config for."),
    ] = None,
    quay_metres: Annotated[
        float | None, Option(metavar="METRES", help="With --from: the quay's length.")
    ] = None,
    cranes: Annotated[int | None, Option(metavar="N", help="With --from: its cranes.")] = None,
    ships: Annotated[
        Path | None,
        Option(metavar="FILE", help="With --from: a register of ships' lengths, moves and so on."),
    ] = None,
) -> None:
    """Write a commented config, for your own table of calls or for a sample."""
    table, config = source or folder / _CALLS, folder / _CONFIG
    terminal = {"quay_metres": quay_metres, "cranes": cranes}
    terminal = {name: value for name, value in terminal.items() if value is not None}
    if source is None and (ships or terminal):
        raise InputError("--ships, --quay-metres and --cranes go with --from; add --from FILE")
    if source is None:
        _write(folder, {table: _sample(_CALLS), config: _sample(_CONFIG)})
        told, now = f"Wrote {table} and {config}.", _SAMPLE_NOW
    else:
        told, now = _from_table(source, config, ships, terminal)
    inputs = [_as_word(table), "--config", _as_word(config)]
    update = ["update", *inputs, "--folder", _as_word(folder / "plan")]
    if now:
        update += ["--now", now]
    solve = ["solve", *inputs]
    if source and source.name != "report.html":
        solve += ["--out", _as_word(folder / "report.html")]
    lines = [
        told,
        "Begin a running plan, and repeat this with each new export (--now is when it was made):",
        f"    {_typed(['quayplan', *update])}",
        "Or plan one period, once:",
        f"    {_typed(['quayplan', *solve])}",
    ]
    print(printable("\n\n".join(lines)))


def _as_word(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _typed(words: list[str]) -> str:
    """As the platform's shell takes it. cmd.exe knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w.:/\\-]+", w) else f'"{w}"' for w in words)


def _from_table(
    source: Path, config: Path, ships: Path | None, terminal: dict[str, Any]
) -> tuple[str, str]:
    """What to tell the user, and a time for `--now` if the table is not of these days."""
    import attrs

    from quayplan.domain import gaps
    from quayplan.extension.config import Config
    from quayplan.plugins.formats.tables import config_text, survey_table

    sections = {"terminal": terminal}
    if ships:
        beside = ships.absolute().parent == config.absolute().parent
        sections["ships"] = {"file": ships.name if beside else str(ships.absolute())}
    survey = survey_table(source, Config(sections=sections, source=str(config)))
    _write(config.parent, {config: f"{config_text(survey)}\n{_other_settings()}"})
    if survey.instance is None:
        raise InputError(f"{survey.error}\nwrote {config} with what could be found; complete it")
    calls, gone = len(survey.instance.vessels), len(survey.skipped) + len(survey.unselected)
    lines = [f"Wrote {config}, which reads {calls:,} of {counted(calls + gone, 'call')}."]
    lines += gaps.summary(attrs.evolve(survey.instance, vessels=(), scenarios=()))
    lines += [note.removeprefix(f"{survey.source}: ") for note in survey.doubts]
    lines += [f"The date {survey.date_example}."] if survey.date_example else []
    if survey.guesses:
        lines.append("Check these guesses in it:\n")
        lines += [f"  {guess.setting} = {guess.value}: {guess.reason}" for guess in survey.guesses]
    first, last = survey.arrivals or (datetime.min, datetime.max)
    is_current = first - datetime.now() < timedelta(days=7) and datetime.now() < last
    return "\n".join(lines), "" if is_current else f"{survey.instance.horizon.start:%Y-%m-%dT%H:%M}"


def _sample(name: str) -> str:
    return (resources.files(__package__) / "samples" / name).read_text(encoding="utf-8")


def _other_settings() -> str:
    """The sample's tables that have nothing to do with its ships, such as `[solve]`."""
    from quayplan.plugins.formats.tables.settings import SECTIONS

    blocks = _sample(_CONFIG).split("\n\n")
    heads = [re.search(r"^(?:# )?\[+(\w+)", block, re.MULTILINE) for block in blocks]
    return "\n\n".join(b for b, h in zip(blocks, heads, strict=True) if h and h[1] not in SECTIONS)


def _write(folder: Path, files: dict[Path, str]) -> None:
    from quayplan.files import disk

    try:
        for target in files:
            if target.is_symlink() or target.exists():
                raise InputError(f"{target}: exists already; move it, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}); name another") from None
    disk.write_files(files)
