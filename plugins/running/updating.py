"""Takes an export into a folder's running plan."""

import hashlib
import json
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Unpack

import attrs

from quayplan import fields
from quayplan.domain import display
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.words import counted, printable
from quayplan.errors import InputError
from quayplan.extension.config import Config, Overrides
from quayplan.files import disk
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.export import Export, read_export
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import NoRows
from quayplan.plugins.formats.tables.vessels import terminal_of
from quayplan.plugins.record.blocks import BLOCKS, is_over
from quayplan.plugins.record.edits import Replace
from quayplan.plugins.record.grid import Grid, in_dates
from quayplan.plugins.record.record import DatedCall, Record
from quayplan.plugins.running import packing
from quayplan.plugins.running.changes import Changes, PlanChange
from quayplan.plugins.running.doubts import Doubtful, refuse_if_doubtful
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.forecasting import forecasts_of, is_within_a_new_lead
from quayplan.plugins.running.history import Conflict
from quayplan.plugins.running.journal import Exported, Foresee
from quayplan.plugins.running.news import News, Said, news
from quayplan.plugins.running.planning import Planner, broken_promises, with_new_promises
from quayplan.plugins.running.steps import NextStep, Step
from quayplan.revising.wording import because
from quayplan.solving.result import Result
from quayplan.solving.run import Progress, Run, begun

TIME_LIMIT, _SAVING_SECONDS = 4.0, 0.5
_TIME_IN_A_NAME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[:.h-]?(\d\d)")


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


@attrs.frozen(kw_only=True)
class Request:
    export: disk.StrPath | Any
    now: datetime | str | None = None
    matches: Mapping[str, str] = attrs.Factory(dict)
    force: bool = False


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
        next_step = folder.next_step(config, head.step)
        export, entry = read(request, next_step)
        last, parent = next_step.last, head.step
        if last and last.record.exports[-1:] == (entry.digest,):
            same_time = not _stated_time(request) or entry.now == last.record.exported
            if request.matches:
                now = last.record.exported if same_time else None
                parent, earlier = to_be_corrected(folder, head.step)
                entry = attrs.evolve(
                    entry, now=now or entry.now, matches={**earlier.matches, **entry.matches}
                )
                next_step = folder.next_step(config, parent)
            elif same_time and not last.outdated(config):
                return Update(result=last.result(config), repeated=True)
        if not request.force:
            refuse_if_doubtful(export, entry, next_step.record, bool(_stated_time(request)))
        step, made = updated(next_step, entry, export.notes, run)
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
    raise InputError("An earlier release made this update, so its matches cannot be corrected.")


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


# Reading the export


def time_in_name(export: object) -> datetime | None:
    name = export if isinstance(export, str | Path) else getattr(export, "name", "")
    found = _TIME_IN_A_NAME.search(Path(name).name) if isinstance(name, str | Path) else None
    try:
        return datetime.fromisoformat("{}-{}-{}T{}:{}".format(*found.groups())) if found else None
    except ValueError:
        return None


def _stated_time(request: Request) -> datetime | str | None:
    return request.now or time_in_name(request.export)


def read(request: Request, next_step: NextStep) -> tuple[Export, Exported]:
    config, last = next_step.config, next_step.last
    if last and not (last.instance.horizon.start and last.instance.terminal.section_metres):
        raise InputError(
            "this folder's plan has no dates or metres for an export to fit; give another folder"
        )
    clock = Horizon(steps=1, timezone=TableConfig.of(config).horizon.timezone)
    try:
        now = clock.local(fields.as_moment(_stated_time(request) or datetime.now().astimezone()))
    except InputError as error:
        raise InputError(f"now {error}") from None
    export = _export(request, next_step, now.replace(microsecond=0))
    rows = (attrs.evolve(row, row="") for row in (*export.rows, *export.bad))
    lines = sorted(json.dumps(unstructure(row), default=str) for row in rows)
    entry = Exported(
        source=Path(export.source).name,
        now=_on_the_clock_of(export, now.replace(microsecond=0), last),
        rows=export.rows,
        bad=export.bad,
        digest=hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16],
        tells_berthings=export.tells_berthings,
        decided=export.decided,
        matches=request.matches,
    )
    # As it will be read back, which gives each time a plain offset.
    (entry,) = packing.entries_of(packing.packed_entries([entry]))  # type: ignore[assignment]
    return export, entry


def _export(request: Request, next_step: NextStep, now: datetime) -> Export:
    config, decided = next_step.config, next_step.record.decided
    try:
        return read_export(request.export, config, now, decided)
    except NoRows as error:
        if next_step.last is None:
            raise
        if not request.force:
            raise Doubtful(str(error)) from None
    source = getattr(request.export, "name", str(request.export))
    terminal = terminal_of(source, TableConfig.of(config))
    return Export(
        source=source, terminal=terminal, rows=(), bad=(), notes=(), cut_short="", decided=decided
    )


