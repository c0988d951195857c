"""Turns what a planner asks for into edits of the record, and says what each one assumes."""

import math
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

import attrs

from quayplan.domain import display
from quayplan.domain.instance import LABELS, Instance, Vessel
from quayplan.domain.plan import Call
from quayplan.domain.words import counted, joined
from quayplan.domain.work import steps_for
from quayplan.errors import InputError, suggest
from quayplan.extension.config import Config
from quayplan.extension.config_rules import config_rules
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.settings import Size, TableConfig
from quayplan.plugins.formats.tables.text import key
from quayplan.plugins.record import blocks, edits
from quayplan.plugins.record.blocks import Locked
from quayplan.plugins.record.dating import ship_names
from quayplan.plugins.record.entries import Entries, Place, Time
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Corrections, Count, Known, Past, Record, Remark
from quayplan.plugins.record.weeks import pasts_of, row_of
from quayplan.plugins.rules.costs import listed
from quayplan.revising.advancing import advanced


@attrs.frozen
class Edited:
    label: str
    edits: tuple[edits.Edit, ...]
    subject: str | None = None
    """The ship that was edited, whose change needs no reason."""
    notes: tuple[str, ...] = ()
    burden: bool = False
    """Whether it only asks more of the plan, and so cannot be what lowers its cost."""

    def applied(self, record: Record) -> Record:
        for edit in self.edits:
            record = edit.applied(record)
        return record


