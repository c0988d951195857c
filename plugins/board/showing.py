"""A checked plan as the page needs it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from quayplan import Call, InputError, Vessel
from quayplan.domain import display, gaps
from quayplan.domain.changes import changes_between, in_words
from quayplan.domain.choices import Flags
from quayplan.plugins.board import replies, saving
from quayplan.plugins.board.blocks import blocks_of, ids_of
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.drawing import steps_shown
from quayplan.plugins.board.locks import Locked, has_berthed, locks_of, now_of
from quayplan.plugins.board.obstacles import shortest_stays, without_locks
from quayplan.plugins.board.state import State, config_digest
from quayplan.plugins.formats.report import tables, wording
from quayplan.plugins.formats.report.view import View, Visit, runs
from quayplan.plugins.uncertainty.replanning.updating import calls_in_force
from quayplan.plugins.uncertainty.updates import Scale


def shown(board: Board) -> replies.Shown:
    with board.lock:
        history, status = board.history, board.status()
        state, before = history.state(), history.state(-1)
        undo, redo = history.label(0) if before else None, history.label(1)
        saved, surveying = history.recall("saved_digest"), history.recall("upload") is not None
    skipped = state.instance.skipped if state else ()
    return replies.Shown(
        status=status,
        title=state.instance.name if state else None,
        week=_week(board, state, before) if state and state.plan else None,
        reason=state.reason if state else "",
        skipped=[f"{f'{r.vessel} ({r.row})' if r.vessel else r.row}: {r.reason}" for r in skipped],
        notes=[*state.warnings * (state.opens or not before), *state.notes] if state else [],
        undo=undo,
        redo=redo,
        saved=bool(state and saved and saved == saving.digest(state)),
        surveying=surveying,
        config_changed=bool(state and state.read_under != config_digest(board.config)),
    )


def _week(board: Board, state: State, before: State | None) -> replies.Week:
    view, blocks = board.view(state), blocks_of(state.instance)
    return replies.Week(
        scope=wording.scope(view),
        cost=view.plan.cost.total,
        tiles=[replies.Tile(**tile._asdict()) for tile in tables.tiles(view)],
        grid=_grid(view),
        ships=_ships(view, state),
        scenarios=_table(tables.scenarios(view) if view.buffered else tables.Table((), ())),
        shifts=_table(tables.gangs(view)),
        blocks=blocks,
        block_ids=ids_of(blocks),
        last_change=_last_change(board, before, state) if before else None,
    )


def _last_change(board: Board, before: State, state: State) -> replies.Difference | None:
    if state.opens or before.plan is None:
        return None
    change = difference(state.label, before, state)
    # The plan before may fail its check under a config that has changed since.
    with suppress(InputError):
        views = board.view(before), board.view(state)
        if change.cost_before is not None and all(view.buffered for view in views):
            old, new = (v.costs.own[0] + max(v.costs.by_scenario) for v in views)
            change.worst_scenario = old, new
    return change


def scenario(view: View, number: int) -> replies.Scenario:
    shifts, details = tables.gangs(view.in_scenario(number)), wording.details(view)[number]
    calls = [
        replies.ScenarioCall(
            vessel=visit.vessel.id,
            box=_box(visit.vessel, visit.call),
            delay=_delay(view, visit),
            details=facts(wording.RECOVERY_HEADS, details[visit.number]),
        )
        for visit in view.visits[number]
    ]
    name = view.instance.stages[number].id
    return replies.Scenario(number=number, id=name, calls=calls, shifts=_table(shifts))


def facts(heads: Sequence[str], values: Sequence[str]) -> list[tuple[str, str]]:
    """Those that have a value, but for the ship's name."""
    return [pair for pair in zip(heads, values, strict=True) if pair[1]][1:]


def _delay(view: View, visit: Visit) -> str:
    delays = {"waits {}": visit.waiting, "{} late": visit.lateness}
    return ", ".join(text.format(wording.length(view, n)) for text, n in delays.items() if n)


def _table(table: tables.Table) -> replies.Table:
    rows = [[cell if isinstance(cell, str) else cell.text for cell in row] for row in table.rows]
    return replies.Table(heads=list(table.heads), rows=rows)


