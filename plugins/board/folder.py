"""A running plan's folder: one history for the command and the board, and the files beside it."""

import json
import math
import secrets
import threading
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Unpack

import attrs

from quayplan import Config, InputError, Progress, Result, fields, read_config
from quayplan.domain import display
from quayplan.domain.instance import Horizon
from quayplan.domain.words import counted, printable
from quayplan.extension.config import Overrides
from quayplan.files import disk, forms
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.board import saving
from quayplan.plugins.board.history import History
from quayplan.plugins.board.state import State, config_digest, in_current_form, packed
from quayplan.plugins.formats.tables.export import Export, read_export, registered
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import NoRows
from quayplan.plugins.running.changes import Changes
from quayplan.plugins.running.edits import first_ledger
from quayplan.plugins.running.learning import REMEMBERED
from quayplan.plugins.running.ledger import Ledger
from quayplan.plugins.running.log import Figures, LoggedCall, figures_of
from quayplan.plugins.running.updating import Doubtful, InForce, digest_of, updated
from quayplan.solving.listening import passing_on_listener_errors
from quayplan.solving.run import Run

TIME_LIMIT, _SAVING_SECONDS = 4.0, 0.5
HISTORY, FILES, _LOG = "history.sqlite", (*saving.NAMES, "changes.json"), "log"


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
    own_config: bool = False
    """Whether the run's config is the folder's own, which has no rules and no scenarios."""


