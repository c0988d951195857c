import json
from datetime import datetime, timedelta

import pytest

import quayplan
from quayplan.plugins.board import update
from quayplan.plugins.board.edits import editor_of
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.planning import Change
from quayplan.plugins.running.folder import Folder

HEAD = "Vessel,Voyage,Service,Status,ETA,ATA,ETD,LOA,Moves"
CONFIG = """
[terminal]
quay_metres = 460
cranes = 6
moves_per_crane_hour = 25
clearance_metres = 20

[rules.commitments]
berth = { within = "5 d", cost = 6000 }
time = { within = "12 h", cost = 2000 }
"""
MONDAY = datetime(2027, 3, 15)


class Terminal:
    """Two berths. Times are hours from Monday's midnight."""

    def __init__(self, folder):
        self.root, self.folder, self.config = folder, folder / "plan", folder / "terminal.toml"
        self.config.write_text(CONFIG)

    @staticmethod
    def time(hours):
        return "" if hours is None else f"{MONDAY + timedelta(hours=hours):%Y-%m-%dT%H:%M}"

    def row(
        self, name, eta, voyage="1E", ata=None, stay=10, loa=200, moves=400, service="", status=""
    ):
        status = status or ("Expected" if ata is None else "Alongside")
        times = map(self.time, (eta, ata, None if stay is None else eta + stay))
        return ",".join([name, voyage, service, status, *times, str(loa), str(moves)])

    def export(self, *rows, head=HEAD):
        (path := self.root / "export.csv").write_text("\n".join([head, *rows, ""]))
        return path

    def update(self, now, *rows, head=HEAD, **more):
        config = quayplan.read_config(self.config)
        quick = {"iterations": 1500, "threads": 1, "time_limit": 600}
        self.last = update(
            self.export(*rows, head=head), self.folder, config, now=self.time(now), **quick | more
        )
        assert self.last.result.plan, self.last.result.reason
        self.saved()
        return self.last

    def saved(self):
        config = quayplan.read_config(self.folder / "config.toml")
        instance = quayplan.read_instance(self.folder / "instance.json", config)
        plan = quayplan.read_plan(self.folder / "plan.json")
        assert quayplan.check(instance, plan, config) == ()
        return instance, plan

    def calls(self):
        """By id: metres, and the hours of berthing and leaving."""
        instance, plan = self.saved()
        zero = (instance.horizon.start.replace(tzinfo=None) - MONDAY) // timedelta(hours=1)
        return {
            n: (c.position * 10, zero + c.start, zero + c.departure)
            for n, c in plan.baseline.items()
        }

    def news(self):
        data = json.loads((self.folder / "changes.json").read_text())
        return {(entry["vessel"], entry["kind"]) for entry in data["news"]}

    def edit(self, kind, *arguments, **values):
        """As the board does it, by a method of the editor."""
        with Folder(self.folder) as folder:
            config = folder.config().overridden(iterations=500, threads=1)
            head, steps = folder.head, []
            edited = getattr(editor_of(folder.step, config), kind)(*arguments, **values)
            next_step = folder.next_step(config, head.step)
            change = Change(
                next_step=next_step, edited=edited, start=folder.step, recent=[], partial=False
            )
            change.plan(Job(kind), steps.append)
            folder.push(steps[-1], head, config)
        return steps[-1]

    def record(self):
        with Folder(self.folder) as folder:
            return folder.step.record

    def files(self):
        return {
            p.name: p.read_bytes()
            for p in self.folder.iterdir()
            if p.suffix in (".json", ".toml", ".tmp")
        }


@pytest.fixture
def terminal(tmp_path):
    return Terminal(tmp_path)
