"""The edit of the record that each request asks for."""

import hashlib
from typing import Any

from quayplan import Config, InputError, Instance
from quayplan.plugins.board import requests, settings
from quayplan.plugins.board.obstacles import obstacle
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record import blocks
from quayplan.plugins.record.editor import Edited, Editor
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
    editor, values = (
        editor_of(step, config),
        request.model_dump(exclude={"kind"}, exclude_none=True),
    )
    match request:
        case requests.Move():
            edited = editor.move(**values)
            position = editor.entries.place(request.position, "position")
            start = editor.grid.step_up(editor.entries.time(request.start, "time"))
            if reason := obstacle(view, request.vessel, position, start):
                raise InputError(reason)
            return edited
        case requests.Lock():
            return editor.lock(**values)
        case requests.Change():
            if isinstance(request.length, float):
                values["length"] = f"{request.length:f} m"
            return editor.change(**values)
        case requests.Add():
            return editor.add(**values)
        case requests.Cancel():
            return editor.cancel(**values)
        case requests.Restate():
            return editor.restate(**values)
        case requests.Remark():
            return editor.remark(**values)
        case requests.Guarantee():
            return editor.guarantee(request.vessel, request.hours)
        case requests.Adjust():
            return settings.changed(step, config, request.values)
        case requests.Reopen():
            return editor.unblock(*_block(step.instance, request.block))
        case requests.SetNow():
            return editor.move_on(**values)
    return editor.block(_RULES[request.kind], values)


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