@passing_on_listener_errors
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

    `now` is when it was exported, on the terminal's clock; by default, the present time.
    `matches` gives rows, such as "row 7", the id of their call or "new".
    `force` takes in an export that seems empty, cut short, old, or another terminal's.
    """
    request = Request(
        export=export, now=now, matches=matches or {}, force=force, own_config=config is None
    )
    config = (config or own_config(Path(folder))).with_own_limits(TIME_LIMIT).overridden(**settings)
    return update_within(request, Path(folder), Run.start(config, on_progress, stop))


def own_config(folder: Path) -> Config:
    """That of the last update or save; else the defaults."""
    return read_config(path) if (path := folder / "config.toml").is_file() else Config()


def update_within(request: Request, folder: Path, run: Run) -> Update:
    if not (folder / HISTORY).exists():
        # A refused first export leaves no folder behind.
        step = prepare(request, None, run)
        if step.update.result.plan:
            with closing(opened(folder, run.config, new=True)) as history:
                commit(step, history, folder)
        return step.update
    with closing(opened(folder, run.config)) as history:
        step = prepare(request, history, run)
        commit(step, history, folder)
    return step.update


def opened(folder: Path, config: Config, new: bool = False) -> History:
    if not (new or (folder / HISTORY).is_file()):
        raise InputError(
            f"{folder}: holds no plan; make one with quayplan update, or check --folder"
        )
    history = History(folder / HISTORY)
    try:
        refuse_if_mended(history)
        finish_update(history, folder, config)
    except InputError:
        history.close()
        raise
    return history


def refuse_if_mended(history: History) -> None:
    """Nobody may be watching a command, so it stops once rather than go on from an older plan."""
    if history.damage:
        raise InputError(f"{history.damage} To go on from there, repeat this command.")


def finish_update(history: History, folder: Path, config: Config) -> None:
    """Bring the files up to the history, if an update was killed between the two."""
    disk.finish_writing(folder)
    if history.recall("unwritten"):
        write_files(history, folder, config)


@attrs.frozen(kw_only=True)
class Step:
    """An update that is planned, but not yet in the history."""

    update: Update
    state: State | None = None
    replaces: bool = False
    """Whether it takes the place of the last update, whose matches it corrects."""
    facts: Mapping[str, str] = attrs.Factory(dict)


def prepare(request: Request, history: History | None, run: Run) -> Step:
    """Plan the update. It only reads the history."""
    given, state = run.config, history.state() if history else None
    config = _config(state, given, request.own_config)
    run, now = attrs.evolve(run, config=config), _now(request.now, config)
    export = _export(request, config, now, state)
    now, old, replaces = _on_the_clock_of(export, now, state), _in_force(history, 0, config), False
    same_config = request.own_config or (state and state.read_under == config_digest(given))
    if history and state and old and old.ledger.exports[-1:] == (digest_of(export),):
        if request.matches and not state.changes:
            raise InputError(
                "the plan was edited since this export; undo that, then match its rows"
            )
        if request.matches:
            now = old.ledger.now if request.now is None else now
            old, replaces = _in_force(history, -1, config), True
        elif same_config and (request.now is None or now == old.ledger.now):
            return Step(update=Update(result=_result(state, config), repeated=True))
    rules = {**(old.ledger.rules if old and request.own_config else {}), **unstructure(given.rules)}
    run = run.lasting(max(run.remaining - _SAVING_SECONDS, 0))
    record = logged_calls(history, old.ledger.log, REMEMBERED) if history and old else []
    made = updated(
        old,
        export,
        now,
        run,
        rules=rules,
        matches=request.matches,
        force=request.force,
        record=record,
    )
    result, notes = made.result, (*export.notes, *made.result.instance.notes)
    instance = attrs.evolve(result.instance, notes=notes)
    done = Update(result=attrs.evolve(result, instance=instance), changes=made.changes)
    if result.plan is None:
        return Step(update=done)
    ledger, facts = made.ledger, {}
    if made.logged:
        ledger = attrs.evolve(ledger, log=f"{_LOG} {secrets.token_hex(8)}")
        facts[ledger.log] = json.dumps([made.ledger.log, unstructure(made.logged)])
    new = State(
        label=f"Update from {Path(export.source).name}",
        instance=attrs.evolve(instance, source="", notes=()),
        plan=result.plan,
        why={change.vessel: change.why for change in made.changes.plan},
        warnings=result.warnings,
        notes=notes,
        sections=unstructure(config.sections),
        read_under=state.read_under if state and request.own_config else config_digest(given),
        ledger=unstructure(ledger),
        changes=made.changes.to_data(),
    )
    return Step(update=done, state=new, replaces=replaces, facts=facts)


def _config(state: State | None, given: Config, own: bool) -> Config:
    """With no rules, since the instance holds them, and with the tables that the state keeps."""
    kept, sections = unstructure(state.sections) if state else {}, unstructure(given.sections)
    if own:
        sections = kept | sections
    elif state and state.read_under == config_digest(given):
        sections |= kept
    else:
        # A config that describes the terminal is a whole one, but for how the table reads.
        whole = "terminal" in sections
        sections = {
            n: s for n, s in kept.items() if n in ("table", "berths") or not whole
        } | sections
    histories = [sections.get("scenarios", {}), *sections.get("scenarios", {}).get("classes", ())]
    for table in (*map(sections.get, saving.WITH_FILES), *(h.get("history") for h in histories)):
        if isinstance(table, dict) and isinstance(table.get("file"), str):
            table["file"] = str(given.path(table["file"]).resolve())
    return attrs.evolve(given, rules={}, sections=sections)


def _now(given: datetime | str | None, config: Config) -> datetime:
    clock = Horizon(steps=1, timezone=TableConfig.of(config).horizon.timezone)
    try:
        now = datetime.now().astimezone() if given is None else fields.as_moment(given)
    except InputError as error:
        raise InputError(f"now {error}") from None
    return datetime.fromisoformat(clock.local(now).isoformat(timespec="seconds"))


def _on_the_clock_of(export: Export, now: datetime, state: State | None) -> datetime:
    """Without a zone in the config, times have an offset only if the export's do."""
    times = [time for row in export.rows if (time := row.eta or row.ata)]
    known = state.instance.horizon.moment(0) if state else None
    if times and known and (known.tzinfo is None) != (times[0].tzinfo is None):
        raise InputError(
            f"{export.source}: its times have {'a' if times[0].tzinfo else 'no'} zone, unlike the "
            "plan's; keep the export's times and the config's timezone as they were, "
            "or begin a new folder"
        )
    if (model := next(iter(times), known)) is None or model.tzinfo is None:
        return now.replace(tzinfo=None)
    return (
        now
        if now.tzinfo
        else now.replace(
            tzinfo=min(times or [model], key=lambda t: abs(t.replace(tzinfo=None) - now)).tzinfo
        )
    )


def _completed(export: Export, config: Config) -> Export:
    """With the register and the berths' positions, which the ledger keeps in its rows."""
    listed, berths, rows = registered(config), TableConfig.of(config).berths, []
    for row in export.rows:
        known = {**listed(row)}
        known |= {"position": berths[row.berth]} if row.berth in berths else {}
        own = {name: value for name, value in known.items() if getattr(row, name) in (None, "")}
        own["rule_fields"] = {**known["rule_fields"], **row.rule_fields}
        own["status"] = "expected" if row.status == "waiting" else row.status
        rows.append(attrs.evolve(row, **own))
    return attrs.evolve(export, rows=tuple(rows))


def _export(request: Request, config: Config, now: datetime, state: State | None) -> Export:
    try:
        return _completed(read_export(request.export, config, now), config)
    except NoRows as error:
        if state is None:
            raise
        if not request.force:
            raise Doubtful(str(error)) from None
        source = getattr(request.export, "name", str(request.export))
        return Export(
            source=source, terminal=state.instance.terminal, rows=(), bad=(), notes=(), cut_short=""
        )