def _on_the_clock_of(export: Export, now: datetime, last: Step | None) -> datetime:
    """Without a zone in the config, times have an offset only if the export's do."""
    times = [time for row in export.rows if (time := row.eta or row.ata)]
    known = last.instance.horizon.moment(0) if last else None
    if times and known and (known.tzinfo is None) != (times[0].tzinfo is None):
        raise InputError(
            f"{export.source}: its times have {'a' if times[0].tzinfo else 'no'} zone, unlike the "
            "plan's; keep the export's times and the config's timezone as they were, "
            "or begin a new folder"
        )
    models = times or ([known] if known else [])
    if not models or models[0].tzinfo is None:
        return now.replace(tzinfo=None)
    if now.tzinfo:
        return now
    nearest = min(models, key=lambda time: abs(time.replace(tzinfo=None) - now))
    return now.replace(tzinfo=nearest.tzinfo)


# Planning it


def updated(
    next_step: NextStep, entry: Exported, notes: Sequence[str], run: Run
) -> tuple[Step, Update]:
    """The step that takes in this export. It changes no file."""
    last = next_step.last
    before = in_dates(last.instance, last.plan) if last else {}
    next_step.tie_to_dates()
    entry = attrs.evolve(entry, planned=before, finishes=_finishes(last, next_step.config))
    next_step.record, told = entry.taken_in(next_step.record)
    next_step.entries.append(entry)
    notes = [*notes, *next_step.learn()]
    instance = next_step.instance()
    planner = Planner(
        instance=instance,
        plan=_following(last, next_step.record, instance),
        sampler=next_step.sampler,
    )
    run = run.under(attrs.evolve(next_step.config, rules={}))
    result = planner.result(run.lasting(max(run.remaining - _SAVING_SECONDS, 0)))
    notices = (*next_step.notices, *result.notices)
    result = attrs.evolve(
        result,
        instance=attrs.evolve(result.instance, notes=(*notes, *instance.notes)),
        warnings=(*(notice.text for notice in next_step.notices), *result.warnings),
    )
    if result.plan is None:
        return next_step.step("", result, planner), Update(result=result)
    forecasts = {
        name: forecast
        for name, forecast in forecasts_of(next_step.record, result.instance, result.plan)
        if is_within_a_new_lead(forecast, next_step.record.calls[name].forecasts)
    }
    result = attrs.evolve(result, instance=with_new_promises(result.instance, result.plan))
    broken = dict(broken_promises(result))
    next_step.keep_promises(result.instance)
    next_step.enter(Foresee(forecasts=forecasts, broken=broken))
    _forget_old_entries(next_step, result)
    changes = _changes(next_step.record, result, before, told)
    step = next_step.step(
        f"Update from {entry.source}",
        result,
        planner,
        why={change.vessel: change.why for change in changes.plan},
        warnings=result.warnings,
        changes=changes,
    )
    return step, Update(result=attrs.evolve(result, notices=notices), changes=changes)


def _following(last: Step | None, record: Record, instance: Instance) -> Plan | None:
    """The plan in force, with each ship at the berth that the terminal has now given it.

    Its place within that berth follows its guessed length too.
    """
    if not (last and last.plan):
        return None
    calls, terminal = dict(last.plan.baseline), instance.terminal
    locked = {pin["vessel"] for pin in record.rules.get("pins", ()) if "position" in pin}
    for vessel in (v for v in instance.vessels if v.id in calls and v.id not in locked):
        was, place = (
            last.instance.vessels[last.instance.index[vessel.id]],
            vessel.preferred_position,
        )
        is_same = (place, vessel.length) == (was.preferred_position, was.length)
        if vessel.alongside or place is None or is_same:
            continue
        told, old = record.calls[vessel.id].told, last.record.calls[vessel.id].told
        is_decided = (told.berth, told.position) != (old.berth, old.position)
        middle = (calls[vessel.id].position + was.length / 2) * (terminal.section_metres or 1)
        if is_decided or terminal.berth_at(middle) == told.berth:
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
        if call.past and (count := call.past.count) and count.source != "assumed":
            finishes[call.id] = (
                count.value.at + grid.workload(count.value.moves) / fastest * grid.step
            )
        elif call.row.moves is not None:
            finishes[call.id] = call.time + grid.workload(call.row.moves) / fastest * grid.step
    return finishes


def _forget_old_entries(next_step: NextStep, result: Result) -> None:
    """The locks of calls that are forgotten or gone, and closures and the like that are over."""
    record, kept = next_step.record, {}
    for name, entries in record.rules.items():
        if name == "pins":
            waiting = {c.id for c in record.calls.values() if c.standing != "sailed"}
            kept[name] = [pin for pin in entries if pin["vessel"] in waiting]
        elif name in BLOCKS:
            kept[name] = [entry for entry in entries if not is_over(result.instance, entry)]
    if changed := {name: data for name, data in kept.items() if data != record.rules[name]}:
        next_step.enter(Replace(changed))


def _changes(
    record: Record, result: Result, before: Mapping[str, DatedCall], told: list[News]
) -> Changes:
    instance, now = result.instance, record.now
    assert now is not None
    for call in record.having("expected"):
        if call.id not in instance.index:
            told.append(news(Said.TOO_FAR, call))
        elif (vessel := instance.vessels[instance.index[call.id]]).announced is not None:
            at = Grid.of(instance).moment(vessel.expected_start)
            told.append(news(Said.OVERDUE, call, eta=call.row.eta, at=at))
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
