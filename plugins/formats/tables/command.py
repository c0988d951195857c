"""`quayplan init`."""

import re
import shlex
import sys
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from quayplan.domain.words import counted, printable
from quayplan.errors import InputError

_CALLS, _CONFIG = "calls.csv", "terminal.toml"


def init(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Default: the current one.", show_default=False)
    ] = Path(),
    source: Annotated[
        Path | None,
        Option("--from", metavar="FILE", help="Your own table of calls, to write the config for."),
    ] = None,
    lengths: Annotated[
        Path | None, Option(metavar="FILE", help="With --from: a table of ships' lengths.")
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
    registers = {name: file for name, file in (("lengths", lengths), ("ships", ships)) if file}
    if source is None and (registers or terminal):
        flags = "--lengths, --ships, --quay-metres and --cranes"
        raise InputError(f"{flags} go with --from; add --from FILE")
    if source is None:
        _write(folder, {table: _sample(_CALLS), config: _sample(_CONFIG)})
        told = f"Wrote {table} and {config}. Plan them with:"
    else:
        told = _from_table(source, config, registers, terminal)
    words = [str(table), "--config", str(config)]
    words = [f"./{w}" if w.startswith("-") and w != "--config" else w for w in words]
    words += (
        ["--out", str(folder / "report.html")] if source and source.name != "report.html" else []
    )
    print(printable(f"{told}\n\n    {_typed(['quayplan', 'solve', *words])}"))


def _typed(words: list[str]) -> str:
    """As the platform's shell takes it. cmd.exe knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w.:/\\-]+", w) else f'"{w}"' for w in words)


def _from_table(
    source: Path, config: Path, registers: dict[str, Path], terminal: dict[str, Any]
) -> str:
    import attrs

    from quayplan.domain import gaps
    from quayplan.extension.config import Config
    from quayplan.plugins.formats.tables.surveying.config_text import config_text
    from quayplan.plugins.formats.tables.surveying.surveyor import survey_table

    sections = {"terminal": terminal}
    for name, file in registers.items():
        beside = file.absolute().parent == config.absolute().parent
        sections[name] = {"file": file.name if beside else str(file.absolute())}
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
    return "\n".join([*lines, "\nThen plan with:"])


def _sample(name: str) -> str:
    return (resources.files(__package__) / "samples" / name).read_text(encoding="utf-8")


def _other_settings() -> str:
    """The sample's tables that have nothing to do with its ships, such as `[solve]`."""
    from quayplan.plugins.formats.tables.settings import SECTIONS

    blocks = _sample(_CONFIG).split("\n\n")
    heads = [re.search(r"^\[+(\w+)", block, re.MULTILINE) for block in blocks]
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
