"""A step of a plan's history: some entries of the journal, and the plan that answers them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.words import stretch
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.record import dating
from quayplan.plugins.record.assembly import Assembly, grid_of
from quayplan.plugins.record.edits import Edit, Restate
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Record
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.running import forecasting, learning, log
from quayplan.plugins.running.changes import Changes
from quayplan.plugins.running.configuring import fingerprint, still_set, with_settings
from quayplan.plugins.running.giving_way import Concession, Gives
from quayplan.plugins.running.log import LoggedCall
from quayplan.plugins.running.matching import Exported
from quayplan.plugins.running.planning import Planner
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.plugins.uncertainty.scenarios.settings import SECTION
from quayplan.revising.wording import because
from quayplan.solving.result import Notice, Result

Entry = Exported | Edit
"""What comes from outside. The journal keeps it, and the step keeps the record that it led to."""


@attrs.frozen(kw_only=True, eq=False)
class Step:
    label: str
    record: Record
    instance: Instance
    """What the plan was checked against. It is kept so that undo never solves again."""
    plan: Plan | None = None
    concessions: tuple[Concession, ...] = ()
    read_under: Mapping[str, str] = attrs.Factory(dict)
    """The `fingerprint` of the config, as far as it is known."""
    reason: str = ""
    """Why there is no plan, once one was sought."""
    opens: bool = False
    """Whether it begins another input, and so does not compare with the step before it."""
    why: Mapping[str, str] = attrs.Factory(dict)
    """Why each call changed."""
    burden: bool = False
    """Whether its edit only asked more of the plan."""
    settled: bool = True
    """False while the plan that answered an edit is improved, and if that was broken off."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed in reading the input."""
    changes: Changes | None = None
    """If an update led here: what it changed."""
    entries: tuple[Entry, ...] = ()
    logged: Mapping[str, LoggedCall | None] = attrs.Factory(dict)
    """The calls that have sailed with this step, and None for one that has not after all."""

    def then(self, label: str, **changes: Any) -> "Step":
        """The next step, for the same record."""
        kept = ("record", "instance", "plan", "concessions", "read_under", "notes")
        values = {name: getattr(self, name) for name in kept} | changes
        return Step(label=label, **values)

    def config(self, given: Config) -> Config:
        """For its instance, which holds the rules already."""
        return attrs.evolve(with_settings(given, self.record.settings), rules={})

    def result(self, given: Config) -> Result:
        return Result(
            instance=attrs.evolve(self.instance, notes=self.notes),
            config=self.config(given),
            status=self.plan.status if self.plan else "unknown",
            plan=self.plan,
        )

    def outdated(self, given: Config) -> set[str]:
        """The parts of the config that have changed since."""
        current = fingerprint(with_settings(given, self.record.settings))
        return {part for part, digest in self.read_under.items() if current[part] != digest}