def _in_force(history: History | None, offset: int, config: Config) -> InForce | None:
    if history is None or (state := history.state(offset)) is None:
        return None
    state = in_current_form(state, config)
    if state.instance.horizon.start is None or not state.instance.terminal.section_metres:
        raise InputError(
            "this folder's plan has no dates or metres for an export to fit; give another folder"
        )
    if state.ledger:
        return InForce(state.instance, state.plan, structure(state.ledger, Ledger, HISTORY))
    # It was opened on the board, and all in which it differs from what was read then is an edit.
    first = state
    while not first.opens and (earlier := history.state(offset := offset - 1)):
        first = earlier
    return InForce(state.instance, state.plan, first_ledger(first.instance, config))


def _result(state: State, config: Config) -> Result:
    status = state.plan.status if state.plan else "unknown"
    return Result(instance=state.instance, config=config, status=status, plan=state.plan)


def commit(step: Step, history: History, folder: Path) -> None:
    """Put the update in the history and write the folder's files, or else do neither."""
    if (state := step.state) is None:
        return

    def push(**facts: str | bytes | None) -> None:
        history.push(state, step.replaces, **step.facts, **facts)

    _write(state, step.update.result.config, history, folder, push)


def write_files(history: History, folder: Path, config: Config) -> None:
    """Make the folder's files those of the state that is shown."""
    if (state := history.state()) and state.plan:
        state = in_current_form(state, config)
        _write(state, state.config(config), history, folder, history.remember)


def _write(
    state: State, config: Config, history: History, folder: Path, record: Callable[..., None]
) -> None:
    """The files are written out, then the history records that, and only then are they renamed."""
    # The folder's own config is ours to write.
    ours = Path(config.source).resolve() == (folder / "config.toml").resolve()
    if ours and not history.recall("saved"):
        raise InputError(
            f"{config.source}: would be replaced, and the history has no record of writing it; "
            "give the terminal's config with --config, from another file"
        )
    result = _result(state, config)
    files = saving.files(result, folder, [], own_config=ours)
    files[folder / "changes.json"] = forms.to_json(dict(state.changes or Changes().to_data()))
    texts = [files[folder / name] for name in saving.NAMES]
    facts = {
        "saved": packed(state),
        "saved_digest": saving.digest(state),
        "saved_files": saving.fingerprint_of(texts),
    }
    disk.write_files(files, before_renaming=lambda: record(**facts, unwritten="yes"))
    with suppress(InputError):  # then they are only written once more
        history.remember(unwritten=None)


def undo_update(folder: disk.StrPath, config: Config | None = None) -> str:
    """Take back the last update, and any edits since. Returns a sentence that says so."""
    folder = Path(folder)
    config = config or own_config(folder)
    with closing(opened(folder, config)) as history:
        offset = 0
        while (state := history.state(offset)) and not state.changes and not state.opens:
            offset -= 1
        earlier = history.state(offset - 1)
        if not (state and state.changes and earlier and earlier.plan):
            raise InputError(f"{folder}: has no plan from before an update to go back to")
        earlier = in_current_form(earlier, config)

        def go(**facts: str | bytes | None) -> None:
            history.remember(
                place=history.place + offset - 1, revision=history.revision + 1, **facts
            )

        _write(earlier, earlier.config(config), history, folder, go)
    edits = f", and {counted(-offset, 'edit')} since" if offset else ""
    return printable(f"Undone: {state.label}{edits}. Redo on the board brings it back.")


def logged_calls(history: History, page: str, most: float = math.inf) -> list[LoggedCall]:
    """Each update that saw ships sail adds a page, which names the one before it.

    It reads back from `page` until it has at least `most` calls.
    """
    calls = dict[str, Any]()
    while page and len(calls) < most and (text := history.recall(page)):
        page, entries = json.loads(text)
        calls = entries | calls
    return structure([call for call in calls.values() if call], list[LoggedCall], HISTORY)


def figures(
    folder: disk.StrPath, since: datetime | str | None = None, until: datetime | str | None = None
) -> Figures:
    """The record of the calls that sailed from `since` until before `until`."""
    with closing(opened(Path(folder), own_config(Path(folder)))) as history:
        return figures_in(history, since, until)


def figures_in(
    history: History, since: datetime | str | None, until: datetime | str | None
) -> Figures:
    first, last = (
        structure(t, datetime, n) if t else None for n, t in (("from", since), ("until", until))
    )
    page = state.ledger.get("log", "") if (state := history.state()) and state.ledger else ""
    return figures_of(logged_calls(history, page), first, last)
