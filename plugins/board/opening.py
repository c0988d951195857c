"""Opens a board on the command's input, or where the last run left it."""

import hashlib
from pathlib import Path

import attrs

from quayplan import Config, InputError, Instance, read_instance
from quayplan.extension.registry import Registry
from quayplan.files import disk, forms
from quayplan.plugins.board import uploads
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.state import State, config_digest
from quayplan.plugins.formats.tables import survey_table


def open_board(source: Path | None, config: Config, folder: Path) -> Board:
    Registry(config)
    instance = _read(source, config) if source else None
    board = Board(config, folder, source)
    if source is None:
        board.resume()
        return board
    text = forms.to_json(forms.instance_to_data(instance)).encode() if instance else None
    content = text or disk.read_bytes(source)
    origin = hashlib.sha256(content).hexdigest() + config_digest(config)
    if origin == board.history.recall("origin"):
        board.resume()
    elif instance:
        again = board.history.state() is not None
        changed = "The input or its config changed, and was read afresh. Undo leads to your edits."
        state = State(
            label=f"Open {source.name}",
            instance=attrs.evolve(instance, name=instance.name or source.stem, source=""),
            notes=(*[changed] * again, *instance.notes),
        )
        board.open(state, origin=origin)
    else:
        uploads.keep(board, source.name, content, origin=origin)
        board.resume()
    return board


def _read(source: Path, config: Config) -> Instance | None:
    """None for a table that needs corrections or settings, which the board then asks for."""
    try:
        return read_instance(source, config)
    except InputError as error:
        disk.read_bytes(source)  # a missing file matters more than a missing setting
        try:
            survey = survey_table(source, config)
        except InputError:
            raise error from None
        if survey.instance or survey.missing or survey.bad_cells:
            return None
        raise
