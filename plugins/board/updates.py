"""An export on its way into the board's running plan, and what it changed."""

import json
from collections.abc import Mapping

import attrs

from quayplan import InputError
from quayplan.files.disk import HeldFile
from quayplan.files.plain_data import structure
from quayplan.plugins.board import folder, replies
from quayplan.plugins.board.board import Board, Conflict
from quayplan.plugins.board.state import State, config_digest
from quayplan.plugins.board.uploads import plain_name
from quayplan.plugins.running.changes import Changes
from quayplan.plugins.running.ledger import Ledger
from quayplan.plugins.running.news import title
from quayplan.solving.run import Run

_MOST_EDITS = 500
"""The last update is looked for among so many steps."""


def take(
    board: Board, revision: int, name: str, content: bytes, now: str | None, force: bool
) -> str:
    """Returns a sentence if nothing has changed."""
    export = HeldFile.of(plain_name(name), content)
    return _update(board, revision, folder.Request(export=export, now=now, force=force))


def correct(board: Board, revision: int, matches: Mapping[str, str]) -> str:
    """Make the last update again, with these matches besides any earlier ones."""
    with board.lock:
        state = board.state()
        if obstacle := _why_not_correctable(board, state):
            raise InputError(obstacle)
        kept, content = (board.history.recall(name) for name in ("export_facts", "export"))
    assert state is not None
    assert state.ledger is not None
    facts = json.loads(kept)
    request = folder.Request(
        export=HeldFile.of(facts["name"], content),
        now=state.ledger["now"],
        matches=facts["matches"] | dict(matches),
        force=True,
    )
    return _update(board, revision, request)


def _update(board: Board, revision: int, request: folder.Request) -> str:
    export = request.export
    assert isinstance(export, HeldFile)
    config, iterations = board.config, board.config.solve.iterations
    config = config.with_own_limits(folder.TIME_LIMIT).overridden(iterations=iterations)
    with board.changing(revision, f"Taking in {export.name}", folder.TIME_LIMIT) as job:
        state = board.state()
        as_read = state is not None and state.read_under == config_digest(config)
        own = (board.has_own_config or not config.source) and not as_read
        run = Run.start(config, job.hear, job.stop)
        step = folder.prepare(attrs.evolve(request, own_config=own), board.history, run)
        result = step.update.result
        if step.state:
            board.view(step.state)
        with board.lock:
            if job.cancelled:
                raise Conflict("The board was changed meanwhile, so the export was not taken in.")
            if result.plan is None:
                raise InputError(result.refusal.text if result.refusal else result.reason)
            folder.commit(step, board.history, board.folder)
            if step.state or not _is_kept(board, state):
                _keep(board, export, request.matches)
            board.touch()
    return str(step.update) if step.update.repeated else ""


def _keep(board: Board, export: HeldFile, matches: Mapping[str, str]) -> None:
    """The export, so that its matches can be corrected."""
    facts = {"name": export.name, "of": _digest(board.state()), "matches": matches}
    board.history.remember(export=export.content, export_facts=json.dumps(facts))


def _digest(state: State | None) -> str | None:
    return str(state.ledger["exports"][-1]) if state and state.ledger else None


def _is_kept(board: Board, state: State | None) -> bool:
    kept = board.history.recall("export_facts")
    return bool(
        kept and board.history.recall("export") and json.loads(kept)["of"] == _digest(state)
    )


def _why_not_correctable(board: Board, state: State | None) -> str:
    if state is None or not state.ledger:
        return "No export has been taken in yet."
    if not state.changes:
        return "To correct a match, first undo the edits since this update."
    if not _is_kept(board, state):
        return "To correct a match, first give this export to Update again, with the same time."
    return ""


def last_update(board: Board) -> replies.Updated:
    """The latest one, even if the plan was edited since."""
    with board.lock:
        history, shown = board.history, board.state()
        offset = _offset_of_update(board) if shown and shown.ledger else None
        if offset is None or (state := history.state(offset)) is None:
            raise InputError("No export has been taken in yet.")
        before, obstacle = history.state(offset - 1), _why_not_correctable(board, shown)
        told = json.loads(history.recall("export_facts"))["matches"] if not obstacle else {}
    changes = changes_of(state)
    return replies.Updated(
        title=state.label,
        time=f"{changes.now:%a %d %b %Y %H:%M}",
        news=[
            replies.Said(
                vessel=each.vessel,
                label=each.name,
                kind=each.kind,
                text=each.text,
                row=each.row,
                assumed=each.assumed,
                corrected=each.row in told,
            )
            for each in changes.news
        ],
        plan=[
            replies.Replanned(
                vessel=each.vessel,
                label=each.name,
                text=each.text,
                why=each.why,
                promise_broken=each.promise_broken,
            )
            for each in changes.plan
        ],
        warnings=list(state.warnings),
        edits_since=-offset,
        known_calls=_known_calls(before),
        not_correctable=obstacle,
    )


def changes_of(state: State) -> Changes:
    data = {key: value for key, value in (state.changes or {}).items() if key != "format"}
    changes: Changes = structure(data, Changes, folder.HISTORY)
    return changes


def _offset_of_update(board: Board) -> int | None:
    # A label is far quicker to read than a state.
    for offset in range(0, -min(board.history.place, _MOST_EDITS), -1):
        label = board.history.label(offset) or ""
        if label.startswith("Update") and (state := board.history.state(offset)) and state.changes:
            return offset
    return None


def _known_calls(state: State | None) -> list[tuple[str, str]]:
    if state is None or not state.ledger:
        return [(vessel.id, vessel.label) for vessel in state.instance.vessels] if state else []
    ledger: Ledger = structure(state.ledger, Ledger, folder.HISTORY)
    return [
        (call.id, f"{title(call.row.name, call.row.voyages)}, {call.time:%a %d %b %H:%M}")
        for call in sorted(ledger.calls, key=lambda call: (call.standing == "sailed", call.time))
    ]


def log(board: Board, since: str | None, until: str | None) -> replies.Log:
    with board.lock:
        figures = folder.figures_in(board.history, since, until)
    return replies.Log(figures=figures.rows())
