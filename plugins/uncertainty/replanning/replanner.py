"""From a plan and the news to a checked plan for the rest of the week."""

import threading
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import Any, Unpack

import attrs

from quayplan import Call, Config, InputError, Instance, Plan, Progress, Result, Vessel
from quayplan.checking.by_data import violations_by
from quayplan.checking.shape import on_grid
from quayplan.domain.changes import Change, changes_between
from quayplan.domain.grids import basis_of
from quayplan.domain.past import whole_call, whole_instance
from quayplan.domain.words import counted, joined
from quayplan.errors import about
from quayplan.extension.config import Overrides
from quayplan.extension.config_rules import rules_about, with_vessels
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record import edits
from quayplan.plugins.record.assembly import Assembly
from quayplan.plugins.record.editor import Edited, Editor
from quayplan.plugins.record.weeks import record_of
from quayplan.plugins.uncertainty.given import checked_problem
from quayplan.plugins.uncertainty.replanning.news import AddedCall, News, VesselNews, read_news
from quayplan.revising.advancing import from_now, refuse_impossible_now
from quayplan.revising.effort import EFFORT
from quayplan.revising.revise import Reviser, with_promises
from quayplan.revising.steady import least_saving
from quayplan.revising.wording import Remark, because, notice
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice
from quayplan.solving.run import Run, begun

TIME_LIMIT = EFFORT.seconds


@attrs.frozen(kw_only=True)
class Replan:
    """The plan for the rest of the week, and how it differs from the one in force."""

    result: Result
    """Its instance holds the news and the past. Its plan is an ordinary one, priced from now on."""
    now: int
    changes: tuple[Change, ...] = ()
    knock_on: tuple[str, ...] = ()
    """The ships that the news does not name, and whose berth or times change all the same."""
    why_changed: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    """In a steady re-plan, by vessel: a clause that can follow "because"."""
    free_saving: float | None = None
    """In a steady re-plan: how much less the best free re-plan that was found costs.

    It is None if there was no time to seek one."""

    @property
    def calls(self) -> Mapping[str, Call]:
        """What is to happen now, past included. Empty if no plan was found."""
        return _whole_calls(self.result.instance, self.result.plan) if self.result.plan else {}

    def __str__(self) -> str:
        shown = attrs.evolve(self.result, changes=self.changes, why_changed=self.why_changed)
        return "\n\n".join(filter(None, [str(shown), self._steadiness()]))

    def _steadiness(self) -> str:
        settings = self.result.config.solve
        if not settings.steady:
            moved = counted(len(self.knock_on), "ship")
            advice = "To keep such ships in place, add --steady."
            return (
                f"This moves {moved} that the news does not name. {advice}" if self.knock_on else ""
            )
        if self.free_saving is None and not self.changes:
            return ""
        amount = least_saving(self.result.instance, settings)
        kept = (
            f"Other ships were moved only where needed, or to save {amount:,.2f} for each change."
        )
        if self.free_saving is None:
            return f"{kept}\nThere was no time to compare with a free re-plan (--no-steady)."
        if self.free_saving < 0.005:
            return f"{kept}\nNo free re-plan that costs less was found."
        return f"{kept}\nA free re-plan (--no-steady) would have saved {self.free_saving:,.2f}."


