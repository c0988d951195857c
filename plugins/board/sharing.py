"""Whether an edit still fits the plan, if that has changed since its sender saw it."""

import attrs

from quayplan.plugins.record import edits
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.record.record import Record
from quayplan.plugins.running.steps import Step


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
