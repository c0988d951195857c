"""Converts a history of version 1, which kept whole states, into one with a record in each step."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import attrs
import tomlkit

from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Plan
from quayplan.extension.config import Config
from quayplan.files import disk, forms, migrations
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record.dating import apart_from_config
from quayplan.plugins.record.grid import NOMINAL_START, Grid
from quayplan.plugins.record.record import CallRecord, Corrections, Known, Past, Record, Source
from quayplan.plugins.record.weeks import pasts_of, record_of, row_of
from quayplan.plugins.running import configuring, history
from quayplan.plugins.running.changes import Changes
from quayplan.plugins.running.history import Damaged, Head, History
from quayplan.plugins.running.log import LoggedCall
from quayplan.plugins.running.packing import CONVERTER, packed
from quayplan.plugins.running.published.edition import Edition, Listed, Notice
from quayplan.plugins.running.steps import Step
from quayplan.plugins.uncertainty.replanning.old_files import as_running

VERSION = 1
Data = Mapping[str, Any]
_SAVED = ("instance.json", "config.toml", "plan.json")
_OF_THE_BOARD = ("upload", "upload_name", "upload_id", "corrections")


def migrate(old: History, folder: Path, named: Config | None) -> None:
    """Keep a copy of the file, and then replace it in one step."""
    with closing(old), closing(History(None)) as new:
        original = old.content()
        facts = dict(old.rows("SELECT name, value FROM facts"))
        try:
            rows = old.rows("SELECT state FROM states ORDER BY number")
            states = [_state(row[0]) for row in rows]
            with new.changing():
                config_text = _fill(new, states, facts, folder, named or Config())
        except (zlib.error, KeyError, IndexError, TypeError, json.JSONDecodeError):
            raise Damaged(f"{old.path}: is damaged") from None
        new.remember(unwritten=config_text)
        content = new.content()
    disk.write_file(folder / f"history-version-{VERSION}.sqlite", original)
    disk.write_files({folder / history.BACKUP: content, folder / history.NAME: content})


def _state(packed: bytes) -> Data:
    state: Data = json.loads(zlib.decompress(packed))
    return state


def _fill(new: History, states: list[Data], facts: Data, folder: Path, named: Config) -> str | None:
    """Returns what the folder's config must become."""
    numbers, page, place = [0], "", facts.get("place") or 0
    if facts.get("saved"):
        new.remember(saved=packed(_step(_state(facts["saved"]), named)))
    for state in states:
        step = _step(state, named)
        last_page, page = page, (state.get("ledger") or {}).get("log", "")
        if page and page != last_page:
            calls = CONVERTER.structure(json.loads(facts[page])[1], dict[str, LoggedCall | None])
            step = attrs.evolve(step, logged=calls)
        numbers.append(new.push(step, numbers[-1]))
    if place < len(states):
        head = Head(step=numbers[place], redo=tuple(numbers[place + 1 :]))
        new.note("undo", f"Undo: {states[place]['label']}", head=head)
    if facts.get("published"):
        edition = _edition(json.loads(facts["published"]), step.instance.horizon)
        new.note("deliver", f"Publish version {edition.version}", edition.to_json())
    new.remember(**{name: facts.get(name) for name in _OF_THE_BOARD})
    return _take_over_files(new, states[place - 1] if states else {}, facts, folder)


def _edition(old: Data, horizon: Horizon) -> Edition:
    """Its times were minutes since 1970, or since step 0 of a plan without dates."""
    start = horizon.start

    def moment(time: list[Any]) -> datetime:
        if start is None:
            return NOMINAL_START + timedelta(minutes=time[0])
        found = horizon.local(datetime.fromtimestamp(60 * time[0], start.tzinfo or UTC))
        return found if start.tzinfo else found.replace(tzinfo=None)

    calls = {}
    for name, call in old["calls"].items():
        first, last = map(float, call["quay"].removesuffix(" m").split("-"))
        calls[name] = Listed(
            id=name,
            name=call["name"],
            label=call["name"],
            eta=moment(call["arrives"]),
            from_metres=first,
            to_metres=last,
            berths=moment(call["berths"]),
            leaves=moment(call["leaves"]),
            gangs=tuple(call["gangs"]),
        )
    notices = tuple(
        Notice(f"quay closed from {where}, {first[1]} to {last[1]}", moment(first), moment(last))
        for where, first, last in old["closures"]
    )
    issued = datetime.fromisoformat(old["issued"])
    return Edition(
        version=old["version"], issued=issued, now=None, calls=calls, notices=notices, in_steps=True
    )


def _take_over_files(new: History, state: Data, facts: Data, folder: Path) -> str | None:
    """Its config lacked the rules and the scenarios, which only the history had."""
    paths = {name: folder / name for name in (*_SAVED, "changes.json")}
    contents = {name: disk.read_bytes(path) for name, path in paths.items() if path.exists()}
    together = hashlib.sha256(b"".join(contents.get(name, b"") for name in _SAVED)).hexdigest()
    intact = facts.get("saved") and facts.get("saved_files", together) == together
    ours = contents if intact else {}
    digests = {name: [None, hashlib.sha256(content).hexdigest()] for name, content in ours.items()}
    new.remember(files=json.dumps(digests))
    text = disk.read_text(paths["config.toml"]) if "config.toml" in contents else configuring.BLANK
    document, sections = tomlkit.parse(text), state.get("sections", {})
    tables = {**sections, "rules": (state.get("ledger") or {}).get("rules", {})}
    for name, table in tables.items():
        if name == "rules" and name in document:
            for rule in table.keys() - set(document[name]):
                document[name][rule] = table[rule]
        elif table and name not in document:
            document[name] = table
    return tomlkit.dumps(document)