def _grid(view: View) -> replies.Grid:
    instance, choices = view.instance, view.choices
    instants = range(instance.horizon.total_steps + 1)
    rows = [row.tobytes() for row in choices.closed] if choices.uses("closed") else []
    return replies.Grid(
        sections=instance.terminal.sections,
        section_metres=instance.terminal.section_metres,
        cranes=instance.terminal.cranes,
        step_minutes=instance.horizon.step_minutes,
        steps=steps_shown(view),
        cycle=choices.period if choices.cyclic else None,
        now=now_of(instance),
        times=[display.instant(instance, step) for step in instants],
        dates=[f"{view.wall_clock(s):%Y-%m-%dT%H:%M}" for s in instants] if view.dated else None,
        closed=[
            replies.Box(position=low, length=high - low, start=start, departure=end)
            for start, end, row in runs(rows)
            for low, high, closed in runs(row)
            if closed
        ],
    )


def _ships(view: View, state: State) -> list[replies.Ship]:
    instance, locks = state.instance, locks_of(state.instance)
    stage = instance.stages[view.replanned]
    steps_a_move = Scale(instance, view.problem.config).workload(1)
    free = without_locks(view)
    visits = {visit.vessel.id: visit for visit in view.visits[0]}

    def limits(number: int) -> replies.Limits:
        return replies.Limits(
            earliest_start=int(free.choices.earliest_start[stage.index, number]),
            latest_end=min(
                int(free.choices.latest_end[stage.index, number]), instance.horizon.total_steps
            ),
            positions=_barred(free.choices.may_berth[number]),
            starts=_barred(free.choices.may_start[number]),
            stays=list(runs(shortest_stays(free, stage.index, number))),
        )

    def ship(vessel: Vessel) -> replies.Ship:
        visit, lock = visits.get(vessel.id), locks.get(vessel.id, Locked())
        return replies.Ship(
            id=vessel.id,
            number=visit.number if visit else None,
            box=_box(vessel, visit.call) if visit else None,
            limits=limits(visit.number) if visit else None,
            arrival=stage.arrivals[instance.index[vessel.id]],
            due_out=vessel.expected_end,
            moves=round(stage.workloads[instance.index[vessel.id]] / steps_a_move),
            min_cranes=vessel.min_cranes,
            max_cranes=vessel.max_cranes,
            berth_locked=lock.position is not None,
            time_locked=lock.start is not None,
            berthed=has_berthed(instance, vessel.id),
            delay=_delay(view, visit) if visit else "",
            assumed=gaps.assumed_values(vessel),
        )

    return [ship(vessel) for vessel in (*view.left_out, *(v.vessel for v in view.visits[0]))]


def _barred(allowed: Flags) -> list[tuple[int, int]]:
    return [(low, high) for low, high, may in runs(allowed.tobytes()) if not may]


def _box(vessel: Vessel, call: Call) -> replies.Box:
    return replies.Box(
        position=call.position, length=vessel.length, start=call.start, departure=call.departure
    )


def difference(
    title: str, before: State, after: State, costs: Mapping[str, float] | None = None
) -> replies.Difference:
    """Who moves, and what that costs. The two may have different ships and rules."""
    assert before.plan is not None
    assert after.plan is not None
    old, new = before.instance, after.instance
    calls = calls_in_force(old, before.plan), calls_in_force(after.instance, after.plan)
    changes = [
        replies.Changed(
            vessel=name,
            text="left out" if name in after.plan.left_out else in_words(new, change),
            why=after.why.get(name, ""),
            before=_box(old.vessels[old.index[name]], was) if was else None,
            after=_box(new.vessels[new.index[name]], now) if now else None,
            moved=not (was and now and was.slot == now.slot),
            cost=costs.get(name) if costs else None,
        )
        for change in changes_between(*calls)
        for name, was, now in [change]
        if not (was and now and was.same_work(now))
    ]
    # A re-plan takes the future as certain, so its cost is of another kind.
    alike = (now_of(old) is None) == (now_of(after.instance) is None)
    left_out = [name for name in after.plan.left_out if name not in before.plan.left_out]
    brought_back = [name for name in before.plan.left_out if name in calls[1]]
    alike = alike and not left_out and not brought_back
    levels = before.plan.service_level, after.plan.service_level
    return replies.Difference(
        title=title,
        cost_before=before.plan.cost.total if alike else None,
        cost_after=after.plan.cost.total,
        service_level=levels if now_of(after.instance) is None else None,
        changes=changes,
        left_out=left_out,
        brought_back=brought_back,
        notes=list(after.warnings),
    )
