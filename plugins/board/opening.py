"""Opens a board on the command's input, or where the last run left it."""

import hashlib
from pathlib import Path
from typing import Any

import attrs

from quayplan import Config, InputError, Instance, read_instance
from quayplan.domain.instance import LABELS
from quayplan.extension.registry import Registry
from quayplan.files import disk, forms
from quayplan.plugins.board import uploads
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.folder import finish_update
from quayplan.plugins.board.state import State, config_digest
from quayplan.plugins.formats.tables import survey_table


def open_board(source: Path | None, config: Config, folder: Path) -> Board:
    Registry(config)
    instance = _read(source, config) if source else None
    board = Board(config, folder, source)
    board.history.inspect()
    finish_update(board.history, folder, config)
    if source is None:
        board.resume()
        return board
    content = _text(instance) if instance else disk.read_bytes(source)
    origin, known = _origin(content, config), board.history.recall("origin")
    # Earlier releases read no labels, and damage may have taken the origin.
    earlier = instance and _origin(_text(_unlabelled(instance)), config)
    if (known and known in (origin, earlier)) or (
        board.history.damage and board.history.place and not known
    ):
        board.history.remember(origin=origin)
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


def _origin(content: bytes, config: Config) -> str:
    return hashlib.sha256(content).hexdigest() + config_digest(config)


def _text(instance: Instance) -> bytes:
    return forms.to_json(forms.instance_to_data(instance)).encode()


def _unlabelled(instance: Instance) -> Instance:
    blank: dict[str, Any] = dict.fromkeys(LABELS, "")
    return attrs.evolve(instance, vessels=[attrs.evolve(v, **blank) for v in instance.vessels])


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