@attrs.define(slots=False)
class Editor:
    """Times may be steps or dates, and places sections or metres, as the instance has them."""

    record: Record
    instance: Instance
    calls: Mapping[str, Call]
    """Those of the plan in force."""
    config: Config

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.instance, self.config)

    @cached_property
    def entries(self) -> Entries:
        return Entries(self.instance, self.grid)

    @cached_property
    def _rule_set(self) -> RuleSet:
        return RuleSet.build(self.instance, attrs.evolve(self.config, rules={}))

    def _vessel(self, name: str) -> Vessel:
        instance = self.instance
        if any(past.vessel.id == name for past in instance.sailed):
            raise InputError(f"{instance.label(name)} has left, so its call is history.")
        if name not in instance.index:
            raise InputError(f"there is no ship {name!r}; {suggest(name, instance.index)}")
        return instance.vessels[instance.index[name]]

    def awaited(self, name: str) -> Vessel:
        if (vessel := self._vessel(name)).alongside:
            fault = "has berthed already, so its berth and time are settled."
            raise InputError(f"{vessel.label} {fault}")
        return vessel

    def _pace(self) -> tuple[str, ...]:
        if "moves_per_crane_hour" in self.config.sections.get("terminal", {}):
            return ()
        pace = self.grid.quay.moves_per_crane_hour
        return (f"A crane is taken to make {pace:g} moves an hour.",)

    # Locks

    def move(self, vessel: str, position: Place, start: Time) -> Edited:
        """Lock a ship at this berth and time."""
        label, step = self.awaited(vessel).label, self.entries.time(start, "time")
        lock = Locked(self.entries.place(position, "position"), self.grid.step_up(step))
        return Edited(f"Move {label}", self.locking(vessel, lock), vessel)

    def lock(self, vessel: str, berth: bool | None = None, time: bool | None = None) -> Edited:
        """Lock or unlock its berth and time as they are in the plan. What is not given stays."""
        name, call = self.awaited(vessel).label, self.calls.get(vessel)
        if call is None and (berth or time):
            raise InputError(f"{name} is left out, so it has nothing to lock; move it to a place")
        lock = blocks.locks_of(self.instance).get(vessel, Locked())
        if berth is not None:
            lock = lock._replace(position=call.position if call and berth else None)
        if time is not None:
            lock = lock._replace(start=call.start if call and time else None)
        label = f"Unlock {name}"
        if berth or time:
            locked = [what for what, on in (("berth", berth), ("time", time)) if on]
            label = f"Lock the {' and '.join(locked)} of {name}"
        elif lock != Locked():
            label = f"Unlock the {'berth' if lock.position is None else 'time'} of {name}"
        return Edited(label, self.locking(vessel, lock), vessel)

    def locking(self, vessel: str, lock: Locked) -> tuple[edits.Edit, ...]:
        """Put this lock in the place of all that the ship has, also of those set aside."""
        old = [edits.Remove("pins", pin) for pin in self._pins(vessel) if "within" not in pin]
        pin: dict[str, Any] = {"vessel": vessel}
        if lock.position is not None:
            pin["position"] = self.entries.metres(lock.position)
        if lock.start is not None:
            pin["start"] = self.entries.date(self.grid.moment(lock.start))
        return (*old, edits.Enter("pins", pin)) if lock != Locked() else tuple(old)

    def guarantee(self, vessel: str, hours: float | None = None) -> Edited:
        """It berths within so many hours of its arrival, whenever that is. None withdraws that."""
        name = self.awaited(vessel).label
        old = tuple(edits.Remove("pins", pin) for pin in self._pins(vessel) if "within" in pin)
        if hours is None:
            return Edited(f"Withdraw the guarantee of {name}", old, vessel)
        new = edits.Enter("pins", {"vessel": vessel, "within": f"{hours:g} h"})
        return Edited(f"Guarantee {name} a berth within {hours:g} h", (*old, new), vessel)

    def _pins(self, vessel: str) -> list[dict[str, Any]]:
        own = self.record.rules.get("pins", [])
        written = config_rules(Registry(self.config), ship_names(self.record), ["pins"])
        others = (*unstructure(self.instance.rules.get("pins", ())), *written.get("pins", ()))
        of_config = [pin for pin in others if pin not in own]
        return [pin for pin in (*own, *of_config) if pin["vessel"] == vessel]

    # Calls

    def remark(self, vessel: str, text: str, published: bool = False) -> Edited:
        """An empty text takes the remark away."""
        if vessel not in self.record.calls:
            self._vessel(vessel)
        remark = Remark(text.strip(), published) if text.strip() else None
        label = f"{'Remark' if remark else 'Remove the remark'} on {self.instance.label(vessel)}"
        return Edited(label, (edits.Annotate(vessel, remark),), vessel)

    def change(
        self,
        vessel: str,
        *,
        arrival: Time | None = None,
        departure: Time | None = None,
        length: float | str | None = None,
        moves: float | None = None,
        remaining_moves: float | None = None,
        min_cranes: int | None = None,
        max_cranes: int | None = None,
    ) -> Edited:
        """Its ETD moves with its ETA, unless one is given."""
        ship, call = self._vessel(vessel), self.record.calls[vessel]
        values = self.entries.gangs(ship, min_cranes, max_cranes)
        made, notes = list[edits.Edit](), list[str]()
        eta = call.row.eta or call.time
        if arrival is not None:
            values["eta"] = self._new_eta(ship, arrival)
            values["etd"] = call.row.etd and call.row.etd + (values["eta"] - eta)
            eta = values["eta"]
            lock = blocks.locks_of(self.instance).get(vessel, Locked())
            if lock.start is not None and lock.start < self.grid.step_up(eta):
                made += self.locking(vessel, Locked(lock.position))
                notes.append(
                    f"The time of {ship.label} was unlocked, since it now arrives after it."
                )
        if departure is not None:
            values["etd"] = self.entries.etd(departure, min(eta, call.time) if call.past else eta)
        if length is not None:
            values["loa"] = self.entries.loa(length)
        if moves is not None or remaining_moves is not None:
            values["moves"], left = self._moves(ship, moves, remaining_moves)
            notes += self._pace()
            if call.past and ship.alongside:
                made.append(edits.Restate(vessel, self._counted(ship, call.past, left)))
        correct = edits.Correct(vessel, Corrections(**values))
        whole = self.grid.moves(ship.workload + (ship.work_done or 0))
        is_heavier = correct.values.given.keys() == {"moves"} and values["moves"] > whole
        return Edited(f"Change {ship.label}", (correct, *made), vessel, tuple(notes), is_heavier)

    def _new_eta(self, ship: Vessel, arrival: Time) -> datetime:
        eta = self.entries.eta(arrival)
        if ship.berthed and self.grid.step_up(eta) > ship.berthed.start:
            berthed = display.instant(self.instance, ship.berthed.start)
            raise InputError(f"{ship.label} berthed at {berthed}, so it cannot arrive after that.")
        return eta

    def _moves(self, ship: Vessel, moves: float | None, left: float | None) -> tuple[Any, float]:
        """All its moves if they change, and those that are left."""
        if moves is not None and left is not None:
            raise InputError("Give either all its moves, or those that are left.")
        done = self.grid.moves(ship.work_done or 0)
        if moves is None:
            assert left is not None
            if self.record.now is None:
                raise InputError("Moves left count from now. Set now first, or give all the moves.")
            # A running plan's work done is a guess, so it does not change what was told.
            return (done + left if self.record.week or not ship.alongside else None), left
        if moves < done:
            had = counted(math.ceil(done), "move")
            raise InputError(f"{ship.label} has had {had} already. Give the moves that are left.")
        return moves, moves - done

    def _counted(self, ship: Vessel, past: Past, left: float) -> Past:
        """With no moves left, it leaves as soon as it may."""
        now = self.grid.now
        past = attrs.evolve(past, count=Known(Count(left, self.grid.moment(now)), "set"))
        if left:
            return past
        # The count says more than the ETD that the export lists.
        rules = {name: data for name, data in self.instance.rules.items() if name != listed.RULE}
        unlisted = attrs.evolve(self, instance=attrs.evolve(self.instance, rules=rules))
        departure = int(unlisted._rule_set.choices.departures[self.instance.index[ship.id], now])
        departure = min(departure, self.instance.horizon.total_steps)
        return attrs.evolve(past, left=Known(self.grid.moment(departure), "set"))

    def add(
        self,
        vessel: str,
        *,
        arrival: Time,
        length: float | str,
        moves: float,
        departure: Time | None = None,
        preferred_position: Place | None = None,
        **more: Any,
    ) -> Edited:
        """`more` may give its cranes, its delay cost, its labels and the fields of rules."""
        name, entries, grid = vessel.strip(), self.entries, self.grid
        self._refuse_taken(name)
        eta, loa = entries.eta(arrival, new=True), entries.loa(length)
        etd = None if departure is None else entries.etd(departure, eta)
        position = preferred_position
        if position is not None:
            position = entries.place(position, "preferred position")
        sizing, note = self._sizing(name, loa, more)
        labels = {k: more.pop(k) for k in LABELS if isinstance(more.get(k), str)}
        for field in sorted(more.keys() & attrs.fields_dict(Vessel).keys() - set(LABELS)):
            raise InputError(f"A new call takes arrival and departure, and no {field}; remove it.")
        start, most = grid.step_up(eta), min(sizing["max_cranes"], grid.terminal.cranes)
        quickest = start + steps_for(grid.terminal, grid.workload(moves), most)
        ship = Vessel(
            id=name,
            length=grid.length(loa),
            preferred_position=position,
            earliest_start=start,
            expected_start=start,
            expected_end=grid.step_down(etd) if etd else quickest,
            latest_end=self.instance.horizon.total_steps,
            workload=grid.workload(moves),
            extra=more,
            **labels,
            **sizing,
        )
        row = attrs.evolve(row_of(ship, grid), eta=eta, etd=etd, loa=loa, moves=moves)
        return Edited(f"Add {name}", (edits.Add(row, ship),), name, (*note, *self._pace()), True)

    def _refuse_taken(self, name: str) -> None:
        if not name:
            raise InputError("The ship needs a name.")
        for call in self.record.calls.values():
            if key(call.id) == key(name) and (call.standing != "withdrawn" or not call.added):
                raise InputError(
                    f"There is a call named {call.id} already; give this one its own name."
                )

    def _sizing(
        self, name: str, loa: float, more: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        """Takes the cranes and the delay cost out of `more`, and assumes those that it lacks."""
        given = {k: more.pop(k) for k in ("min_cranes", "max_cranes", "delay_cost") if k in more}
        setup, ships = TableConfig.of(self.config), self.instance.vessels
        model: Size | Vessel = setup.size(loa)
        why = "By its size"
        if ships and setup.terminal.quay_metres is None and not setup.sizes:
            model = min(ships, key=lambda ship: abs(ship.length - self.grid.length(loa)))
            why = f"Like {model.label}, which is nearest in length"
        most = given.get("max_cranes", max(model.max_cranes, given.get("min_cranes", 1)))
        fewest = given.get("min_cranes", min(model.min_cranes, most, self.grid.terminal.cranes))
        cost = given.get("delay_cost", model.delay_cost)
        said = []
        if not {"min_cranes", "max_cranes"} <= given.keys():
            said.append(f"{name} gets {fewest} to {counted(most, 'crane')}")
        if "delay_cost" not in given:
            said.append(f"a delay of {display.span(self.instance, 1)} costs {cost:,.0f}")
        sizing = {"min_cranes": fewest, "max_cranes": most, "delay_cost": cost}
        return sizing, [f"{why}, {joined(said)}."] if said else []

    def cancel(self, vessel: str) -> Edited:
        if (ship := self._vessel(vessel)).alongside:
            raise InputError(f"{ship.label} has berthed. To end its call, give 0 moves left.")
        return Edited(f"Cancel {ship.label}", (edits.Cancel(vessel),), vessel)

    def restate(
        self,
        vessel: str,
        *,
        berthed: bool = True,
        berthed_at: Time | None = None,
        position: Place | None = None,
        left: bool | None = None,
        left_at: Time | None = None,
    ) -> Edited:
        """Say when and where a ship really berthed, and whether and when it has left."""
        if vessel not in self.record.calls:
            self._vessel(vessel)
        label, entries = self.instance.label(vessel), self.entries
        past, planned = self.record.calls[vessel].past, self.calls.get(vessel)
        if berthed_at is not None:
            since = Known(entries.past_time(berthed_at, "berthing"), "set")
            lies = Known(self.grid.metres(planned.position), "assumed") if planned else None
            lies, gone_at = (past.lies, past.left) if past else (lies, None)
            past = Past(berthed=since, lies=lies, left=gone_at)
        if berthed and past is None:
            raise InputError(f"{label} has not berthed yet by the plan; say when it did.")
        if past and position is not None:
            metres = self.grid.metres(entries.place(position, "position"))
            past = attrs.evolve(past, lies=Known(metres, "set"))
        if past and (left or left_at is not None):
            gone = entries.past_time(self.grid.now if left_at is None else left_at, "departure")
            if gone <= past.berthed.value:
                since_text = entries.shown(past.berthed.value)
                raise InputError(f"{label} berthed at {since_text}, so it must leave after that.")
            past = attrs.evolve(past, left=Known(gone, "set"), worked=None)
        elif past and past.left and (left is False or past.left.value <= past.berthed.value):
            past = attrs.evolve(past, left=None, worked=None)
        restated = edits.Restate(vessel, past if berthed else None)
        return Edited(f"Correct {label}", (restated,), vessel)

    # The quay, the cranes and the time

    def block(self, rule: str, entry: Mapping[str, Any]) -> Edited:
        """Close the quay, take a crane out, stop the work, or order gangs."""
        kept, notes = self.entries.block(rule, entry), []
        now = self.grid.moment(self.grid.now)
        if self.grid.now and "every" not in kept and self.entries.time(kept["start"], "") < now:
            kept["start"] = self.entries.date(now)
            notes.append("It counts from now, since the past stays as it was.")
        # A new order for a shift replaces the old one.
        olds = [
            edits.Remove(rule, old)
            for kind, old in blocks.blocks_of(self.instance)
            if kind == rule == "gang_limits" and self._period(old) == self._period(kept)
        ]
        label = blocks.in_words(self.instance, rule, kept)
        made: tuple[edits.Edit, ...] = (*olds, edits.Enter(rule, kept))
        return Edited(label[0].upper() + label[1:], made, notes=tuple(notes), burden=not olds)

    def _period(self, order: Any) -> tuple[object, ...]:
        shift = blocks.read_block(self.instance, "gang_limits", order)
        return max(shift.start, self.grid.now), shift.end, shift.every

    def unblock(self, rule: str, entry: Mapping[str, Any]) -> Edited:
        words = blocks.in_words(self.instance, rule, entry)
        return Edited(f"Remove: {words}", (edits.Remove(rule, entry),))

    def move_on(self, now: Time) -> Edited:
        """Take all before this time to have gone as the plan had it."""
        moment = self.entries.new_now(now)
        step = self.grid.step_up(moment)
        later = advanced(self._rule_set, self.calls, step)
        made: list[edits.Edit] = [edits.MoveOn(moment)]
        for name, past in pasts_of(later, self.grid).items():
            if name not in self.instance.index:
                continue
            if known := self.record.calls[name].past:
                past = attrs.evolve(past, berthed=known.berthed, lies=known.lies or past.lies)
            made.append(edits.Restate(name, past))
        note = "The week has begun, so it is planned by itself and no longer as a cycle."
        label = f"Set now to {display.instant(self.instance, step)}"
        return Edited(label, tuple(made), notes=(note,) if self.instance.horizon.cyclic else ())