@attrs.define(slots=False)
class NextStep:
    """A step on its way: entries go in, then an instance is made, and last it gets its plan."""

    last: Step | None
    given: Config
    log: Callable[[], Mapping[str, LoggedCall]] = dict
    record: Record = attrs.Factory(lambda self: self.last.record if self.last else Record(), True)
    entries: list[Entry] = attrs.Factory(list)
    notices: list[Notice] = attrs.Factory(list)
    sampler: Sampler | None = None

    def enter(self, *edits: Edit) -> None:
        for edit in edits:
            self.record = edit.applied(self.record)
            self.entries.append(edit)

    @property
    def config(self) -> Config:
        return with_settings(self.given, self.record.settings)

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.config)

    def tie_to_dates(self) -> None:
        """Before step 0 moves, all that counts from it gets its date."""
        if self.last is None:
            return
        grid = Grid.of(self.last.instance, self.config)
        rules = dating.all_dated(self.record.rules, grid, self.registry)
        if self.record.week:
            rules.pop("berth_windows", None)  # its table is read anew, if the config names it
            self._configure(grid)
            self.record = attrs.evolve(
                self.record, week=None, from_rows=False, since=grid.moment(0)
            )
        self.record = attrs.evolve(self.record, rules=rules)

    def _configure(self, grid: Grid) -> None:
        """Renew what the record keeps about the config."""
        record = dating.renewed(self.record, grid, self.registry)
        self.record = attrs.evolve(record, settings=still_set(self.given, record.settings))

    def learn(self) -> Iterator[str]:
        """From the calls that have sailed by now. It names the settings that they belie."""
        calls = [*{**self.log(), **log.sailed_in(self.record)}.values()]
        self.record = attrs.evolve(self.record, learnt=forecasting.learnt_from(calls))
        return forecasting.contradictions(calls, TableConfig.of(self.config))

    def instance(self) -> Instance:
        """That of the record, once it holds all that had to be assumed for it."""
        last, registry = self.last, self.registry
        if last and self.record.from_rows and last.outdated(self.given) - {"rules"}:
            self.tie_to_dates()
        if not self.record.week:
            self._configure(grid_of(self.record, registry))
        before = Assembly(self.record, registry)
        settling = list(before.settling())
        self.notices += _displaced(before, settling)
        for edit in settling:
            self.record = edit.applied(self.record)
        assembly = Assembly(self.record, registry) if settling else before
        instance = assembly.instance()
        self.notices += _without_room(self.record, instance)
        return instance if self.record.week else self._amended(instance)

    def _amended(self, instance: Instance) -> Instance:
        config = attrs.evolve(self.config, rules={})
        for plugin in self.registry.implementing("amend"):
            if plugin.name == SECTION:
                calls = list(self.log().values())
                instance, self.sampler = learning.with_own_scenarios(instance, config, calls)
            else:
                instance = plugin.call("amend", instance=instance, config=config)
        return instance

    def planner(self, *, insists: bool, subject: str | None = None) -> Planner:
        """While now stands still, what has given way stays so, but for the ship `subject`."""
        instance, last = self.instance(), self.last
        plan = last.plan if last else None
        planner = Planner(instance=instance, plan=plan, notices=self.notices)
        if last and plan and last.record.now == self.record.now:
            others = instance.index.keys() - {subject}
            standing = (each for each in last.concessions if each.vessel in others)
            planner.concessions = [c for c in standing if c.what is not Gives.CLOSURE_POSTPONED]
            planner.before, planner.insists = last.instance, insists
        else:
            planner.sampler = self.sampler
        return planner

    def keep_promises(self, instance: Instance) -> None:
        """Write down what the plan has promised, once now has moved."""
        promises = instance.rules.get(PROMISES, []) if "commitments" in instance.rules else []
        if instance.horizon.start and instance.terminal.section_metres:
            grid = Grid.of(instance)
            promises = dating.all_dated({PROMISES: promises}, grid, self.registry)[PROMISES]
        self.record = self.record.with_rules({PROMISES: promises})

    def step(self, label: str, result: Result, planner: Planner) -> Step:
        last, instance = self.last, result.instance
        read_under = fingerprint(self.config)
        if last and self.record.week and "tables" in last.read_under:
            read_under["tables"] = last.read_under["tables"]  # a week is not read again
        return Step(
            label=label,
            record=self.record,
            instance=attrs.evolve(instance, source="", notes=()),
            plan=result.plan,
            concessions=tuple(planner.concessions),
            read_under=read_under,
            entries=tuple(self.entries),
            logged=log.newly_sailed(last.record if last else Record(), self.record, instance),
            why={name: because(causes) for name, causes in result.causes.items()},
            warnings=tuple(notice.text for notice in result.notices),
            notes=instance.notes or (last.notes if last else ()),
        )


def _displaced(assembly: Assembly, settling: Sequence[Restate]) -> Iterator[Notice]:
    for edit in settling:
        call, place = assembly.record.calls[edit.call], assembly.places.get(edit.call)
        if place and call.past and call.past.lies and call.past.lies.source != "assumed":
            text = (
                f"{call.title} cannot lie where it is listed, beside the other ships alongside; "
                f"it is taken to lie at {stretch(assembly.grid.blank, place.start, place.stop)}"
            )
            yield Notice("place_assumed", text, (call.id,))


def _without_room(record: Record, instance: Instance) -> Iterator[Notice]:
    for call in record.having("alongside"):
        if not instance.vessels[instance.index[call.id]].alongside:
            text = (
                f"{call.title} cannot be alongside, as the ships before it leave too little quay; "
                "it is taken to wait for its berth"
            )
            yield Notice("taken_to_wait", text, (call.id,))
