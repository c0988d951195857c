"""What each edit makes of the instance. In a week that has begun, most edits are news."""

from typing import Any

import attrs

from quayplan import InputError, Instance, Realisation, Scenario, Vessel
from quayplan.domain import display
from quayplan.errors import suggest
from quayplan.extension.leaving_out import leave_out
from quayplan.extension.rule_set import RuleSet
from quayplan.files.plain_data import unstructure
from quayplan.plugins.board import blocks, requests
from quayplan.plugins.board.entries import Entries
from quayplan.plugins.board.locks import Locked, has_berthed, locks_of, now_of, with_locks
from quayplan.plugins.board.obstacles import obstacle
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.uncertainty.replanning.added import added_call
from quayplan.plugins.uncertainty.replanning.news import read_news
from quayplan.plugins.uncertainty.replanning.updating import calls_in_force
from quayplan.plugins.uncertainty.updates import Scale


@attrs.frozen
class Edited:
    label: str
    instance: Instance
    news: dict[str, Any] | None = None
    """What is still to be worked in, by a re-plan."""
    subject: str | None = None
    """The ship that was edited. It is to have a call, even if it was left out."""
    tightens: bool = False
    """Whether it only rules plans out, so that a proven bound still holds."""
    breaks_plan: bool = False
    """Whether the plan is known to need a change."""
    notes: tuple[str, ...] = ()


