"""From the plan in force and today's export to today's plan. It reads and writes no file."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import attrs

from quayplan.domain.grids import basis_of, on_grid_of
from quayplan.domain.instance import Horizon, Instance, Vessel
from quayplan.domain.past import whole_call
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import stretch
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.leaving_out import rules_without
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.plugins.formats.tables.export import Export
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.rules.costs.berth_windows import Windows
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.rules.terminal.spans import Period
from quayplan.plugins.running import edits, learning
from quayplan.plugins.running.assembly import Assembly, clock_at
from quayplan.plugins.running.carrying import on_later_steps, with_config_changes
from quayplan.plugins.running.changes import Changes, PlanChange, in_dates
from quayplan.plugins.running.doubts import doubt
from quayplan.plugins.running.giving_way import Gave, gave
from quayplan.plugins.running.intake import Intake
from quayplan.plugins.running.ledger import PATIENCE, Ledger, Tracked, moment, values_of
from quayplan.plugins.running.log import Contracts, LoggedCall
from quayplan.plugins.running.matching import match
from quayplan.plugins.running.news import News, title
from quayplan.plugins.running.planning import broken_promises, planned, with_new_promises
from quayplan.plugins.uncertainty.scenarios.settings import SECTION
from quayplan.plugins.uncertainty.updates import Scale
from quayplan.revising.wording import Why, because, cause
from quayplan.solving.result import Notice, Result
from quayplan.solving.run import Run


class Doubtful(InputError):
    """The export is refused, but would be taken in if the planner insisted."""


class InForce(NamedTuple):
    instance: Instance
    plan: Plan | None
    ledger: Ledger


@attrs.frozen(kw_only=True)
class Updated:
    result: Result
    ledger: Ledger
    changes: Changes
    logged: Mapping[str, LoggedCall | None]
    """By id: the calls that have sailed, and None for one that has not after all."""


def digest_of(export: Export) -> str:
    """The same for two exports that say the same, however their rows are ordered or saved."""
    rows = (attrs.evolve(row, row="") for row in (*export.rows, *export.bad))
    lines = sorted(json.dumps(unstructure(row), default=str) for row in rows)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def updated(
    old: InForce | None,
    export: Export,
    now: datetime,
    run: Run,
    *,
    rules: Mapping[str, Any],
    matches: Mapping[str, str],
    force: bool,
    record: Sequence[LoggedCall] = (),
) -> Updated:
    """`rules` are the config's, which the run's own config is without. `record` is the log."""
    config, ledger = run.config, old.ledger if old else Ledger(now=now)
    known = edits.with_edits(ledger, old.instance, config) if old else {}
    found = match([*export.rows, *export.bad], list(known.values()), now, matches)
    digest, tells = digest_of(export), export.tells_berthings or ledger.tells_berthings
    export = attrs.evolve(export, tells_berthings=tells)
    ledger = attrs.evolve(ledger, tells_berthings=tells)
    if not force and (
        fault := doubt(
            export, digest, attrs.evolve(ledger, calls=tuple(known.values())), found, now
        )
    ):
        raise Doubtful(f"{export.source}: {fault}")
    before = in_dates(old.instance, old.plan) if old and old.plan else {}
    step = timedelta(minutes=TableConfig.of(config).horizon.step_minutes)
    stays = {name: (call.berths, call.leaves) for name, call in before.items()}
    intake = Intake(export, now, stays, dict(known), step)
    intake.take_in(found)
    calls, clock = intake.calls, clock_at(now, intake.calls, config)
    blank = Instance(terminal=export.terminal, horizon=clock, vessels=())
    for name in calls.keys() & known.keys():
        calls[name], conflicts = edits.overruled(
            known[name], calls[name], clock, Scale(blank, config)
        )
        intake.news += conflicts

    registry = Registry(config)
    carried, ledger = _rules(old, ledger, blank, rules, config, registry)
    plan = (
        old
        and old.plan
        and on_grid_of(
            blank, attrs.evolve(old.plan, basis=old.plan.basis or basis_of(old.instance))
        )
    )
    assembly = Assembly(
        config=config,
        terminal=export.terminal,
        clock=clock,
        calls=calls,
        planned=_whole_calls(old, clock),
        lay=frozenset(_lying(old.instance) if old else ()),
        rules=carried,
    )
    instance = assembly.instance(old.instance.name if old else "")
    absent = [n for n, call in calls.items() if call.standing == "withdrawn" and call.missing]
    instance, notices = _with_rules(instance, carried, old, config, absent)
    sampler = None
    for plugin in registry.implementing("amend"):
        if plugin.name == SECTION:
            instance, sampler = learning.with_own_scenarios(instance, config, record)
        else:
            instance = plugin.call("amend", instance=instance, config=config)
    calls |= dict(learning.with_ranges(calls, sampler)) if sampler else {}
    notices += [_assumed_place(instance, name) for name in assembly.elsewhere]
    result = planned(instance, plan or None, run, notices, sampler=sampler)
    if result.plan:
        result = attrs.evolve(result, instance=with_new_promises(result.instance, result.plan))

    calls = {name: _as_planned(call, result.instance) for name, call in calls.items()}
    broken = dict(broken_promises(result))
    for name, (berth, time) in broken.items():
        call = calls[name]
        calls[name] = attrs.evolve(
            call, berths_broken=call.berths_broken + berth, times_broken=call.times_broken + time
        )
    news = sorted(
        [*intake.news, *assembly.news],
        key=lambda n: calls[n.vessel].time if n.vessel in calls else now,
    )
    after = in_dates(result.instance, result.plan) if result.plan else {}
    changed = [name for name in {**before, **after} if before.get(name) != after.get(name)]
    changes = [
        PlanChange(
            vessel=name,
            name=title(calls[name].row.name, calls[name].row.voyages),
            before=before.get(name),
            after=after.get(name),
            why=_why(result, calls[name], news, name in before),
            promise_broken=name in broken,
        )
        for name in sorted(changed, key=lambda name: (after.get(name) or before[name]).berths)
    ]
    exports = (*(each for each in ledger.exports if each != digest), digest)[-PATIENCE.exports :]
    return Updated(
        result=result,
        ledger=attrs.evolve(ledger, now=now, calls=tuple(calls.values()), exports=exports),
        changes=Changes(now=now, news=tuple(news), plan=tuple(changes)),
        logged=dict(_logged(known, calls, _windows(result.instance))),
    )


def _shift(old: Instance, clock: Horizon) -> int:
    """By how many steps the old step 0 lies before the new one."""
    return -round(clock.steps_until(moment(old.horizon, 0)))


def _rules(
    old: InForce | None,
    ledger: Ledger,
    blank: Instance,
    written: Mapping[str, Any],
    config: Config,
    registry: Registry,
) -> tuple[dict[str, Any], Ledger]:
    """The rules of the plan in force on the new steps, with what has changed in the config."""
    rules, carried = dict[str, Any](), dict[str, Any]()
    if old:
        grids = [(i.horizon.step_minutes, i.terminal.section_metres) for i in (old.instance, blank)]
        if grids[0] != grids[1]:
            raise InputError(
                f"{config.source or 'the config'}: a running plan keeps its step_minutes "
                f"({grids[0][0]}) and section_metres ({grids[0][1]}); "
                "set those, or begin a new folder"
            )
        steps = _shift(old.instance, blank.horizon)
        rules = on_later_steps(old.instance.rules, steps, registry)
        if "berth_windows" not in ledger.rules:
            rules.pop("berth_windows", None)  # its table is read anew, if the config still names it
        carried = on_later_steps(ledger.carried_rules, steps, registry)
    rules, carried = with_config_changes(rules, carried, ledger.rules, written)
    return rules, attrs.evolve(ledger, rules=written, carried_rules=carried)


def _lying(instance: Instance) -> list[str]:
    """With those that are taken to have sailed, since an export may still have them."""
    gone = [each.vessel.id for each in instance.sailed]
    return [*gone, *(vessel.id for vessel in instance.vessels if vessel.alongside)]


def _whole_calls(old: InForce | None, clock: Horizon) -> dict[str, Call]:
    if old is None or old.plan is None:
        return {}
    planned, steps = old.plan.baseline, _shift(old.instance, clock)
    calls = {v.id: whole_call(v, planned[v.id]) for v in old.instance.vessels if v.id in planned}
    calls |= {gone.vessel.id: gone.call for gone in old.instance.sailed}
    return {
        name: Call(position=call.position, start=call.start - steps, cranes=call.cranes)
        for name, call in calls.items()
    }


def _with_rules(
    instance: Instance,
    rules: dict[str, Any],
    old: InForce | None,
    config: Config,
    absent: list[str],
) -> tuple[Instance, list[Notice]]:
    """Less the entries that are about a ship that has gone, or about a period that is over.

    An `absent` ship may be listed again, so the planner is told what it has lost.
    """
    gone: list[Vessel] = (
        [v for v in old.instance.vessels if v.id not in instance.index] if old else []
    )
    everyone = attrs.evolve(
        instance,
        vessels=[*instance.vessels, *(attrs.evolve(v, berthed=None, extra={}) for v in gone)],
        sailed=(),
        rules=rules,
    )
    rule_set = RuleSet.build(everyone, config)
    notices = [
        gave(Gave.ENTRIES_DROPPED, everyone, [name])
        for name in absent
        if name in everyone.index and _is_named(rule_set, name)
    ]
    rules = rules_without(rule_set, [vessel.id for vessel in gone])
    for rule in rule_set.rules:
        if isinstance(rule.data, list) and rule.data and isinstance(rule.data[0], Period):
            entries = zip(unstructure(everyone.rules[rule.name]), rule.data, strict=True)
            over = [entry for entry, period in entries if period.end <= 0 and not period.every]
            rules[rule.name] = [entry for entry in rules[rule.name] if entry not in over]
    rules = {name: data for name, data in rules.items() if data != []}
    return attrs.evolve(instance, rules=rules), notices


def _is_named(rule_set: RuleSet, vessel: str) -> bool:
    whole, without = (rules_without(rule_set, names) for names in ([], [vessel]))
    return any(data != without.get(name) for name, data in whole.items() if name != PROMISES)


def _assumed_place(instance: Instance, name: str) -> Notice:
    ship = instance.vessels[instance.index[name]]
    left = ship.berthed.position if ship.berthed else 0
    return gave(Gave.PLACE_ASSUMED, instance, [name], stretch(instance, left, left + ship.length))


def _as_planned(call: Tracked, instance: Instance) -> Tracked:
    vessel = instance.vessels[instance.index[call.id]] if call.id in instance.index else None
    return attrs.evolve(call, given=values_of(vessel, instance.horizon) if vessel else {})


def _why(result: Result, call: Tracked, news: list[News], was_planned: bool) -> str:
    instance, own = result.instance, [each for each in news if each.vessel == call.id]
    if result.plan and call.id in result.plan.left_out:
        return cause(instance, Why.NO_ROOM).text
    if call.id not in instance.index or not was_planned:
        kinds = ("sailed", "missing", "cancelled", "later", "returned", "new")
        told = [each.text for kind in kinds for each in own if each.kind == kind]
        # A call that is no news is back since it was left out, or taken to be over.
        room = [each for each in result.causes.get(call.id, ()) if each.kind == "room"]
        still = Why.STILL_AT_WORK if call.standing == "alongside" else Why.STILL_TO_COME
        return f"it {told[0]}" if told else because(room or [cause(instance, still)])
    facts = [f"it {each.text}" for each in own if each.kind in ("berthed", "overdue")]
    causes = [c for c in result.causes.get(call.id, ()) if c.kind not in ("news", "work")]
    if call.standing == "alongside":
        facts += [f"it {each.text}" for each in own if each.kind in ("retimed", "moves", "place")]
        if left := call.row.remaining_moves:
            facts.append(f"it has {left:,.0f} moves left")
            facts += [each.text for each in causes if each.kind in ("rule", "cranes")]
        elif not facts:
            return because(causes or [cause(instance, Why.WORK_ESTIMATED)])
    elif facts:
        facts += [each.text for each in causes if each.kind != "history"]
    return ", and ".join(facts) or because(
        result.causes.get(call.id, ()) or [cause(instance, Why.BERTHED)]
    )


def _windows(instance: Instance) -> Contracts:
    if "berth_windows" not in instance.rules:
        return Contracts()
    data: Windows = structure(
        instance.rules["berth_windows"], Windows, "berth_windows", converter_for(instance)
    )
    return Contracts(data.services, data.grace * timedelta(minutes=instance.horizon.step_minutes))


def _logged(
    old: Mapping[str, Tracked], new: Mapping[str, Tracked], contracts: Contracts
) -> Iterator[tuple[str, LoggedCall | None]]:
    for name, call in new.items():
        was = LoggedCall.of(old[name]) if name in old and old[name].standing == "sailed" else None
        now = LoggedCall.of(call) if call.standing == "sailed" else None
        if now != was:
            yield f"{name} {call.first_listed:%Y-%m-%d}", now and now.under(contracts)
