"""The edit of the record that each request asks for, and whether it fits a later plan."""

import hashlib
from typing import Any

import attrs

from quayplan import Config, InputError, Instance
from quayplan.plugins.board import requests, settings
from quayplan.plugins.board.obstacles import obstacle
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record import blocks, edits
from quayplan.plugins.record.editor import Edited, Editor
from quayplan.plugins.record.record import Record
from quayplan.plugins.running.configuring import with_settings
from quayplan.plugins.running.steps import Step

_RULES = {
    "closure": "closures",
    "outage": "crane_outages",
    "stoppage": "stoppages",
    "gangs": "gang_limits",
}


def editor_of(step: Step, config: Config) -> Editor:
    calls = step.plan.baseline if step.plan else {}
    return Editor(step.record, step.instance, calls, with_settings(config, step.record.settings))


def edited_by(request: requests.Edit, step: Step, view: View, config: Config) -> Edited:
    """Most kinds of request are the editor's method of that name, with its keywords."""
    editor = editor_of(step, config)
    values = request.model_dump(exclude={"kind"}, exclude_none=True)
    match request:
        case requests.Adjust():
            return settings.changed(step, config, request.values)
        case requests.Reopen():
            return editor.unblock(*_block(step.instance, request.block))
        case requests.Period():
            return editor.block(_RULES[request.kind], values)
        case requests.SetNow():
            return editor.move_on(request.now)
        case requests.Change(length=float(metres)):
            values["length"] = f"{metres:f} m"
    edited: Edited = getattr(editor, request.kind)(**values)
    if isinstance(request, requests.Move):
        position = editor.entries.place(request.position, "position")
        start = editor.grid.step_up(editor.entries.time(request.start, "time"))
        if reason := obstacle(view, request.vessel, position, start):
            raise InputError(reason)
    return edited


def block_texts(instance: Instance) -> list[str]:
    return [blocks.in_words(instance, *block) for block in blocks.blocks_of(instance)]


def block_ids(texts: list[str]) -> list[str]:
    """Equal blocks share an id, which changes once one of them is removed."""
    counted = (f"{texts.count(words)} {words}" for words in texts)
    return [f"b{hashlib.sha256(text.encode()).hexdigest()[:10]}" for text in counted]


def _block(instance: Instance, block: int | str) -> tuple[str, Any]:
    """By its id or its place. That may come as text, as any number in a request may."""
    entries = blocks.blocks_of(instance)
    places = {str(place): place for place in range(len(entries))}
    places |= {name: place for place, name in enumerate(block_ids(block_texts(instance)))}
    if str(block) not in places:
        raise InputError("That closure or outage is not on the board; take one of those that are.")
    return entries[places[str(block)]]


def still_fits(edited: Edited, seen: Step, current: Step) -> bool:
    """It does if what it is about is as it was. Edits are in dates and metres, so they travel."""
    old, new = seen.record, current.record
    same_quay = seen.instance.terminal == current.instance.terminal and old.settings == new.settings
    if not (same_quay and current.plan and bool(old.week) == bool(new.week)):
        return False
    if old.week and seen.instance.horizon != current.instance.horizon:
        return False
    if not edited.edits or any(isinstance(edit, edits.MoveOn) for edit in edited.edits):
        return False
    if edited.subject is not None:
        return _of_call(old, edited.subject) == _of_call(new, edited.subject)
    rules = [edit.rule for edit in edited.edits if isinstance(edit, edits.Enter | edits.Remove)]
    return old.now == new.now and all(old.rules.get(r) == new.rules.get(r) for r in rules)


def _of_call(record: Record, name: str) -> object:
    if (call := record.calls.get(name)) is None:
        return None
    pins = [pin for pin in record.rules.get("pins", ()) if pin["vessel"] == name]
    return attrs.evolve(call.row, row=""), call.past, call.withdrawn, call.remark, pins
