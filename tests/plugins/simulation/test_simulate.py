import json
import random
import threading

import attrs
import numpy as np
import pytest

import quayplan
from quayplan.plugins.simulation import living, simulate, simulator, weeks, write_simulation
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

BERTHS = {"commitments": {"berth": {"within": 200, "cost": 700}}}
DRIFT = {
    "leads": [
        {"ahead": 6, "delay": {"normal": [0, 1]}},
        {"ahead": 48, "delay": {"normal": [4, 12]}},
    ]
}
BREAKDOWNS = {"every": 60, "lasting": {"uniform": [2, 6]}}
QUICK = {"iterations": 40, "threads": 1}


def week_of(vessels=6, seed=1, **rules):
    week = quayplan.generate(
        vessels=vessels, scenarios=0, steps=36, sections=60, cranes=6, seed=seed
    )
    return attrs.evolve(week, rules=rules)


def config_of(simulate=(), **scenarios):
    return quayplan.Config(
        sections={"scenarios": {"count": 2, **scenarios}, "simulate": dict(simulate)}
    )


def setup_of(instance, config):
    run = Run.start(config)
    setup, own = simulator._case(Problem.build(instance, config), 40, run)
    return setup, attrs.evolve(run, config=own)


def cost_if_feasible(instance, truth, lived):
    """From the model's statement alone."""
    terminal, cells, cranes, cost = instance.terminal, set(), np.zeros(1000), 0
    for ship in instance.vessels:
        call, real = lived["calls"][ship.id], truth[ship.id]
        left, start, gangs = call["position"], call["start"], call["cranes"]
        end, off = start + len(gangs), abs(left - ship.preferred_position)
        assert start >= real["arrival"]
        assert end <= instance.horizon.total_steps
        assert 0 <= left <= terminal.sections - ship.length
        assert all(ship.min_cranes <= gang <= ship.max_cranes for gang in gangs)
        needed = real["workload"] * (1 + terminal.deviation_factor * off)
        assert sum(gang**terminal.interference for gang in gangs) >= needed - 1e-6
        held = {(x, t) for x in range(left, left + ship.length) for t in range(start, end)}
        assert not held & cells
        cells |= held
        cranes[start:end] += gangs
        cost += ship.delay_cost * (start - real["arrival"] + max(end - ship.expected_end, 0))
        cost += terminal.crane_cost * sum(gangs)
    assert cranes.max() <= terminal.cranes
    return cost


@pytest.mark.parametrize("rhythm", ["", "every = 9\nnotice = 0"])
def test_the_file_has_feasible_calls_whose_cost_can_be_recomputed(cli, tmp_path, rhythm):
    instance, out = week_of(8, **BERTHS), tmp_path / "out.json"
    quayplan.write_instance(instance, tmp_path / "week.json")
    (tmp_path / "c.toml").write_text(f"[scenarios]\ncount = 2\n[simulate]\n{rhythm}")
    flags = ["--config", tmp_path / "c.toml", "--iterations", 40, "--threads", 1, "--out", out]
    outcome = cli("simulate", tmp_path / "week.json", "--weeks", 2, *flags)
    assert outcome.status == 0, outcome.err
    data, moved = json.loads(out.read_text()), 0
    assert (data["format"], len(data["weeks"])) == ("quayplan-simulation/1", 2)
    for week in data["weeks"]:
        assert list(week["policies"]) == ["robust", "nominal", "fcfs", "hindsight"]
        for lived in week["policies"].values():
            broken = sum(c["position"] != lived["announced"][n] for n, c in lived["calls"].items())
            cost = cost_if_feasible(instance, week["truth"], lived) + 700 * broken
            assert (lived["cost"], lived["berths_broken"]) == (pytest.approx(cost), broken)
            assert week["policies"]["hindsight"]["cost"] <= cost
            moved += broken
    assert moved
    gaps = [w["policies"]["robust"]["cost"] - w["policies"]["fcfs"]["cost"] for w in data["weeks"]]
    assert data["differences"]["fcfs"]["cost"]["total"]["mean"] == pytest.approx(np.mean(gaps))
    assert f"{np.mean(gaps):+,.0f}" in outcome.out