class Editor:
    def __init__(self, instance: Instance, view: View) -> None:
        """`instance` also has the ships that the plan in `view` leaves out."""
        self._instance, self._view, self._config = instance, view, view.problem.config
        self._calls, self._locks = calls_in_force(instance, view.plan), locks_of(instance)
        self._now, self._scale = now_of(instance), Scale(instance, self._config)
        self._entries = Entries(instance, self._now or 0)

    def edited(self, edit: requests.Edit) -> Edited:
        made: Edited = getattr(self, f"_{edit.kind}_edit")(edit)
        return attrs.evolve(made, notes=(*made.notes, *self._scale.notes))

    def _vessel(self, name: str) -> Vessel:
        if name not in (index := self._instance.index):
            raise InputError(f"there is no ship {name!r}; {suggest(name, index)}")
        return self._instance.vessels[index[name]]

    def _news(self, label: str, instance: Instance | None = None, **news: Any) -> Edited:
        return Edited(label, instance or self._instance, {"now": self._now} | news)

    def _locking(self, label: str, name: str, lock: Locked) -> Edited:
        if has_berthed(self._instance, self._vessel(name).id):
            raise InputError(f"{name} has berthed already, so its berth and time are settled")
        pairs = zip(self._locks.get(name, Locked()), lock, strict=True)
        return Edited(
            label,
            with_locks(self._instance, self._locks | {name: lock}),
            subject=name,
            tightens=all(old in (None, new) for old, new in pairs),
        )

    def _move_edit(self, edit: requests.Move) -> Edited:
        name, call = edit.vessel, self._calls.get(edit.vessel)
        position = self._entries.place(edit.position, "position")
        lock = Locked(position, start := self._entries.time(edit.start, "time"))
        made = self._locking(f"Move {name}", name, lock)
        if reason := obstacle(self._view, name, position, start):
            raise InputError(reason)
        return attrs.evolve(made, breaks_plan=call is None or call.slot[:2] != lock)

    def _lock_edit(self, edit: requests.Lock) -> Edited:
        name = self._vessel(edit.vessel).id
        call, old = self._calls.get(name), self._locks.get(name, Locked())
        if call is None and (edit.berth or edit.time):
            raise InputError(f"{name} is left out, so it has nothing to lock; move it to a place")
        place = Locked(call.position, call.start) if call else old
        wishes = {"berth": edit.berth, "time": edit.time}
        parts = zip(wishes.values(), old, place, strict=True)
        lock = Locked(*(was if on is None else at if on else None for on, was, at in parts))
        label = f"Unlock {name}"
        if locked := [what for what, on in wishes.items() if on]:
            label = f"Lock the {' and '.join(locked)} of {name}"
        elif lock != Locked():
            label = f"Unlock the {'berth' if lock.position is None else 'time'} of {name}"
        return self._locking(label, name, lock)

    def _change_edit(self, edit: requests.Change) -> Edited:
        vessel, instance, notes = self._vessel(edit.vessel), self._instance, []
        name, label = vessel.id, f"Change {vessel.id}"
        facts = edit.model_dump(include={"arrival", "moves", "remaining_moves"}, exclude_none=True)
        gangs = self._entries.gangs(vessel, edit.min_cranes, edit.max_cranes)
        instance = _with_vessel(instance, vessel := attrs.evolve(vessel, **gangs))
        arrival = vessel.expected_start if edit.arrival is None else self._entries.eta(edit.arrival)
        lock = self._locks.get(name, Locked())
        if "arrival" in facts and lock.start is not None and lock.start < arrival:
            instance = with_locks(instance, self._locks | {name: Locked(lock.position)})
            notes.append(f"The time of {name} was unlocked, since it now arrives after it.")
        if self._now is not None:
            news = {"now": self._now, "vessels": {name: facts}} if facts else None
            return Edited(label, instance, news, notes=tuple(notes))
        if edit.remaining_moves is not None:
            raise InputError("remaining moves count from now; set now first, or give all the moves")
        workload = vessel.workload if edit.moves is None else self._scale.workload(edit.moves)
        instance = _retimed(instance, vessel, arrival - vessel.expected_start, workload)
        if edit.departure is not None:
            due = self._entries.etd(edit.departure, arrival)
            vessel = instance.vessels[instance.index[name]]
            instance = _with_vessel(instance, attrs.evolve(vessel, expected_end=due))
        return Edited(label, instance, subject=name, notes=tuple(notes))

    def _add_edit(self, edit: requests.Add) -> Edited:
        instance, name = self._instance, edit.vessel.strip()
        if name in instance.index:
            raise InputError(f"there is a call named {name!r} already; give this one its own name")
        arrival = self._entries.eta(edit.arrival)
        self._entries.check_length(edit.length, self._scale.sections)
        if edit.departure is not None:
            self._entries.etd(edit.departure, arrival)
        call = edit.model_dump(exclude={"kind", "vessel"}, exclude_none=True) | {"id": name}
        if self._now is not None:
            return self._news(f"Add {name}", add=[call])
        vessel, _ = added_call(read_news({"add": [call]}, 0, self._scale).add[0], self._scale)
        instance = attrs.evolve(instance, vessels=[*instance.vessels, vessel])
        return Edited(f"Add {name}", instance, subject=name, breaks_plan=True)

    def _cancel_edit(self, edit: requests.Cancel) -> Edited:
        name = self._vessel(edit.vessel).id
        if self._now is not None:
            return self._news(f"Cancel {name}", cancel=[name])
        rest = leave_out(RuleSet.build(self._instance, self._config), [name])
        return Edited(f"Cancel {name}", rest.instance, breaks_plan=True)

    def _closure_edit(self, edit: requests.Close) -> Edited:
        self._entries.check_closure(edit)
        return self._blocked("closures", edit)

    def _outage_edit(self, edit: requests.TakeOut) -> Edited:
        self._entries.check_outage(edit)
        return self._blocked("crane_outages", edit)

    def _blocked(self, rule: str, edit: requests.Request) -> Edited:
        entry = edit.model_dump(exclude={"kind"})
        label = blocks.in_words(self._instance, entry)
        label = label[0].upper() + label[1:]
        if self._now is not None:
            return self._news(label, None, **{rule: [entry]})
        rules = unstructure(self._instance.rules)
        rules[rule] = [*rules.get(rule, ()), entry]
        return Edited(label, attrs.evolve(self._instance, rules=rules), tightens=True)

    def _reopen_edit(self, edit: requests.Reopen) -> Edited:
        instance, words = blocks.without_block(self._instance, edit.block)
        return Edited(f"Remove: {words}", instance)

    def _now_edit(self, edit: requests.SetNow) -> Edited:
        now = self._entries.new_now(edit.now)
        return self._news(f"Set now to {display.instant(self._instance, now)}", now=now)


def _with_vessel(instance: Instance, vessel: Vessel) -> Instance:
    vessels = [vessel if other.id == vessel.id else other for other in instance.vessels]
    return attrs.evolve(instance, vessels=vessels)


def _retimed(instance: Instance, vessel: Vessel, shift: int, workload: float) -> Instance:
    """In each scenario the ship stays as much later, and as much heavier, than expected."""
    factor = workload / vessel.workload if vessel.workload else None

    def moved(scenario: Scenario) -> Scenario:
        if (old := scenario.vessels.get(vessel.id)) is None:
            return scenario
        new = Realisation(
            arrival=None if old.arrival is None else old.arrival + shift,
            workload=None if old.workload is None or factor is None else old.workload * factor,
        )
        return attrs.evolve(scenario, vessels={**scenario.vessels, vessel.id: new})

    unlimited = vessel.latest_end >= instance.horizon.total_steps
    changed = attrs.evolve(
        vessel,
        earliest_start=vessel.earliest_start + shift,
        expected_start=vessel.expected_start + shift,
        expected_end=vessel.expected_end + shift,
        latest_end=vessel.latest_end + (0 if unlimited else shift),
        workload=workload,
    )
    scenarios = [moved(scenario) for scenario in instance.scenarios]
    return attrs.evolve(_with_vessel(instance, changed), scenarios=scenarios)
