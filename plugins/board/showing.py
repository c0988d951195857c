"""A checked plan as the page needs it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated

import attrs
from fastapi import APIRouter, Query

from quayplan import Call, InputError, Instance, Vessel
from quayplan.domain import delays, display, gaps
from quayplan.domain.changes import Change, changes_between, in_words
from quayplan.domain.choices import Flags
from quayplan.domain.delays import Punctuality
from quayplan.domain.grids import basis_of, on_grid_of
from quayplan.domain.past import whole_call
from quayplan.domain.words import counted, dated
from quayplan.plugins.board import replies, uploads
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.drawing import likely_of, steps_shown
from quayplan.plugins.board.edits import block_ids, block_texts
from quayplan.plugins.board.obstacles import shortest_stays, without_locks
from quayplan.plugins.board.replies import Answer, Table
from quayplan.plugins.board.routing import TheBoard
from quayplan.plugins.formats.report import tables, wording
from quayplan.plugins.formats.report.chart import strips
from quayplan.plugins.formats.report.shifts import shifts as shifts_of
from quayplan.plugins.formats.report.view import View, Visit, rectangles, runs
from quayplan.plugins.record.blocks import Locked, guarantees_of, locks_of
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Likely
from quayplan.plugins.running import publishing
from quayplan.plugins.running.planning import promises_of
from quayplan.plugins.running.steps import Step

api = APIRouter()
_PLAIN = {"listed": "another berth or departure than listed"}


def shown(board: Board) -> replies.Shown:
    with board.lock:
        history, status, head = board.history, board.status(), board.folder.head
        step, link = history.step(head.step), history.link(head.step)
        before = history.step(link.parent) if link else None
        undone = history.link(head.redo[0]) if head.redo else None
        saved, stamp = board.saved(), uploads.stamp(history)
        surveying, offered = history.recall("upload") is not None, history.recall("offered_name")
        latest = next(iter(history.noted(head.revision - 1)), None)
    skipped = step.instance.skipped if step else ()
    return replies.Shown(
        status=status,
        title=(step.instance.name or board.folder.path.resolve().name) if step else None,
        week=_week(board, step, before, status) if step and step.plan else None,
        reason=step.reason if step else "",
        skipped=[f"{f'{r.vessel} ({r.row})' if r.vessel else r.row}: {r.reason}" for r in skipped],
        notes=[*step.warnings * (step.opens or not before), *step.notes] if step else [],
        undo=step.label if step and before else None,
        redo=undone.label if undone else None,
        saved=bool(step and saved and (saved.instance, saved.plan) == (step.instance, step.plan)),
        surveying=surveying,
        survey_stamp=stamp,
        offered=offered or "",
        config_changed=bool(step and step.outdated(board.config)),
        step=head.step,
        by=latest.by if latest else "",
        last_entry=latest.text if latest else "",
    )


def _week(board: Board, step: Step, before: Step | None, status: replies.Status) -> replies.Week:
    view, blocks = board.view(step), block_texts(step.instance)
    last = publishing.last_edition(board.history)
    pending = publishing.edition_of(step, view, board.history) if last else None
    return replies.Week(
        published=last.stamp if last else "",
        unpublished=len(pending.amendments) if pending and pending != last else 0,
        scope=wording.scope(view),
        cost=view.plan.cost.total,
        tiles=tables.tiles(view),
        grid=_grid(view),
        ships=_ships(view, step),
        scenarios=Table.of(tables.scenarios(view)),
        shifts=Table.of(tables.gangs(view)),
        rule_costs=[
            (_PLAIN.get(name, name), wording.money(cost))
            for name, cost in display.rule_costs(view.plan)
        ],
        quantities=Table.of(tables.quantities(view)),
        strips_width=strips.width(view),
        shift_steps=[(shift.start, shift.end) for shift in shifts_of(view)],
        to_check=_to_check(board),
        running=step.record.exported is not None,
        blocks=blocks,
        block_ids=block_ids(blocks),
        last_change=last_change(board, before, step, status.provisional) if before else None,
    )


def _to_check(board: Board) -> int:
    link = board.folder.last_update()
    step = board.history.step(link.number) if link else None
    news = step.changes.news if step and step.changes else ()
    doubtful = (each for each in news if each.assumed or each.kind in ("conflict", "unreadable"))
    return len({each.vessel for each in doubtful if each.vessel})


def last_change(
    board: Board, before: Step, step: Step, provisional: bool
) -> replies.Difference | None:
    if step.opens or before.plan is None or step.plan is None:
        return None
    if step.changes:
        return replies.Difference(
            title=step.label,
            cost_after=step.plan.cost.total,
            changes=replanned(before, step),
            notes=list(step.warnings),
        )
    change = difference(board, step.label, before, step)
    change.provisional, change.burden = provisional, step.burden
    if not (step.settled or provisional):
        change.notes.append("The search was cut short, so this plan may cost more than it need.")
    # The plan before may fail its check under a config that has changed since.
    with suppress(InputError):
        views = board.view(before), board.view(step)
        if change.cost_before is not None and all(view.buffered for view in views):
            old, new = (v.costs.own[0] + max(v.costs.by_scenario) for v in views)
            change.worst_scenario = old, new
    return change


def replanned(before: Step | None, step: Step) -> list[replies.Changed]:
    """What the plan did in an update."""
    old, new = _whole_calls(before, step), _whole_calls(step, step)
    return [
        replies.Changed(
            vessel=change.vessel,
            label=change.name,
            text=change.text,
            why=change.why,
            before=_box(*old[change.vessel]) if change.before and change.vessel in old else None,
            after=_box(*new[change.vessel]) if change.after else None,
            moved=True,
            promise_broken=change.promise_broken,
        )
        for change in (step.changes.plan if step.changes else ())
    ]


@api.get("/scenario")
def scenario(
    board: TheBoard, number: Annotated[int, Query(ge=1, description="From 1.")]
) -> replies.Scenario | Answer:
    """The calls and the shifts of a scenario."""
    view = board.view(board.planned()[0])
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
    quantities = Table.of(tables.quantities(view.in_scenario(number)))
    return replies.Scenario(
        number=number, id=name, calls=calls, shifts=Table.of(shifts), quantities=quantities
    )


def facts(heads: Sequence[str], values: Sequence[str]) -> list[tuple[str, str]]:
    """Those that have a value, but for the ship's name."""
    return [pair for pair in zip(heads, values, strict=True) if pair[1]][1:]


