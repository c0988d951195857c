"""A made-up series of exports with every known quirk, through the command."""

import json
from datetime import timedelta

import quayplan
from quayplan.plugins.board import figures

QUICK = ("--iterations", 600, "--threads", 1, "--time-limit", 600)


def in_dates(instance, plan):
    step = instance.horizon.moment
    return {
        name: {
            "metres": c.position * 10,
            "berths": step(c.start).isoformat(),
            "leaves": step(c.departure).isoformat(),
        }
        for name, c in plan.baseline.items()
    }


def test_each_call_keeps_its_id_and_each_change_is_listed(series, cli, tmp_path):
    folder, ids, before, kinds = tmp_path / "plan", {}, {}, set()
    for number, export in enumerate(series.write(tmp_path, 18, days_ahead=6, scenarios=2)):
        config = ("--config", tmp_path / "terminal.toml") if number < 2 else ()
        done = cli(
            "update",
            export.path,
            "--folder",
            folder,
            "--now",
            export.now.isoformat(),
            *config,
            *QUICK,
        )
        assert done.status == 0, done.err
        files = [folder / name for name in ("instance.json", "plan.json")]
        assert cli("check", *files, "--config", folder / "config.toml").status == 0
        instance, plan = quayplan.read_instance(files[0]), quayplan.read_plan(files[1])
        assert (len(plan.scenarios), plan.left_out) == (2, ())
        now = instance.horizon.moment(instance.now).replace(tzinfo=None)
        assert export.now <= now < export.now + timedelta(hours=1)

        rows = [line.split(",") for line in export.path.read_text().splitlines()[1:]]
        listed = {(v.name, v.voyage): v for v in instance.vessels}
        for (name, inbound, outbound, *_), truth in zip(rows, export.calls.values(), strict=True):
            vessel = listed[name.rpartition(" - ")[2], f"{inbound}/{outbound}"]
            assert ids.setdefault(truth.number, vessel.id) == vessel.id
            berths = instance.horizon.moment(plan.baseline[vessel.id].start).replace(tzinfo=None)
            if truth.berths <= export.now:
                assert abs(berths - truth.berths) <= timedelta(hours=1)
            else:
                assert berths >= now

        changes, after = json.loads((folder / "changes.json").read_text()), in_dates(instance, plan)
        differing = {
            n: (before.get(n), after.get(n))
            for n in before | after
            if before.get(n) != after.get(n)
        }
        assert {c["vessel"]: (c["before"], c["after"]) for c in changes["plan"]} == differing
        assert all(c["why"] for c in changes["plan"] if not (c["before"] and c["after"]))
        before, kinds = after, kinds | {entry["kind"] for entry in changes["news"]}
    assert len(set(ids.values())) == len(ids)
    assert kinds >= {"new", "retimed", "berthed", "sailed", "missing", "returned", "renamed"}
    assert {call.id for call in figures(folder).calls} == set(ids.values()) - before.keys()
