"""Lives a made-up terminal whose truth is known, across a change of the clocks."""

import copy
import json
import os
import random
import shutil
import tempfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest import mock
from zoneinfo import ZoneInfo

import attrs
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import quayplan
from quayplan.plugins.board import publish, read_folder, update
from quayplan.plugins.board.edits import editor_of
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.planning import Change
from quayplan.plugins.record.grid import in_dates
from quayplan.plugins.running.folder import Folder

ZONE, HOUR = ZoneInfo("Europe/Berlin"), timedelta(hours=1)
FIRST = datetime(2027, 3, 26, 5, 20, tzinfo=UTC)
CONFIG = """
terminal = { quay_metres = 640, cranes = 5 }
horizon = { timezone = "Europe/Berlin" }
berths = { North = 0, South = 320 }
ships = { file = "ships.csv" }
solve = { iterations = 150, threads = 1 }
plugins = { load = ["short_stays.py"] }
"""
SHORT_STAYS = """
from quayplan import Declaration, hookimpl

@hookimpl
def declare():
    return Declaration("No ship stays long", data=int)

@hookimpl
def add_rows(model, stages, data):
    for call in stages[0].calls:
        model.add(call.end - call.start <= data, "a short stay")
"""
RULES = [
    '[rules.commitments]\nberth = { within = "2 d", cost = 6000 }',
    '[rules.port_stay]\nbefore_work = "1 h"\nafter_work = "1 h"',
    '[rules.berth_gap]\nsteps = "1 h"',
    "[rules]\nshort_stays = 14",
    "[scenarios]\ncount = 1",
    '[[rules.gang_limits]]\ngangs = 1\nstart = 22\nend = 26\nevery = "24 h"',
]
NAMES = "Amber Birch Cedar Delta Ember Fjord Grove Heron Indigo Juniper Kestrel Lagoon".split()  # noqa: SIM905


class Killed(BaseException):
    pass


@attrs.frozen
class Ship:
    name: str
    berth: str
    berths: datetime
    leaves: datetime
    loa: int

    @property
    def id(self):
        return f"{self.name} 1E"


def ships_of(rng):
    for berth, names in (("North", NAMES[::2]), ("South", NAMES[1::2])):
        time = FIRST - 9 * HOUR
        for name in names:
            time += timedelta(minutes=rng.randrange(70, 600))
            stay = timedelta(minutes=rng.randrange(600, 1500))
            yield Ship(name, berth, time, time + stay, rng.randrange(150, 310))
            time += stay


def written(time):
    return time.astimezone(ZONE).isoformat(timespec="minutes") if time else ""