@pytest.mark.parametrize("case", range(6))
def test_no_decision_sees_news_that_has_not_come(case):
    """One ship's truth, and the breakdowns, change from some moment on."""
    chance, policy = random.Random(case), ("robust", "nominal", "fcfs")[case % 3]
    rules = {
        "commitments": {"berth": {"within": 16, "cost": 700}, "time": {"within": 4, "cost": 90}}
    }
    instance = week_of(5, case, **rules)
    rhythm = {"notice": chance.randrange(4), "breakdowns": BREAKDOWNS}
    setup, run = setup_of(instance, config_of(rhythm, **(DRIFT if case % 2 else {})))
    week = weeks.draw_week(setup.sampler, setup.rhythm, case, 1)
    name = max(week.reports, key=lambda name: week.reports[name][-1].at)
    *estimates, truth = week.reports[name]
    other = truth._replace(
        arrival=truth.arrival + chance.randint(1, 20), workload=2 * truth.workload
    )
    changed = weeks.Week(
        {**week.reports, name: (*estimates, other)},
        tuple(each for each in week.breakdowns if each.start < truth.at),
    )
    ours, theirs = (list(living.decisions(setup, w, policy, run)) for w in (week, changed))
    before = [
        [(r.instance, r.plan) for r in rs if r.instance.now < truth.at] for rs in (ours, theirs)
    ]
    assert len(before[0]) > 1
    assert before[0] == before[1]
    assert ours[-1].plan != theirs[-1].plan


def test_the_truth_is_told_a_notice_before_the_eta_or_the_arrival():
    setup, _ = setup_of(week_of(12), config_of(delay={"uniform": [-6, 6]}))
    week = weeks.draw_week(setup.sampler, setup.rhythm, 0, 1)
    for ship in setup.instance.vessels:
        (report,) = week.reports[ship.id]
        assert report.at == max(min(ship.expected_start, report.arrival) - 8, 0)


def test_estimates_drift_towards_the_truth_with_the_error_of_their_lead(port):
    instance = port({"A": (48, 5)}, steps=200)
    setup, _ = setup_of(instance, config_of({"notice": 0}, **DRIFT))
    drawn = [
        next(iter(weeks.draw_week(setup.sampler, setup.rhythm, 0, n).reports.values()))
        for n in range(400)
    ]
    assert np.std([reports[-1].arrival for reports in drawn]) == pytest.approx(12, rel=0.12)
    for lead, deviation in ((27, 6.5), (6, 1)):
        near = [
            (r[-1].arrival, e)
            for r in drawn
            for e in r[:-1]
            if abs(e.arrival - e.at - lead) < lead / 5
        ]
        assert np.std([arrival - e.arrival for arrival, e in near]) == pytest.approx(
            deviation, rel=0.3
        )


def test_no_crane_works_while_it_is_broken_down():
    config = config_of({"breakdowns": BREAKDOWNS})
    (week,) = simulate(week_of(), config, weeks=1, policies=["nominal", "hindsight"], **QUICK).weeks
    assert week.breakdowns
    for call in (call for lived in week.policies.values() for call in lived.calls.values()):
        for step, (first, gang) in enumerate(
            zip(call.first_crane, call.cranes, strict=True), call.start
        ):
            assert not any(
                b.start <= step < b.end and first <= b.crane < first + gang for b in week.breakdowns
            )


