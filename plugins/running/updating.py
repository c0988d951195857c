"""Takes an export into a folder's running plan."""

import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, Unpack

import attrs

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.words import counted, printable
from quayplan.errors import InputError
from quayplan.extension.config import Config, Overrides
from quayplan.files import disk
from quayplan.plugins.record.blocks import BLOCKS, is_over
from quayplan.plugins.record.grid import Grid, in_dates
from quayplan.plugins.record.record import DatedCall, Record
from quayplan.plugins.running.changes import Changes, News, PlanChange, worded
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.forecasting import with_forecasts
from quayplan.plugins.running.history import Conflict
from quayplan.plugins.running.intake import Intake
from quayplan.plugins.running.matching import Exported, Match
from quayplan.plugins.running.planning import Planner, broken_promises, with_new_promises
from quayplan.plugins.running.reading import Request, read, refuse_if_doubtful
from quayplan.plugins.running.steps import NextStep, Step
from quayplan.revising.wording import because
from quayplan.solving.result import Result
from quayplan.solving.run import Progress, Run, begun

TIME_LIMIT, _SAVING_SECONDS = 4.0, 0.5


@attrs.frozen(kw_only=True)
class Update:
    """What an update has made of the plan. `print` gives the figures and both lists of changes."""

    result: Result
    """Without a plan, nothing has changed."""
    changes: Changes = Changes()
    repeated: bool = False
    """Whether the export was the last one again, so that nothing has changed."""

    def __str__(self) -> str:
        result = self.result
        if result.plan is None:
            return str(result)
        if self.repeated:
            return "This export has been taken in already, so nothing has changed."
        now = display.instant(result.instance, result.instance.now)
        title = printable(f"The plan from {now} on, made in {result.seconds:.1f} s")
        return "\n\n".join([title, *result.sections(), str(self.changes)])


