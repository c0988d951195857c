"""A planner's private copy of the plan, for trying edits. It is kept in memory alone."""

from collections.abc import Callable
from typing import cast

import attrs
from fastapi import APIRouter

from quayplan import Config, InputError
from quayplan.plugins.board import requests
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.edits import still_fits
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import Shared, done, own_draft
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.history import AUTHOR, Head, History
from quayplan.plugins.running.log import newly_sailed
from quayplan.plugins.running.steps import NextStep, Step

api = APIRouter()


class _Sketch(Folder):
    """It has the real folder's config and log, and writes no file."""

    def __init__(self, real: Folder, first: Step) -> None:
        self.path, self.notes, self.history = real.path, [], History(None)
        self._real, self._after = real, real.head.step
        self.history.push(attrs.evolve(first, changes=None, opens=True), 0)

    def config(self) -> Config:
        return self._real.config()

    def next_step(self, config: Config, after: int) -> NextStep:
        log = self._real.next_step(config, self._after).log
        return NextStep(self.history.step(after), config, log)

    def _config_text(self) -> None:
        return None

    def _commit(self, revision: int, change: Callable[[], object], config_text: str | None) -> Head:
        with self.history.changing():
            self.history.refuse_if_changed(revision)
            change()
            return self.head


class Draft(Board):
    def __init__(self, real: Board) -> None:
        real.wait_until_settled()
        with real.lock:
            self._real, self._base = real, real.folder.head
            self._first, _ = real.planned()
            super().__init__(_Sketch(real.folder, self._first))
        self._edits: dict[int, Edited] = {}

    def _push_edit(self, step: Step, head: Head, edited: Edited) -> Head:
        head = super()._push_edit(step, head, edited)
        self._edits[head.step] = edited
        return head

    def apply(self, revision: int) -> None:
        """As one step. If the plan has changed meanwhile, the edits are planned again on it."""
        self.wait_until_settled()
        with self.lock:
            self.refuse_stale(revision)
            step, _ = self.planned()
            links = self.history.links(self.folder.head.step)[-2::-1]
            entries = [entry for link in links for entry in self.history.entries(link.number)]
        if not links:
            raise InputError("The draft has no edits.")
        label, real = f"Apply a draft: {'; '.join(link.label for link in links)}", self._real
        with real.lock:
            real.await_turn()
            head = real.folder.head
            if head.step == self._base.step:
                sailed = newly_sailed(self._first.record, step.record, step.instance)
                whole = attrs.evolve(
                    step, label=label, entries=tuple(entries), logged=sailed, why={}
                )
                return real.adopt(whole, head)
            made = [self._edits.get(link.number, Edited(link.label, ())) for link in links]
            for edited in made:
                if not still_fits(edited, self._first, real.planned()[0]):
                    fault = f'"{edited.label}" no longer fits. Undo that, or discard the draft.'
                    raise real.history.conflict(self._base.revision, fault)
            together = Edited(label, tuple(edit for edited in made for edit in edited.edits))
            answered = real.begin_edit(together, head)
        return answered.result()


@api.post("/draft")
def begin_draft(board: Shared) -> Answer:
    """Gives the sender a private copy of the plan. Requests reach it with `draft=true`."""
    if AUTHOR.get() not in board.drafts:
        board.drafts[AUTHOR.get()] = Draft(board)
    return done(own_draft(board))


@api.post("/draft/apply")
def apply_draft(board: Shared, sent: requests.Revision) -> Answer:
    """Makes the draft's edits in the plan in force, as one step. The revision is the draft's."""
    cast(Draft, own_draft(board)).apply(sent.revision)
    return discard_draft(board)


@api.delete("/draft")
def discard_draft(board: Shared) -> Answer:
    if draft := board.drafts.pop(AUTHOR.get(), None):
        draft.cancel()
    return done(board)
