"""A checked plan as the page needs it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from quayplan import Call, InputError, Vessel
from quayplan.domain import delays, display, gaps
from quayplan.domain.changes import Change, changes_between, in_words
from quayplan.domain.choices import Flags
from quayplan.plugins.board import publishing, replies, saving, updates, uploads
from quayplan.plugins.board.blocks import blocks_of, ids_of
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.drawing import steps_shown
from quayplan.plugins.board.locks import Locked, locks_of
from quayplan.plugins.board.obstacles import shortest_stays, without_locks
from quayplan.plugins.board.state import State, config_digest
from quayplan.plugins.formats.report import tables, wording
from quayplan.plugins.formats.report.chart import strips
from quayplan.plugins.formats.report.shifts import shifts as shifts_of
from quayplan.plugins.formats.report.view import View, Visit, runs
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.uncertainty.updates import Scale


def shown(board: Board) -> replies.Shown:
    with board.lock:
        history, status = board.history, board.status()
        state, before = board.state(), None
        undo, redo = history.label(0) if history.label(-1) else None, history.label(1)
        with suppress(InputError):  # it may need a plugin that the config no longer loads
            before = board.state(-1)
        forms = {state, history.state()}
        saved, surveying = history.recall("saved_digest"), history.recall("upload") is not None
        files, stamp = history.recall("saved_files"), uploads.stamp(history)
    skipped = state.instance.skipped if state else ()
    return replies.Shown(
        status=status,
        title=state.instance.name if state else None,
        week=_week(board, state, before, status) if state and state.plan else None,
        reason=state.reason if state else "",
        skipped=[f"{f'{r.vessel} ({r.row})' if r.vessel else r.row}: {r.reason}" for r in skipped],
        notes=[*state.warnings * (state.opens or not before), *state.notes] if state else [],
        undo=undo,
        redo=redo,
        saved=bool(state and saved and any(saved == saving.digest(s) for s in forms if s))
        and saving.is_intact(board.folder, files),
        surveying=surveying,
        survey_stamp=stamp,
        damage=history.damage,
        config_changed=bool(state and state.read_under != config_digest(board.config))
        and not board.has_own_config,
    )


def _week(board: Board, state: State, before: State | None, status: replies.Status) -> replies.Week:
    view, blocks = board.view(state), blocks_of(state.instance)
    last = publishing.last_edition(board.history)
    pending = publishing.edition_of(state, view, last) if last else None
    return replies.Week(
        published=last.stamp if last else "",
        unpublished=len(pending.amendments) if pending and pending is not last else 0,
        scope=wording.scope(view),
        cost=view.plan.cost.total,
        tiles=[replies.Tile(**tile._asdict()) for tile in tables.tiles(view)],
        grid=_grid(view),
        ships=_ships(view, state),
        scenarios=_table(tables.scenarios(view) if view.buffered else tables.Table((), ())),
        shifts=_table(tables.gangs(view)),
        rule_costs=[(name, wording.money(cost)) for name, cost in display.rule_costs(view.plan)],
        quantities=_table(tables.quantities(view)),
        strips_width=strips.width(view),
        shift_steps=[(shift.start, shift.end) for shift in shifts_of(view)],
        running=bool(state.ledger),
        blocks=blocks,
        block_ids=ids_of(blocks),
        last_change=_last_change(board, before, state, status.provisional) if before else None,
    )


def _last_change(
    board: Board, before: State, state: State, provisional: bool
) -> replies.Difference | None:
    if state.opens or before.plan is None:
        return None
    if state.changes:
        return _of_an_update(before, state)
    change = difference(board, state.label, before, state)
    change.provisional = provisional
    if not (state.settled or provisional):
        change.notes.append("The search was cut short, so this plan may cost more than it need.")
    # The plan before may fail its check under a config that has changed since.
    with suppress(InputError):
        views = board.view(before), board.view(state)
        if change.cost_before is not None and all(view.buffered for view in views):
            old, new = (v.costs.own[0] + max(v.costs.by_scenario) for v in views)
            change.worst_scenario = old, new
    return change


def _of_an_update(before: State, state: State) -> replies.Difference:
    assert state.plan is not None
    old, new = before.whole_calls(state.instance), state.whole_calls()
    changes = [
        replies.Changed(
            vessel=name,
            label=change.name,
            text=change.text,
            why=change.why,
            before=_box(*old[name]) if change.before and name in old else None,
            after=_box(*new[name]) if change.after else None,
            moved=True,
        )
        for change in updates.changes_of(state).plan
        for name in [change.vessel]
    ]
    return replies.Difference(
        title=state.label,
        cost_before=None,
        cost_after=state.plan.cost.total,
        service_level=None,
        changes=changes,
        notes=list(state.warnings),
    )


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
    quantities = _table(tables.quantities(view.in_scenario(number)))
    return replies.Scenario(
        number=number, id=name, calls=calls, shifts=_table(shifts), quantities=quantities
    )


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
    rows = [] if view.closed is None else [row.tobytes() for row in view.closed]
    return replies.Grid(
        sections=instance.terminal.sections,
        section_metres=instance.terminal.section_metres,
        cranes=instance.terminal.cranes,
        step_minutes=instance.horizon.step_minutes,
        steps=steps_shown(view),
        cycle=choices.period if choices.cyclic else None,
        now=view.now,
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
    steps_a_move = Scale(instance, view.problem.config).workload(1)
    free = without_locks(view)

    def limits(visit: Visit) -> replies.Limits:
        number, choices = visit.number, free.choices
        past = len(visit.vessel.berthed.cranes) if visit.vessel.berthed else 0
        return replies.Limits(
            earliest_start=max(int(choices.earliest_start[0, number]), instance.now),
            latest_end=min(int(choices.latest_end[0, number]), instance.horizon.total_steps),
            positions=_barred(choices.may_berth[number]),
            starts=_barred(choices.may_start[number]),
            stays=[(low, high, past + n) for low, high, n in runs(shortest_stays(free, number))],
        )

    def ship(vessel: Vessel, visit: Visit | None = None) -> replies.Ship:
        sailed = bool(visit and visit.sailed)
        berthed = sailed or vessel.alongside
        lock = Locked() if berthed else locks.get(vessel.id, Locked())
        return replies.Ship(
            id=vessel.id,
            label=vessel.label,
            number=visit.number if visit else None,
            box=_box(vessel, visit.call) if visit else None,
            limits=limits(visit) if visit and not sailed else None,
            arrival=vessel.expected_start,
            due_out=vessel.expected_end,
            moves=round((vessel.workload + (vessel.work_done or 0)) / steps_a_move),
            min_cranes=vessel.min_cranes,
            max_cranes=vessel.max_cranes,
            berth_locked=lock.position is not None,
            time_locked=lock.start is not None,
            berthed=berthed,
            sailed=sailed,
            delay=_delay(view, visit) if visit else "",
            assumed=gaps.assumed_values(vessel),
            promised="" if berthed else _promised(view, vessel.id),
        )

    return [*map(ship, view.left_out), *(ship(visit.vessel, visit) for visit in view.week)]


def _promised(view: View, name: str) -> str:
    instance, call, parts = view.instance, view.plan.baseline.get(name), []
    promises = next((rule.data for rule in view.problem.rules if rule.name == PROMISES), ())
    for promise in (promise for promise in promises if promise.vessel == name):
        if (position := promise.position) is not None:
            kept = call is not None and call.position == position
            parts.append((f"the berth at {display.place(instance, position)}", kept))
        if (start := promise.kept_start(instance)) is not None:
            kept = call is not None and call.start == start
            parts.append((f"to berth {display.instant(instance, start)}", kept))
    return ", and ".join(text + " (not kept)" * (not kept) for text, kept in parts)


def _barred(allowed: Flags) -> list[tuple[int, int]]:
    return [(low, high) for low, high, may in runs(allowed.tobytes()) if not may]


def _box(vessel: Vessel, call: Call) -> replies.Box:
    return replies.Box(
        position=call.position, length=vessel.length, start=call.start, departure=call.departure
    )


def difference(
    board: Board, title: str, before: State, after: State, costs: Mapping[str, float] | None = None
) -> replies.Difference:
    """Who moves, and what that costs. The two may have different ships and rules."""
    assert before.plan is not None
    assert after.plan is not None
    old, new = before.whole_calls(), after.whole_calls()
    calls = [{name: call for name, (_, call) in ships.items()} for ships in (old, new)]
    left_out = [name for name in after.plan.left_out if name not in before.plan.left_out]
    brought_back = [name for name in before.plan.left_out if name in new]

    def said(change: Change) -> str:
        if change.after and change.vessel in brought_back:
            start = display.instant(after.instance, change.after.start)
            return f"is back: {start}, at {display.place(after.instance, change.after.position)}"
        return "left out" if change.vessel in left_out else in_words(after.instance, change)

    changes = [
        replies.Changed(
            vessel=name,
            label=(after if name in new else before).instance.label(name),
            text=said(change),
            why=after.why.get(name, ""),
            before=_box(*old[name]) if name in old else None,
            after=_box(*new[name]) if name in new else None,
            moved=change.moved,
            cost=costs.get(name) if costs else None,
        )
        for change in changes_between(*calls)
        if not change.only_names
        for name in [change.vessel]
    ]
    # A cost counts from now on.
    same_time = _now(before) == _now(after)
    alike = same_time and not left_out and not brought_back
    levels = before.plan.service_level, after.plan.service_level
    return replies.Difference(
        title=title,
        figures=_figures(board, before, after) if same_time else [],
        cost_before=before.plan.cost.total if alike else None,
        cost_after=after.plan.cost.total,
        service_level=levels if alike else None,
        changes=changes,
        left_out=left_out,
        brought_back=brought_back,
        notes=list(after.warnings),
    )


def _now(state: State) -> object:
    horizon = state.instance.horizon
    return horizon.start, horizon.now


def _figures(board: Board, *states: State) -> list[tuple[str, str, str]]:
    def values(state: State) -> list[str]:
        assert state.plan is not None
        found = delays.punctuality(board.choices(state), state.plan)
        spans = found.waiting, found.terminals, found.lines_own
        on_time = f"{found.on_time} of {found.calls}"
        return [on_time, *(display.span(state.instance, steps) for steps in spans)]

    names = ("On time", "Waiting", "Terminal's delay", "Lines' own delay")
    old, new = map(values, states)
    return list(zip(names, old, new, strict=True))