def update(
    export: disk.StrPath | Any,
    folder: disk.StrPath,
    config: Config | None = None,
    *,
    now: datetime | str | None = None,
    matches: Mapping[str, str] | None = None,
    force: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Update:
    """Take an export into the running plan in `folder`. The first update makes the folder.

    `now` is when it was exported, on the terminal's clock. By default it is the time in the
    file's name, or else the present.
    `matches` gives rows, such as "row 7", the id of their call or "new".
    `force` takes in an export that seems empty, cut short, old, or another terminal's.
    """
    request = Request(export=export, now=now, matches=matches or {}, force=force)
    with Folder(folder, config, new=True) as opened:
        given = opened.config()
        with begun(given, settings, on_progress, stop, TIME_LIMIT) as run:
            return take_in(opened, given, request, run)


def take_in(folder: Folder, config: Config, request: Request, run: Run) -> Update:
    """If the plan is edited meanwhile, the update is made again on top of that edit."""
    while True:
        head = folder.head
        parent, next_step = head.step, folder.next_step(config, head.step)
        if request.export is None:
            _, entry = to_be_corrected(folder, head.step)
        else:
            entry = read(request, next_step)
        last = next_step.last
        if last and last.record.exports[-1:] == (entry.digest,):
            same_time = not request.stated_time or entry.now == last.record.exported
            if request.matches:
                parent, earlier = to_be_corrected(folder, head.step)
                now = earlier.now if same_time else entry.now
                entry = attrs.evolve(entry, now=now, matches={**earlier.matches, **request.matches})
                next_step = folder.next_step(config, parent)
            elif same_time and not last.outdated(config):
                return Update(result=last.result(config), repeated=True)
        matches = entry.matched(next_step.record)
        if not request.force:
            refuse_if_doubtful(entry, matches, next_step.record, bool(request.stated_time))
        step, made = updated(next_step, entry, matches, run)
        if step.plan is None:
            return made
        try:
            folder.push(step, head, config, parent)
        except Conflict:
            continue
        folder.back_up()
        return made


def to_be_corrected(folder: Folder, number: int) -> tuple[int, Exported]:
    """The step before this update, and the export that it took in."""
    link = folder.history.link(number)
    if link is None or link.kind != "update":
        raise InputError("To correct a match, first undo the edits since this update.")
    for entry in folder.history.entries(number):
        if isinstance(entry, Exported):
            return link.parent, entry
    raise InputError(
        "An earlier release made this update, so its matches cannot be corrected; "
        "undo it, and take the export in again."
    )


def undo_update(folder: disk.StrPath, config: Config | None = None) -> str:
    """Take back the last update, and any edits since. Returns a sentence that says so."""
    with Folder(folder, config) as opened:
        head, link = opened.head, opened.last_update()
        earlier = link and opened.history.step(link.parent)
        if not (link and earlier and earlier.plan):
            raise InputError(f"{folder}: has no plan from before an update to go back to")
        edits = opened.history.links(head.step).index(link)
        opened.undo(head, edits + 1)
        opened.back_up()
    since = f", and {counted(edits, 'edit')} since" if edits else ""
    return printable(f"Undone: {link.label}{since}. Redo on the board brings it back.")


def updated(
    next_step: NextStep, entry: Exported, matches: Mapping[str, Match], run: Run
) -> tuple[Step, Update]:
    """The step that takes in this export. It changes no file."""
    last = next_step.last
    before = in_dates(last.instance, last.plan) if last else {}
    next_step.tie_to_dates()
    intake = Intake(next_step.record, entry, before, _finishes(last, next_step.config))
    next_step.record = intake.take_in(matches)
    next_step.entries.append(entry)
    notes = [*entry.export.notes, *next_step.learn()]
    instance = next_step.instance()
    plan = _following(last, next_step.record, instance)
    planner = Planner(
        instance=instance, plan=plan, sampler=next_step.sampler, notices=next_step.notices
    )
    run = run.under(attrs.evolve(next_step.config, rules={}))
    result = planner.result(run.lasting(max(run.remaining - _SAVING_SECONDS, 0)))
    noted = attrs.evolve(result.instance, notes=(*notes, *instance.notes))
    result = attrs.evolve(result, instance=noted)
    if result.plan is None:
        return next_step.step("", result, planner), Update(result=result)
    record = with_forecasts(next_step.record, result.instance, result.plan)
    result = attrs.evolve(result, instance=with_new_promises(result.instance, result.plan))
    for name, (berth, time) in broken_promises(result):
        call = record.calls[name]
        berths, times = call.berths_broken + berth, call.times_broken + time
        record = record.with_call(attrs.evolve(call, berths_broken=berths, times_broken=times))
    next_step.record = _without_old_entries(record, result.instance)
    next_step.keep_promises(result.instance)
    changes = _changes(next_step.record, result, before, intake.news)
    step = next_step.step(f"Update from {entry.source}", result, planner)
    why = {change.vessel: change.why for change in changes.plan}
    step = attrs.evolve(step, why=why, warnings=result.warnings, changes=changes)
    return step, Update(result=result, changes=changes)


def _following(last: Step | None, record: Record, instance: Instance) -> Plan | None:
    """The plan in force, with each ship at the berth that the terminal has now given it.

    Its place within that berth follows its guessed length too.
    """
    if not (last and last.plan):
        return None
    calls, terminal = dict(last.plan.baseline), instance.terminal
    locked = {pin["vessel"] for pin in record.rules.get("pins", ()) if "position" in pin}
    for vessel in (v for v in instance.vessels if v.id in calls and v.id not in locked):
        was = last.instance.vessels[last.instance.index[vessel.id]]
        place = vessel.preferred_position
        is_same = (place, vessel.length) == (was.preferred_position, was.length)
        if vessel.alongside or place is None or is_same:
            continue
        told, old = record.calls[vessel.id].told, last.record.calls[vessel.id].told
        is_decided = (told.berth, told.position) != (old.berth, old.position)
        if is_decided or display.berth_name(instance, was, calls[vessel.id]) == told.berth:
            position = min(place, terminal.sections - vessel.length)
            calls[vessel.id] = attrs.evolve(calls[vessel.id], position=position)
    return attrs.evolve(last.plan, baseline=calls)


def _finishes(last: Step | None, config: Config) -> dict[str, datetime]:
    """For each ship alongside whose moves are known: when its most cranes would be done."""
    if last is None:
        return {}
    grid, terminal, finishes = Grid.of(last.instance, config), last.instance.terminal, {}
    for vessel in (vessel for vessel in last.instance.vessels if vessel.berthed):
        call = last.record.calls[vessel.id]
        fastest = terminal.output(min(vessel.max_cranes, terminal.cranes))
        since, moves = call.time, call.row.moves
        if call.past and (count := call.past.count) and count.source != "assumed":
            since, moves = count.value.at, count.value.moves
        if moves is not None:
            finishes[call.id] = since + grid.workload(moves) / fastest * grid.step
    return finishes


def _without_old_entries(record: Record, instance: Instance) -> Record:
    """Those are the locks of calls that are gone, and closures and the like that are over."""
    waiting = {call.id for call in record.calls.values() if call.standing != "sailed"}
    kept = {"pins": [pin for pin in record.rules.get("pins", ()) if pin["vessel"] in waiting]}
    for name in BLOCKS.keys() & record.rules.keys():
        kept[name] = [entry for entry in record.rules[name] if not is_over(instance, entry)]
    return record.with_rules(kept)


def _changes(
    record: Record, result: Result, before: Mapping[str, DatedCall], told: list[News]
) -> Changes:
    instance, now = result.instance, record.now
    assert now is not None
    for call in record.having("expected"):
        if call.id not in instance.index:
            text = f"is expected {worded(call.told.eta)}, which is too far ahead to plan yet"
            told.append(News.of(call, "later", text))
        elif (vessel := instance.vessels[instance.index[call.id]]).announced is not None:
            due, at = worded(call.row.eta), worded(Grid.of(instance).moment(vessel.expected_start))
            text = f"was expected {due} and has not berthed, so it is expected from {at}"
            told.append(News.of(call, "overdue", text))
    told.sort(
        key=lambda each: record.calls[each.vessel].time if each.vessel in record.calls else now
    )
    after, broken = in_dates(instance, result.plan), dict(broken_promises(result))
    changed = [name for name in {**before, **after} if before.get(name) != after.get(name)]
    changed.sort(key=lambda name: (after.get(name) or before[name]).berths)
    plan = [
        PlanChange(
            vessel=name,
            name=record.calls[name].title,
            before=before.get(name),
            after=after.get(name),
            why=_why(result, name, told, name in before and name in after),
            promise_broken=name in broken and _slot(before.get(name)) != _slot(after.get(name)),
        )
        for name in changed
    ]
    return Changes(now=now, news=tuple(told), plan=tuple(plan))


def _slot(call: DatedCall | None) -> object:
    return call and (call.metres, call.berths)


def _why(result: Result, name: str, told: Sequence[News], stays: bool) -> str:
    """Its own news where that settles its call, or else what was tested on the plan."""
    instance, causes = result.instance, result.causes.get(name, ())
    kinds = ["overdue"]
    if not stays:
        causes = tuple(cause for cause in causes if cause.kind == "room")
        kinds = [] if causes else ["sailed", "missing", "cancelled", "later", "returned", "new"]
    elif instance.vessels[instance.index[name]].alongside:
        kinds = ["berthed", "place", "moves", "retimed"]
    said = {each.kind: f"it {each.text}" for each in told if each.vessel == name}
    own = [text for kind, text in said.items() if kind in kinds] or [because(causes)]
    if stays and "place" not in kinds and "place" in said and result.plan:
        wanted = instance.vessels[instance.index[name]].preferred_position
        own = [said["place"], *own] if result.plan.baseline[name].position == wanted else own
    return ", and ".join(filter(None, own))