def test_rules_are_kept_and_charged(one_tug):
    instance = week_of(labour={"shift": 8, "first": 0, "gang_cost": 400})
    config = attrs.evolve(one_tug, sections=config_of().sections)
    (week,) = simulate(instance, config, weeks=1, policies=["nominal", "fcfs"], **QUICK).weeks
    truth = {name: attrs.asdict(each) for name, each in week.truth.items()}
    for lived in week.policies.values():
        assert len({call.start for call in lived.calls.values()}) == 6
        at_work = [sum(call.cranes_at(t) for call in lived.calls.values()) for t in range(96)]
        labour = 400 * np.reshape(at_work, (-1, 8)).max(axis=1).sum()
        calls = {name: attrs.asdict(call) for name, call in lived.calls.items()}
        assert lived.cost == pytest.approx(
            cost_if_feasible(instance, truth, {"calls": calls}) + labour
        )


def test_a_ship_that_comes_after_the_horizon_is_still_served(port):
    config = config_of(delay={"values": [100]})
    (week,) = simulate(port({"A": (9, 4)}, steps=20), config, weeks=1, **QUICK).weeks
    assert {call.start for lived in week.policies.values() for call in lived.calls.values()} == {
        109
    }


def test_the_weeks_are_drawn_like_the_inputs_own_scenarios(two_ships):
    week = two_ships()
    late = {v.id: quayplan.Realisation(arrival=v.expected_start + 3) for v in week.vessels}
    week = attrs.evolve(week, scenarios=[quayplan.Scenario(id="S", probability=1, vessels=late)])
    (lived,) = simulate(week, weeks=1, policies="fcfs", **QUICK).weeks
    assert lived.truth == {
        v.id: weeks.Truth(v.expected_start + 3, v.workload) for v in week.vessels
    }


def test_the_seed_decides_all_and_a_stop_keeps_the_finished_weeks():
    stop, instance = threading.Event(), week_of(4, **BERTHS)

    def listen(progress):
        if progress.activity.startswith("lived 2 of"):
            stop.set()

    def run(**more):
        return simulate(instance, config_of(), policies="robust", **QUICK | more).weeks

    stopped = run(weeks=50, stop=stop, on_progress=listen)
    assert stopped == run(weeks=2, threads=2)
    assert stopped[0].truth != stopped[1].truth != run(weeks=2, seed=1)[1].truth


def test_what_if_meets_the_same_weeks(tmp_path):
    week = attrs.evolve(week_of(), name="<b>quay</b>")
    fewer = attrs.evolve(week, vessels=week.vessels[::2])
    made = simulate(week, config_of(), weeks=2, against=fewer, **QUICK)
    for ours, theirs in zip(made.weeks, made.other.weeks, strict=True):
        assert list(ours.policies) == ["robust"]
        assert theirs.truth == {v.id: ours.truth[v.id] for v in fewer.vessels}
    change = made.change("robust", "crane_hours").total.mean
    means = [each.mean("robust", "crane_hours").mean for each in (made, made.other)]
    assert change == pytest.approx(means[1] - means[0])
    assert change < 0
    write_simulation(made, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"{change:+,.1f}" in page
    assert "<b>quay" not in page


@pytest.mark.parametrize(
    ("config", "flags", "words"),
    [
        ("[simulate]\nevery = 0", "", "every must be at least 1"),
        ("[simulate]\nnotise = 3", "", "notice"),
        ("[solve]\nobjective = 'cvar'", "", "planned for their cost"),
        (
            "[scenarios]\ndelay.values = [1]\nleads = [{ahead = 1, delay.values = [1]}]",
            "",
            "keep one",
        ),
        ("", "--policy robst", "robust"),
        ("", "--weeks 0", "weeks"),
        ("", "--out out.xlsx", ".json or .html"),
    ],
)
def test_bad_input_is_refused(cli, examples, tmp_path, config, flags, words):
    (tmp_path / "c.toml").write_text(config)
    week = examples / "instances/week-20x0.json"
    outcome = cli("simulate", week, "--config", tmp_path / "c.toml", *flags.split())
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


def test_a_week_without_a_plan_is_named_and_left_out(port):
    made = simulate(
        port({"A": (0, 4), "B": (1, 4, {"length": 99})}), weeks=1, policies="nominal", **QUICK
    )
    assert (made.weeks, "had no plan" in made.warnings[0]) == ((), True)