def _delay(view: View, visit: Visit) -> str:
    delays = {"waits {}": visit.waiting, "{} late": visit.lateness}
    return ", ".join(text.format(wording.length(view, n)) for text, n in delays.items() if n)


def _grid(view: View) -> replies.Grid:
    instance, choices = view.instance, view.choices
    instants = range(instance.horizon.total_steps + 1)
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
            for start, end, low, high in rectangles(view.closed)
        ],
    )


def _ships(view: View, step: Step) -> list[replies.Ship]:
    instance, locks = step.instance, locks_of(step.instance)
    grid = Grid.of(instance, view.problem.config)
    free, hour = without_locks(view), 60 / instance.horizon.step_minutes
    likely, promises = likely_of(step), promises_of(instance)
    berths = {str(each.vessel): each.position for each in promises if each.position is not None}
    timed = (each for each in promises if each.start is not None)
    starts = {str(each.vessel): each.kept_start(instance) for each in timed}
    guarantees = {name: (pin.within or 0) / hour for name, pin in guarantees_of(instance).items()}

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
        call = step.record.calls[vessel.id]
        promised = Locked(berths.get(vessel.id), starts.get(vessel.id))
        return replies.Ship(
            id=vessel.id,
            label=vessel.label,
            number=visit.number if visit else None,
            box=_box(vessel, visit.call) if visit else None,
            limits=limits(visit) if visit and not sailed else None,
            arrival=vessel.expected_start if vessel.announced is None else vessel.announced,
            due_out=vessel.expected_end,
            moves=round(grid.moves(vessel.workload + (vessel.work_done or 0))),
            min_cranes=vessel.min_cranes,
            max_cranes=vessel.max_cranes,
            berth_locked=lock.position is not None,
            time_locked=lock.start is not None,
            berthed=berthed,
            sailed=sailed,
            delay=_delay(view, visit) if visit else "",
            assumed=gaps.assumed_values(vessel),
            promised="" if berthed else _in_words(view, vessel.id, promised),
            promised_position=promised.position,
            promised_start=promised.start,
            loa=call.row.loa if instance.terminal.section_metres else None,
            berth=(visit and display.berth_name(instance, vessel, visit.call)) or "",
            likely=_range(likely[vessel.id]) if vessel.id in likely else "",
            guarantee=None if berthed else guarantees.get(vessel.id),
            remark=call.remark.text if call.remark else "",
            remark_published=bool(call.remark and call.remark.published),
        )

    return [*map(ship, view.left_out), *(ship(visit.vessel, visit) for visit in view.week)]


