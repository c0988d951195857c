"""What each edit makes of the instance."""

import math

import attrs

from quayplan import InputError, Instance, Realisation, Scenario, Vessel
from quayplan.domain import display
from quayplan.domain.words import counted
from quayplan.errors import suggest
from quayplan.extension.leaving_out import leave_out
from quayplan.extension.rule_set import RuleSet
from quayplan.files.plain_data import unstructure
from quayplan.plugins.board import blocks, requests
from quayplan.plugins.board.entries import Entries
from quayplan.plugins.board.locks import Locked, locks_of, with_locks
from quayplan.plugins.board.obstacles import obstacle
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.formats.report.wording import money
from quayplan.plugins.formats.tables.text import key
from quayplan.plugins.uncertainty.replanning.added import added_call
from quayplan.plugins.uncertainty.replanning.news import read_news
from quayplan.plugins.uncertainty.updates import Scale
from quayplan.units import StepDown


@attrs.frozen
class Edited:
    label: str
    instance: Instance
    subject: str | None = None
    """The ship that was edited, whose change needs no reason."""
    now: int | None = None
    """The time to move on to."""
    notes: tuple[str, ...] = ()


class Editor:
    def __init__(self, instance: Instance, view: View) -> None:
        """`instance` also has the ships that the plan in `view` leaves out."""
        self._instance, self._view, self._config = instance, view, view.problem.config
        self._calls, self._locks = view.plan.baseline, locks_of(instance)
        self._entries, self._scale = Entries(instance), Scale(instance, self._config)
        self._label = instance.label

    def edited(self, edit: requests.Edit) -> Edited:
        made: Edited = getattr(self, f"_{edit.kind}_edit")(edit)
        if getattr(edit, "moves", None) is None and getattr(edit, "remaining_moves", None) is None:
            return made
        if "moves_per_crane_hour" in self._config.sections.get("terminal", {}):
            return made
        pace = 60 / self._instance.horizon.step_minutes / self._scale.workload(1)
        note = f"A crane is taken to make {pace:g} moves an hour."
        return attrs.evolve(made, notes=(*made.notes, note))

    def _vessel(self, name: str) -> Vessel:
        if any(past.vessel.id == name for past in self._instance.sailed):
            raise InputError(f"{self._label(name)} has left, so its call is history.")
        if name not in (index := self._instance.index):
            raise InputError(f"there is no ship {name!r}; {suggest(name, index)}")
        return self._instance.vessels[index[name]]

    def _awaited(self, name: str) -> str:
        if self._vessel(name).alongside:
            fault = "has berthed already, so its berth and time are settled."
            raise InputError(f"{self._label(name)} {fault}")
        return name

    def _locking(self, label: str, name: str, lock: Locked) -> Edited:
        return Edited(label, with_locks(self._instance, self._locks | {name: lock}), name)

    def _move_edit(self, edit: requests.Move) -> Edited:
        name = self._awaited(edit.vessel)
        position = self._entries.place(edit.position, "position")
        start = self._entries.time(edit.start, "time")
        if reason := obstacle(self._view, name, position, start):
            raise InputError(reason)
        return self._locking(f"Move {self._label(name)}", name, Locked(position, start))

    def _lock_edit(self, edit: requests.Lock) -> Edited:
        name = self._awaited(edit.vessel)
        call, old = self._calls.get(name), self._locks.get(name, Locked())
        if call is None and (edit.berth or edit.time):
            fault = "is left out, so it has nothing to lock; move it to a place"
            raise InputError(f"{self._label(name)} {fault}")
        place = Locked(call.position, call.start) if call else old
        wishes = {"berth": edit.berth, "time": edit.time}
        parts = zip(wishes.values(), old, place, strict=True)
        lock = Locked(*(was if on is None else at if on else None for on, was, at in parts))
        label = f"Unlock {self._label(name)}"
        if locked := [what for what, on in wishes.items() if on]:
            label = f"Lock the {' and '.join(locked)} of {self._label(name)}"
        elif lock != Locked():
            label = (
                f"Unlock the {'berth' if lock.position is None else 'time'} of {self._label(name)}"
            )
        return self._locking(label, name, lock)

    def _change_edit(self, edit: requests.Change) -> Edited:
        vessel, instance, notes = self._vessel(edit.vessel), self._instance, []
        name, entries = vessel.id, self._entries
        vessel = attrs.evolve(vessel, **entries.gangs(vessel, edit.min_cranes, edit.max_cranes))
        arrival = vessel.expected_start if edit.arrival is None else entries.eta(edit.arrival)
        if edit.arrival is not None and vessel.berthed and arrival > vessel.berthed.start:
            berthed = display.instant(instance, vessel.berthed.start)
            raise InputError(
                f"{vessel.label} berthed at {berthed}, so it cannot arrive after that."
            )
        lock = self._locks.get(name, Locked())
        if edit.arrival is not None and lock.start is not None and lock.start < arrival:
            instance = with_locks(instance, self._locks | {name: Locked(lock.position)})
            notes.append(f"The time of {vessel.label} was unlocked, since it now arrives after it.")
        workload = self._workload(vessel, edit)
        instance = _retimed(instance, vessel, arrival - vessel.expected_start, workload)
        if edit.departure is not None:
            vessel, due = (
                instance.vessels[instance.index[name]],
                entries.etd(edit.departure, arrival),
            )
            instance = _with_vessel(instance, attrs.evolve(vessel, expected_end=due))
        return Edited(f"Change {self._label(name)}", instance, name, notes=tuple(notes))

    def _workload(self, vessel: Vessel, edit: requests.Change) -> float:
        """The work that is still to be done."""
        if edit.remaining_moves is not None:
            if edit.moves is not None:
                raise InputError("Give either all its moves, or those that are left.")
            if self._instance.horizon.now is None:
                raise InputError("Moves left count from now. Set now first, or give all the moves.")
            return self._scale.workload(edit.remaining_moves)
        if edit.moves is None:
            return vessel.workload
        past = vessel.work_done or 0
        if (left := self._scale.workload(edit.moves) - past) < 0:
            done = counted(math.ceil(past / self._scale.workload(1)), "move")
            raise InputError(
                f"{vessel.label} has had {done} already. Give the moves that are left."
            )
        return left

    def _add_edit(self, edit: requests.Add) -> Edited:
        instance, name = self._instance, edit.vessel.strip()
        if not name:
            raise InputError("The ship needs a name.")
        if name in {*instance.index, *(past.vessel.id for past in instance.sailed)}:
            raise InputError(f"There is a call named {name} already; give this one its own name.")
        arrival = self._entries.eta(edit.arrival, new=True)
        self._entries.check_length(edit.length, self._scale.sections)
        if edit.departure is not None:
            self._entries.etd(edit.departure, arrival)
        if edit.preferred_position is not None:
            self._entries.place(edit.preferred_position, "preferred position")
        call = edit.model_dump(exclude={"kind", "vessel"}, exclude_none=True) | {"id": name}
        vessel, _ = added_call(read_news({"add": [call]}, 0, self._scale).add[0], self._scale)
        # It takes the place of a row that was skipped, if it has that ship's name.
        mended = [row for row in instance.skipped if key(row.vessel) == key(name)][:1]
        skipped = tuple(row for row in instance.skipped if row not in mended)
        instance = attrs.evolve(instance, vessels=[*instance.vessels, vessel], skipped=skipped)
        note = (
            f"By its size, {name} gets {vessel.min_cranes} to {counted(vessel.max_cranes, 'crane')}"
            f", and a delay of {display.span(instance, 1)} costs {money(vessel.delay_cost)}."
        )
        return Edited(f"Add {name}", instance, name, notes=(note,))

    def _cancel_edit(self, edit: requests.Cancel) -> Edited:
        if (vessel := self._vessel(edit.vessel)).alongside:
            raise InputError(f"{vessel.label} has berthed. To end its call, give 0 moves left.")
        rest = leave_out(RuleSet.build(self._instance, self._config), [vessel.id])
        return Edited(f"Cancel {vessel.label}", rest.instance, vessel.id)

    def _closure_edit(self, edit: requests.Close) -> Edited:
        self._entries.check_closure(edit)
        return self._blocked("closures", edit)

    def _outage_edit(self, edit: requests.TakeOut) -> Edited:
        self._entries.check_outage(edit)
        return self._blocked("crane_outages", edit)

    def _stoppage_edit(self, edit: requests.StopWork) -> Edited:
        self._entries.check_stoppage(edit)
        return self._blocked("stoppages", edit)

    def _gangs_edit(self, edit: requests.OrderGangs) -> Edited:
        self._entries.check_order(edit)
        return self._blocked("gang_limits", edit)

    def _blocked(self, rule: str, edit: requests.Request) -> Edited:
        entry, notes = edit.model_dump(exclude={"kind"}, exclude_none=True), []
        now = self._instance.horizon.now
        begun = now and self._entries.time(entry["start"], "start", StepDown) < now
        if begun and "every" not in entry:
            entry["start"] = now
            notes.append("It counts from now, since the past stays as it was.")
        label = blocks.in_words(self._instance, rule, entry)
        rules = unstructure(self._instance.rules)
        kept = rules.get(rule, ())
        if rule == "gang_limits":  # a new order for a shift replaces the old one
            kept = [old for old in kept if not blocks.same_period(self._instance, old, entry)]
        rules[rule] = [*kept, entry]
        instance = attrs.evolve(self._instance, rules=rules)
        return Edited(label[0].upper() + label[1:], instance, notes=tuple(notes))

    def _reopen_edit(self, edit: requests.Reopen) -> Edited:
        instance, words = blocks.without_block(self._instance, edit.block)
        return Edited(f"Remove: {words}", instance)

    def _now_edit(self, edit: requests.SetNow) -> Edited:
        now = self._entries.new_now(edit.now)
        return Edited(f"Set now to {display.instant(self._instance, now)}", self._instance, now=now)


def _with_vessel(instance: Instance, vessel: Vessel) -> Instance:
    vessels = [vessel if other.id == vessel.id else other for other in instance.vessels]
    return attrs.evolve(instance, vessels=vessels)


def _retimed(instance: Instance, vessel: Vessel, shift: int, workload: float) -> Instance:
    """In each scenario the ship stays as much later, and as much heavier, than expected.

    One that has arrived by now does so in every scenario.
    """
    arrived = vessel.expected_start + shift < instance.now and instance.horizon.now is not None
    factor = workload / vessel.workload if vessel.workload else None

    def moved(scenario: Scenario) -> Scenario:
        if (old := scenario.vessels.get(vessel.id)) is None:
            return scenario
        new = Realisation(
            arrival=None if old.arrival is None or arrived else old.arrival + shift,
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