def replan(
    instance: Instance,
    plan: Plan,
    news: Mapping[str, Any] | disk.StrPath | None = None,
    config: Config | Run | None = None,
    *,
    now: int | str | datetime | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Replan:
    """Plan the rest of the week. `news` is a TOML or JSON file, or the same as a mapping."""
    with begun(config, settings, on_progress, stop, TIME_LIMIT) as run:
        checked_problem(instance, plan, run.config, "")
        week = Problem.build(instance, run.config).instance
        return _replanned(week, plan, read_news(news, now, week), run.using(objective="cost"))


def _replanned(old: Instance, plan: Plan, news: News, run: Run) -> Replan:
    config = attrs.evolve(run.config, rules={})
    week = _Week(Editor(record_of(old, config), old, plan.baseline, config), Registry(config), run)
    week.take_in(news, old)
    # The config's rules and scenarios are in it, as the news has left them.
    held = (*map(str, config.files[:1]),)
    # An ETA in the news is a fact, so the ship can no longer be called in before it.
    due = {
        name for name, told in news.vessels.items() if (told.arrival, told.delay) != (None, None)
    }
    vessels = [
        attrs.evolve(v, earliest_start=v.expected_start) if v.id in due and not v.alongside else v
        for v in week.editor.instance.vessels
    ]
    instance = attrs.evolve(week.editor.instance, vessels=vessels, configs=held)
    reviser = Reviser(
        problem=with_promises(Problem.build(instance, config), plan),
        plan=from_now(plan, instance),
        known=(plan.basis or basis_of(old)).vessels,
        free=[*news.vessels, *(added.id for added in news.add)],
        time_has_passed=instance.now > old.now,
        compares=True,
        notices=[*_breaches(Problem.build(old, config), instance, news)],
    )
    steady = config.solve.steady
    if news.is_empty:
        result = reviser.firm_result(run)
    else:
        result = reviser.result(run) if steady else reviser.free_result(run)
    if result.plan is None:
        return Replan(result=result, now=instance.now)
    changes = changes_between(_whole_calls(old, plan), _whole_calls(result.instance, result.plan))
    moved = [change.vessel for change in changes if change.before and change.after and change.moved]
    why = {name: because(causes) for name, causes in result.causes.items() if causes}
    return Replan(
        result=attrs.evolve(result, changes=None, why_changed={}),
        now=instance.now,
        changes=changes,
        knock_on=tuple(name for name in moved if name not in news.vessels),
        why_changed=why if steady else {},
        free_saving=reviser.free_saving if steady else None,
    )


def _breaches(old: Problem, new: Instance, news: News) -> Iterator[Notice]:
    """The rules whose data the news says were broken. The new week no longer tests its past."""
    index, pasts = old.instance.index, {gone.vessel.id: gone.call for gone in new.sailed}
    pasts |= {v.id: v.berthed for v in new.vessels if v.berthed and v.berthed.cranes}
    calls = {
        index[name]: call
        for name, call in pasts.items()
        if name in index and on_grid(old.instance, old.instance.vessels[index[name]], call)
    }
    told = [n for n, t in news.vessels.items() if t.restates_the_past and index.get(n) in calls]
    # A ship that came before its ETA has broken no rule.
    for rule in old.without("time_windows").rules:
        part = None if rule.plugin.declaration.enforces else old.parts.get(rule.name)
        faults = [
            (fault.step, name)
            for name in told
            for fault in (violations_by(part, old.choices, index[name], calls) if part else ())
            if fault.step is not None and old.instance.now <= fault.step < new.now
        ]
        if faults:
            names = [*dict.fromkeys(name for _, name in faults)]
            yield notice(new, Remark.BREACH, names, rule, step=min(faults)[0])


def _whole_calls(instance: Instance, plan: Plan) -> dict[str, Call]:
    planned = (vessel for vessel in instance.vessels if vessel.id in plan.baseline)
    calls = {vessel.id: whole_call(vessel, plan.baseline[vessel.id]) for vessel in planned}
    calls |= {gone.vessel.id: gone.call for gone in instance.sailed}
    return {name: call.without_buffer() for name, call in calls.items()}


@attrs.define
class _Week:
    """Takes in the news as the edits that a planner would make on the board."""

    editor: Editor
    registry: Registry
    run: Run

    def take_in(self, news: News, old: Instance) -> None:
        with about(news.source):
            refuse_impossible_now(self.editor.instance, news.now)
            self._apply(self.editor.move_on(news.now))
            # Ships may have swapped places, so all that happened is taken in at once.
            self._apply(*(made for item in news.vessels.items() for made in self._restated(*item)))
        for name, told in news.vessels.items():
            with about(news.source, name):
                self._change(name, told)
        with about(news.source):
            for name in dict.fromkeys(news.cancel):
                self._apply(self.editor.cancel(name))
            for added in news.add:
                self._add(added)
            if rules := self._waited_for(news, old) | unstructure(news.rules):
                self._apply(Edited("", (edits.Replace(rules),)))
            for rule in ("closures", "crane_outages"):
                for entry in unstructure(getattr(news, rule)):
                    self._apply(self.editor.block(rule, entry))

    def _waited_for(self, news: News, old: Instance) -> dict[str, Any]:
        """The data of the config's rules that have entries for the new calls."""
        vessels, config = [self._vessel(call.id.strip()) for call in news.add], self.run.config
        for vessel in vessels if config.is_held_by(old) else ():
            if missed := [r for r in rules_about(old, vessel, config) if r not in news.rules]:
                raise InputError(
                    f"the config names {vessel.id} under {joined(missed)}, but an earlier re-plan "
                    "has the rules as its news left them; restate them under [rules] in this news"
                )
        rules = with_vessels(old, vessels, config).rules if vessels else {}
        return {name: data for name, data in rules.items() if data != old.rules.get(name)}

    def _vessel(self, name: str) -> Vessel:
        """It may have sailed by now."""
        whole = whole_instance(self.editor.instance)
        return whole.vessels[whole.index[name]]

    def _restated(self, name: str, told: VesselNews) -> Iterator[Edited]:
        sections = self.editor.instance.terminal.sections
        if (told.position or 0) + self._vessel(name).length > sections:
            raise InputError(f"{name} would lie beyond the end of the quay; correct its position")
        if told.restates_the_past or not told.berthed:
            yield self.editor.restate(
                name,
                berthed=told.berthed,
                berthed_at=told.berthed_at,
                position=told.position,
                left=None if told.left else False,
                left_at=told.left_at,
            )

    def _change(self, name: str, told: VesselNews) -> None:
        arrival = told.arrival_of(self._vessel(name))
        moves = self._moves(told.moves, told.workload)
        left = self._moves(told.remaining_moves, told.remaining_workload)
        if (arrival, moves, left) != (None, None, None):
            self._apply(
                self.editor.change(name, arrival=arrival, moves=moves, remaining_moves=left)
            )

    def _add(self, call: AddedCall) -> None:
        given: dict[str, Any] = unstructure(call)
        name, workload = given.pop("id"), given.pop("workload", None)
        given["moves"] = self._moves(call.moves, workload)
        self._apply(self.editor.add(name, **given))

    def _moves(self, moves: float | None, workload: float | None) -> float | None:
        return moves if workload is None else self.editor.grid.moves(workload)

    def _apply(self, *edited: Edited) -> None:
        record = self.editor.record
        for each in edited:
            record = each.applied(record)
            for note in each.notes:
                self.run.announce(note)
        assembly = Assembly(record, self.registry)
        for settled in assembly.settling():
            _refuse_if_crowded_out(assembly, settled.call)
            record = settled.applied(record)
        instance = Assembly(record, self.registry).instance()
        self.editor = attrs.evolve(self.editor, record=record, instance=instance)


def _refuse_if_crowded_out(assembly: Assembly, name: str) -> None:
    """An update would assume another place for it, but the news can say where it lies."""
    calls, grid, week = assembly.record.having("alongside"), assembly.grid, assembly.record.week
    assert week is not None
    lefts = {c.id: grid.section(c.past.lies.value) for c in calls if c.past and c.past.lies}
    rights = {n: left + week.vessels[week.index[n]].length for n, left in lefts.items()}
    if name not in lefts:
        return
    ships = [n for n in lefts if lefts[n] < rights[name] and lefts[name] < rights[n]]
    raise InputError(f"{joined(ships)} would lie in one place; say what each really did")