def _range(likely: Likely) -> str:
    events = {"berths": likely.berths, "leaves": likely.leaves}
    return ", and ".join(
        f"{verb} {dated(low)} to {high:%a %H:%M}"
        for verb, (low, _, high) in events.items()
        if low < high
    )


def _in_words(view: View, name: str, promised: Locked) -> str:
    instance, call, parts = view.instance, view.plan.baseline.get(name), []
    if (position := promised.position) is not None:
        kept = call is not None and call.position == position
        parts.append((f"the berth at {display.place(instance, position)}", kept))
    if (start := promised.start) is not None:
        kept = call is not None and call.start == start
        parts.append((f"to berth {display.instant(instance, start)}", kept))
    return ", and ".join(text + " (not kept)" * (not kept) for text, kept in parts)


def _barred(allowed: Flags) -> list[tuple[int, int]]:
    return [(low, high) for low, high, may in runs(allowed.tobytes()) if not may]


def _whole_calls(step: Step | None, later: Step) -> dict[str, tuple[Vessel, Call]]:
    """Each ship that has a call or has had one, with its past, on the grid of `later`."""
    if step is None or step.plan is None:
        return {}
    calls, ships = step.plan.baseline, {v.id: v for v in step.instance.vessels}
    whole = {gone.vessel.id: gone.call for gone in step.instance.sailed}
    whole |= {name: whole_call(ships[name], call) for name, call in calls.items()}
    ships |= {gone.vessel.id: gone.vessel for gone in step.instance.sailed}
    plan = attrs.evolve(step.plan, baseline=whole, scenarios={}, basis=basis_of(step.instance))
    moved = on_grid_of(later.instance, plan).baseline
    return {name: (ships[name], call) for name, call in moved.items()}


def _box(vessel: Vessel, call: Call) -> replies.Box:
    return replies.Box(
        position=call.position, length=vessel.length, start=call.start, departure=call.departure
    )


def difference(
    board: Board, title: str, before: Step, after: Step, costs: Mapping[str, float] | None = None
) -> replies.Difference:
    """Who moves, and what that costs. The two may have different ships and rules."""
    assert before.plan is not None
    assert after.plan is not None
    old, new = _whole_calls(before, after), _whole_calls(after, after)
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
    found = replies.Difference(
        title=title,
        cost_after=after.plan.cost.total,
        changes=changes,
        left_out=left_out,
        brought_back=brought_back,
        notes=list(after.warnings),
    )
    one, two = before.instance.horizon, after.instance.horizon
    if (one.start, one.now, one.step_minutes) != (two.start, two.now, two.step_minutes):
        return found  # a cost counts from now on
    was = delays.punctuality(board.choices(before), before.plan)
    now = delays.punctuality(board.choices(after), after.plan)
    found.figures = _figures(after.instance, was, now)
    if not (left_out or brought_back):
        found.summary = _summary(after.instance, was, now)
        found.cost_before = before.plan.cost.total
        found.service_level = before.plan.service_level, after.plan.service_level
    return found


def _summary(instance: Instance, old: Punctuality, new: Punctuality) -> str:
    waiting = new.waiting - old.waiting
    delayed = (new.calls - new.on_time) - (old.calls - old.on_time)
    hours = f"{display.span(instance, abs(waiting))} {'more' if waiting > 0 else 'less'}"
    ships = counted(abs(delayed), "more ship" if delayed > 0 else "fewer ship")
    text = f"{hours if waiting else 'No extra'} waiting"
    return f"{text}, {ships} delayed" if delayed else text


def _figures(instance: Instance, *both: Punctuality) -> list[tuple[str, str, str]]:
    def values(found: Punctuality) -> dict[str, str]:
        spans = {name: display.span(instance, span) for name, span, _ in found.parts()}
        return {"On time": f"{found.on_time} of {found.calls}", **spans}

    old, new = map(values, both)
    nothing = display.span(instance, 0)
    return [(name, old.get(name, nothing), new.get(name, nothing)) for name in old | new]