class Terminal(RuleBasedStateMachine):
    """`known` is what the plan in force must know. Undo takes an earlier one from `steps`."""

    @initialize(seed=st.integers(0, 10**6))
    def begin(self, seed):
        self.home, self.rng = Path(tempfile.mkdtemp()), random.Random(seed)
        self.folder, self.config = self.home / "plan", self.home / "terminal.toml"
        self.ships, self.now = list(ships_of(self.rng)), FIRST
        self.known = {"told": {}, "set": {}, "lying": {}, "blocks": [], "places": {}}
        self.steps, self.of_config, self.unused = {}, [], list(RULES)
        self.config.write_text(CONFIG)
        (self.home / "short_stays.py").write_text(SHORT_STAYS)
        (self.home / "ships.csv").write_text("Vessel,LOA,Moves\nAmber,290,5000\nFjord,300,9\n")
        self.export(0, "", None)

    def teardown(self):
        shutil.rmtree(getattr(self, "home", ""), ignore_errors=True)

    @rule(
        hours=st.sampled_from([1, 5, 9, 14, 23]),
        fault=st.sampled_from(["", "", "missing", "blank", "unreadable", "respelled"]),
        kill=st.sampled_from([None, None, None, ("fsync", 1), ("replace", 0), ("replace", 1)]),
    )
    def export(self, hours, fault, kill):
        self.now += hours * HOUR
        listed = [ship for ship in self.ships if ship.leaves > self.now - 12 * HOUR]
        if len(listed) < 3:
            return
        faulty, known = self.rng.choice(listed), copy.deepcopy(self.known)
        rows = [self._row(ship, fault if ship is faulty else "", known) for ship in listed]
        for ship in self.ships:
            half_way = ship.berths + (ship.leaves - ship.berths) / 4
            unseen = ship not in listed or (ship is faulty and fault == "missing")
            if unseen and self.now > half_way:
                known["lying"].pop(ship.id, None)
        head = "Vessel,Voyage,Status,Berth,ETA,ATB,ETD,ATD,LOA,Moves"
        (path := self.home / "export.csv").write_text("\n".join([head, *filter(None, rows), ""]))
        before = self._head()
        with suppress(Killed), mock.patch.object(os, *self._killer(*kill or ("fsync", 99))):
            config = quayplan.read_config(self.config) if not before else None
            made = update(path, self.folder, config, now=self.now, force=True, iterations=150)
            assert made.result.plan, made.result.reason
        if self._head() != before:
            self.known = known

    @staticmethod
    def _killer(name, after):
        real, calls = getattr(os, name), iter(range(after))

        def call(*arguments):
            if next(calls, None) is None:
                raise Killed
            return real(*arguments)

        return name, call

    def _row(self, ship, fault, known):
        berthed, left = ship.berths <= self.now, ship.leaves <= self.now
        slip = timedelta(minutes=self.rng.choice([0, 0, -170, 35, 300]))
        eta, etd = known["told"].get(ship.id, (ship.berths, ship.leaves))
        if not berthed:
            eta, etd = ship.berths + slip, ship.leaves + slip
        if fault == "missing":
            return ""
        if fault == "unreadable" and not berthed:
            return f"{ship.name},1E,Expected,{ship.berth},soon,,,,{ship.loa},"
        if known["told"].get(ship.id, (eta,))[0] != eta:
            known["set"].pop(ship.id, None)
        is_known, known["told"][ship.id] = ship.id in known["told"], (eta, etd)
        known["lying"].pop(ship.id, None)
        if berthed and not left:
            known["lying"][ship.id] = ship
        moves = round(50 * (ship.leaves - ship.berths) / HOUR)
        cells = [
            ship.name,
            "01 E" if fault == "respelled" and is_known else "1E",
            "Sailed" if left else "Working" if berthed else "Expected",
            ship.berth,
            *map(written, (eta, berthed and ship.berths, etd, left and ship.leaves)),
            *(["", ""] if fault == "blank" else [ship.loa, moves]),
        ]
        return ",".join(map(str, cells))

    def _head(self):
        with Folder(self.folder, new=True) as folder:
            return folder.head.step

    def _edit(self, kind, *arguments, **values):
        """Whether it was taken. One that cannot work is refused, and then changes nothing."""
        with Folder(self.folder) as folder, suppress(quayplan.InputError):
            config, head, steps = folder.config(), folder.head, []
            edited = getattr(editor_of(folder.step, config), kind)(*arguments, **values)
            next_step = folder.next_step(config, head.step)
            change = Change(
                next_step=next_step, edited=edited, start=folder.step, recent=[], partial=True
            )
            change.plan(Job(kind), steps.append)
            folder.push(steps[-1], head, config)
            self.known = copy.deepcopy(self.known)
            return True
        return False

    def _ship(self):
        return self.rng.choice(read_folder(self.folder).instance.vessels)

    def _period(self):
        start = self.now + timedelta(minutes=self.rng.randrange(120, 1200, 30))
        return {"start": written(start), "end": written(start + self.rng.randrange(2, 20) * HOUR)}

    @rule(minutes=st.integers(20, 900))
    def set_an_eta(self, minutes):
        name = self._ship().id
        eta, etd = self.known["set"].get(name) or self.known["told"][name]
        later = timedelta(minutes=minutes)
        if self._edit("change", name, arrival=written(eta + later)):
            self.known["set"][name] = eta + later, etd + later

    @rule(moves=st.integers(1500, 4000))
    def set_moves(self, moves):
        self._edit("change", self._ship().id, moves=moves)

    @rule()
    def lock(self):
        self._edit("lock", self._ship().id, berth=True, time=True)

    @rule(
        block=st.sampled_from(
            [
                ("closures", {"from_section": "100 m", "to_section": "400 m"}),
                ("crane_outages", {"crane": 3}),
                ("stoppages", {}),
            ]
        )
    )
    def block(self, block):
        name, entry = block[0], block[1] | self._period()
        if self._edit("block", name, entry):
            self.known["blocks"].append((name, entry))

    @precondition(lambda self: self.unused)
    @rule()
    def add_a_rule_to_the_config(self):
        text, old = self.unused.pop(self.rng.randrange(len(self.unused))), self.config.read_text()
        head, _, tables = old.partition("\n[")
        parts = [head, text, tables and f"[{tables}"]
        self.config.write_text("\n".join(parts if text.startswith("[rules]") else [old, text]))

    @rule()
    def close_the_quay_in_the_folders_config(self):
        entry = {"from_section": "500 m", "to_section": "640 m"} | self._period()
        lines = "".join(f'{key} = "{value}"\n' for key, value in entry.items())
        with (self.folder / "config.toml").open("a") as config:
            config.write(f"[[rules.closures]]\n{lines}")
        self.of_config.append(("closures", entry))

    @rule()
    def undo(self):
        with Folder(self.folder) as folder, suppress(quayplan.InputError):
            folder.undo(folder.head)
            self.known = copy.deepcopy(self.steps[folder.head.step])

    @invariant()
    def the_record_holds(self):
        self.steps[self._head()] = copy.deepcopy(self.known)
        publish(self.folder, out := self.home / "schedule.json")
        calls = {call["id"]: call for call in json.loads(out.read_text())["calls"]}
        result = read_folder(self.folder)
        self._told_and_set_values_are_published(calls)
        self._ships_alongside_stay(calls, result)
        self._periods_keep_their_dates(result)
        self._the_files_show_the_plan(result)
        self.steps[self._head()] = copy.deepcopy(self.known)

    def _told_and_set_values_are_published(self, calls):
        for name, times in (self.known["told"] | self.known["set"]).items():
            if name in calls:
                found = (datetime.fromisoformat(calls[name][key]) for key in ("eta", "etd"))
                assert tuple(found) == times, name

    def _ships_alongside_stay(self, calls, result):
        places = self.known["places"]
        for name, ship in self.known["lying"].items():
            call = calls[name]
            assert call["state"] in ("alongside", "missing"), name
            assert (datetime.fromisoformat(call["berths"]), call["berth"]) == (
                ship.berths,
                ship.berth,
            )
            assert name in result.plan.baseline
            assert places.setdefault(name, call["from_metres"]) == call["from_metres"], name

    def _periods_keep_their_dates(self, result):
        def times(entry):
            return [datetime.fromisoformat(entry[key]) for key in ("start", "end")]

        for name, entry in (*self.known["blocks"], *self.of_config):
            if times(entry)[1] > result.instance.horizon.moment(0):
                assert times(entry) in map(times, result.instance.rules[name]), (name, entry)

    def _the_files_show_the_plan(self, result):
        config = quayplan.read_config(self.folder / "config.toml")
        instance = quayplan.read_instance(self.folder / "instance.json", config)
        plan = quayplan.read_plan(self.folder / "plan.json")
        assert (instance, quayplan.check(instance, plan, config)) == (result.instance, ())
        assert in_dates(instance, plan) == in_dates(result.instance, result.plan)


TestTerminal = pytest.mark.slow(Terminal.TestCase)
TestTerminal.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=14)