def _step(state: Data, named: Config) -> Step:
    tables = migrations.config_sections(state["sections"])
    config = attrs.evolve(named, sections={**named.sections, **tables}, rules={})
    instance = forms.instance_from_data(state["instance"])
    plan: Plan | None = state["plan"] and forms.plan_from_data(state["plan"])
    if plan:
        instance, plan = as_running(instance, plan, config)
    read_under = {}
    if ledger := state.get("ledger"):
        record = _running(ledger, instance, Grid.of(instance, config))
        read_under = {
            "rules": configuring.digest(ledger["rules"]),
            "tables": configuring.digest(tables),
        }
    else:
        record = apart_from_config(record_of(instance, config), named.rules)
    changes = {k: v for k, v in (state.get("changes") or {}).items() if k != "format"}
    return Step(
        label=state["label"],
        record=record,
        instance=attrs.evolve(instance, configs=(configuring.NAME,)),
        plan=plan,
        read_under=read_under,
        reason=state["reason"],
        opens=state["opens"],
        why=state["why"],
        settled=state.get("settled", True),
        warnings=tuple(state["warnings"]),
        notes=tuple(state["notes"]),
        changes=CONVERTER.structure(changes, Changes) if changes else None,
    )


def _running(ledger: Data, instance: Instance, grid: Grid) -> Record:
    """The planner's edits were all in which the instance differed from what the update had made."""
    exported = datetime.fromisoformat(ledger["now"])
    vessels = {v.id: v for v in (*instance.vessels, *(gone.vessel for gone in instance.sailed))}
    pasts = pasts_of(instance, grid)
    calls = {
        c["id"]: _call(c, vessels.get(c["id"]), pasts.get(c["id"]), grid) for c in ledger["calls"]
    }
    for name in vessels.keys() - calls.keys():
        row = row_of(vessels[name], grid)
        calls[name] = CallRecord(
            id=name, told=row, past=pasts.get(name), listed=exported, added=True
        )
    rules = unstructure(instance.rules)
    rules.pop("berth_windows", None)
    record = Record(
        name=instance.name,
        now=exported if grid.step_up(exported) == instance.now else grid.moment(instance.now),
        calls=calls,
        rules=rules,
        exported=exported,
        since=grid.moment(0),
        exports=tuple(ledger["exports"]),
        tells_berthings=ledger["tells_berthings"],
    )
    record = apart_from_config(record, ledger["carried_rules"])
    pairs = list(_as_written_and_carried(ledger))
    return attrs.evolve(
        record,
        removed=tuple((rule, old) for rule, old, new in pairs if (rule, new) in record.removed),
        anchors={
            f"{rule} {field} {old.get(field, 0):g}": grid.moment(step - old.get(field, 0))
            for rule, old, new in pairs
            for field, step in new.items()
            if type(step) is int
        },
    )


def _as_written_and_carried(ledger: Data) -> Iterator[tuple[str, Any, Any]]:
    """Each entry of the config's rules, and the same with its steps counted from today's step 0."""
    for rule, written in ledger["rules"].items():
        carried = ledger["carried_rules"][rule]
        if not isinstance(written, list):
            written, carried = [written], [carried]
        pairs = zip(written, carried, strict=True)
        yield from ((rule, old, new) for old, new in pairs if isinstance(old, dict))


def _call(old: Data, vessel: Vessel | None, past: Past | None, grid: Grid) -> CallRecord:
    # Its other fields have kept their names.
    call = CONVERTER.structure({**old, "told": old["row"]}, CallRecord)
    row = call.told
    if "berthed" in old:
        berthed = Known(datetime.fromisoformat(old["berthed"]), "told" if row.ata else "assumed")
        past = attrs.evolve(past, berthed=berthed) if past else Past(berthed=berthed)
    if past and "left" in old:
        left = Known(datetime.fromisoformat(old["left"]), "told" if row.atd else "assumed")
        past = attrs.evolve(past, left=left)
    withdrawn: Source | None = None
    if old["cancelled_by_hand"] or (old["given"] and vessel is None):
        withdrawn = "set"
    elif old["standing"] == "withdrawn":
        withdrawn = "told" if row.status == "cancelled" else "assumed"
    overdue = False
    if vessel and row.eta and not past:
        overdue = row.eta < grid.moment(grid.now) <= grid.moment(vessel.expected_start)
    values = _corrections(old, vessel, grid)
    return attrs.evolve(call, set=values, past=past, withdrawn=withdrawn, overdue=overdue)


def _corrections(old: Data, vessel: Vessel | None, grid: Grid) -> Corrections:
    edits = dict(old["edits"])
    if vessel and old["given"]:
        now = {
            "ETA": grid.moment(vessel.expected_start).isoformat(),
            "ETD": grid.moment(vessel.expected_end).isoformat(),
            "work": round(vessel.workload + (vessel.work_done or 0), 3),
            "fewest cranes": vessel.min_cranes,
            "most cranes": vessel.max_cranes,
        }
        if abs(now["work"] - old["given"]["work"]) <= 0.01:
            del now["work"]
        edits |= {name: value for name, value in now.items() if value != old["given"][name]}
    return Corrections(
        eta=datetime.fromisoformat(edits["ETA"]) if "ETA" in edits else None,
        etd=datetime.fromisoformat(edits["ETD"]) if "ETD" in edits else None,
        moves=round(grid.moves(edits["work"])) if "work" in edits else None,
        min_cranes=edits.get("fewest cranes"),
        max_cranes=edits.get("most cranes"),
    )
