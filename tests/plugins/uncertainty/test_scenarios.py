import json
from collections import Counter
from datetime import datetime
from statistics import fmean, stdev

import attrs
import pytest

import quayplan
from quayplan import InputError, Realisation, Scenario
from quayplan.plugins.uncertainty import evaluate, with_scenarios


@pytest.fixture
def week(port):
    ships = {"A": (10, 8), "B": (20, 8), "C": (30, 8, {"length": 15})}
    return port(ships, start=datetime(2027, 3, 15))


def delays(instance, name):
    index = instance.index[name]
    return [s.arrivals[index] - instance.vessels[index].expected_start for s in instance.stages[1:]]


def test_defaults_are_announced_and_follow_the_length_of_a_step(port):
    made = with_scenarios(port({"A": (10, 8)}, step_minutes=30), count=1000)
    assert "the defaults, delay triangular (-2 h, 0 h, 6 h)" in made.notes[0]
    assert set(delays(made, "A")) <= set(range(-4, 13))
    assert fmean(delays(made, "A")) == pytest.approx(8 / 3, abs=0.3)
    assert all(7.2 <= stage.workloads[0] <= 9.6 for stage in made.stages)


@pytest.mark.parametrize(
    ("stated", "mean", "deviation"),
    [
        ({"uniform": [0, 120]}, 60, 120 / 12**0.5),
        ({"triangular": [0, 30, 120]}, 50, 650**0.5),
        ({"normal": ["100 h", "1 d"]}, 100, 24),
        ({"lognormal": [50, 20]}, 50, 20),
        ({"exponential": [40]}, 40, 40),
        ({"values": ["-600 min", 30]}, 10, 20),
        ({"triangular": [5, 5, 5]}, 5, 0),
    ],
)
def test_distributions_have_their_moments(port, stated, mean, deviation):
    made = with_scenarios(port({"A": (10, 8)}), count=2000, delay=stated)
    assert fmean(delays(made, "A")) == pytest.approx(mean, abs=4 * deviation / 2000**0.5)
    assert stdev(delays(made, "A")) == pytest.approx(deviation, rel=0.1)
    assert {stage.workloads[0] for stage in made.stages} == {8}


def test_draws_depend_on_the_seed_and_not_on_other_vessels(week):
    alone = attrs.evolve(week, vessels=week.vessels[2:])
    drawn = delays(with_scenarios(week), "C")
    assert drawn == delays(with_scenarios(alone, count=20), "C")[:10]
    assert drawn != delays(with_scenarios(week, seed=1), "C")
    assert drawn != delays(with_scenarios(week), "B")


def test_a_vessel_takes_its_first_class_and_the_rest_from_the_table(week):
    classes = [
        {"vessels": ["A"], "delay": {"values": [1]}},
        {"to_length": "150 m", "workload": {"values": [2]}},
    ]
    stage = with_scenarios(week, count=1, delay={"values": [5]}, classes=classes).stages[1]
    assert (stage.arrivals, stage.workloads) == ((11, 25, 35), (8, 16, 8))


def test_a_shock_hits_those_in_its_period_together(week):
    storm = {"probability": 0.25, "delay": {"uniform": [3, 9]}, "end": "2027-03-16T01:00"}
    made = with_scenarios(week, count=800, shocks=[storm])
    assert delays(made, "A") == delays(made, "B")
    assert set(delays(made, "C")) == {0}
    assert fmean(map(bool, delays(made, "A"))) == pytest.approx(0.25, abs=0.05)


def test_a_passing_shock_wraps_round_a_cycle(port):
    week = port({"A": (0, 8), "B": (20, 8), "C": (39, 8)}, cyclic=True)
    storm = {"probability": 1, "delay": {"values": [1]}, "lasting": 4}
    made = with_scenarios(week, count=400, shocks=[storm])
    hit = set(zip(*(delays(made, name) for name in "ABC"), strict=True))
    assert hit == {(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1)}


def test_listed_scenarios_speak_dates_and_moves_and_share_the_rest(week):
    fog = {"A": {"arrival": "2027-03-15T13:10", "moves": 450}, "B": {"delay": "90 min"}}
    listed = [{"id": "fog", "probability": 0.4, "vessels": fog}, {"id": "calm"}]
    made = with_scenarios(week, listed=listed, count=2)
    assert [s.probability for s in made.scenarios] == pytest.approx([0.4, 0.2, 0.2, 0.2])
    assert (made.stages[1].arrivals, made.stages[1].workloads) == ((14, 22, 30), (15, 8, 8))
    assert "assumed moves_per_crane_hour = 30" in made.notes[-1]


def test_an_inputs_own_scenarios_are_never_replaced_unasked(week):
    own = with_scenarios(week, count=3)
    assert with_scenarios(own, count=3) == own
    kept = with_scenarios(own, delay={"values": [1]})
    assert kept == own
    assert "keeps its own 3" in kept.notes[-1]
    with pytest.raises(InputError, match="replace = true"):
        with_scenarios(own, count=4)
    replaced = with_scenarios(own, count=4, replace=True)
    assert len(replaced.scenarios) == 4
    assert "replace the input's own 3" in replaced.notes[-1]


def test_reduction_keeps_the_middle_of_each_cluster_with_its_weight(week):
    scenarios = [
        Scenario(id=str(n), probability=0.125, vessels={"A": Realisation(arrival=arrival)})
        for n, arrival in enumerate([10, 11, 11, 11, 12, 29, 30, 31])
    ]
    reduced = with_scenarios(attrs.evolve(week, scenarios=scenarios), reduce_to=2)
    kept = [(stage.arrivals[0], stage.probability) for stage in reduced.stages[1:]]
    assert kept == [(11, 0.625), (30, 0.375)]


def test_reduction_merges_equal_scenarios(week):
    assert len(with_scenarios(week, delay={"values": [2]}, reduce_to=3).scenarios) == 1


def test_history_gives_its_delays_and_counts_what_it_leaves_out(week, tmp_path):
    table = tmp_path / "past.csv"
    table.write_text(
        "Kind;ETA;ATA\n"
        "box;27.03.2027 23:00;28.03.2027 04:00\n"  # the clocks go forward in between
        "box;01.04.2027 10:00;01.04.2027 09:00\n"
        "box;02.04.2027 10:00;\n"
        "box;03.04.2027 10:00;13.04.2027 10:00\n"
        "tug;04.04.2027 10:00;04.04.2027 17:00\n"
    )
    week = attrs.evolve(week, horizon=attrs.evolve(week.horizon, timezone="Europe/Berlin"))
    history = {"file": str(table), "keep": {"Kind": "box"}, "ignore_beyond": "2 d"}
    made = with_scenarios(week, count=50, history=history)
    assert Counter(delays(made, "A")).keys() == {4, -1}
    assert sum("left out 1 row" in note for note in made.notes) == 3


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cuont": 3}, "did you mean 'count'"),
        ({"count": 10**6}, "count must be at most"),
        ({"delay": {"uniform": [3, 1]}}, "rising order"),
        ({"delay": {"normal": [3]}}, "standard deviation"),
        ({"delay": {"uniform": [0, 1], "values": [1]}}, "exactly one"),
        ({"delay": {"values": ["2 weeks"]}}, "-2 h"),
        ({"delay": {"exponential": [0]}}, "mean above 0"),
        ({"workload": {"uniform": [-10, 20]}}, "0.9 for 10% less"),
        ({"classes": [{"vessels": ["Z"]}]}, "names no vessel"),
        ({"shocks": [{"probability": 0.1}]}, "changes nothing"),
        ({"shocks": [{"probability": 1, "delay": {"values": [1]}, "start": 50}]}, "after start"),
        ({"listed": [{"id": "a", "probability": 0.5}]}, "sum to 1"),
        ({"listed": [{"id": "a", "probability": 1}], "count": 2}, "leaves nothing"),
        ({"listed": [{"id": "a", "vessels": {"Z": {}}}]}, "names no vessel"),
        ({"listed": [{"id": "a", "vessels": {"A": {"arrival": 1, "delay": 1}}}]}, "keep one"),
        ({"history": {"file": "missing.csv"}}, "cannot be read"),
    ],
)
def test_bad_tables_are_refused(week, table, message):
    with pytest.raises(InputError, match=message):
        with_scenarios(week, **table)


def test_the_command_writes_what_every_other_command_sees(cli, examples):
    calls, config = examples / "calls.csv", examples / "uncertainty/scenarios.toml"
    made = cli("scenarios", calls, "--config", config)
    assert made.out == cli("convert", calls, "--config", config).out
    assert len(json.loads(made.out)["scenarios"]) == 10
    fewer = cli("scenarios", calls, "--config", config, "--reduce-to", 3)
    assert len(json.loads(fewer.out)["scenarios"]) == 3


def test_the_history_is_never_overwritten(cli, week, tmp_path):
    quayplan.write_instance(week, source := tmp_path / "week.json")
    (table := tmp_path / "past.csv").write_text("ETA,ATA\n2027-01-01 10:00,2027-01-01 11:00\n")
    (config := tmp_path / "c.toml").write_text('[scenarios]\nhistory = { file = "past.csv" }')
    outcome = cli("scenarios", source, "--config", config, "--out", table)
    assert outcome.status == 2
    assert "is an input" in outcome.err


def test_the_horizon_makes_room_for_long_delays(port):
    config = quayplan.Config(sections={"scenarios": {"count": 2, "delay": {"values": [70]}}})
    week = port({"A": (0, 4)})
    assert quayplan.solve(with_scenarios(week, config), iterations=20).plan
    plan = quayplan.solve(week, iterations=20).plan
    assert len(evaluate(week, plan, config, count=2, threads=1).plans[0].recovered) == 2


def test_a_history_needs_offsets_only_to_agree_within_a_row(port, tmp_path):
    def delays(*rows):
        (file := tmp_path / "history.csv").write_text("\n".join(["ETA,ATA", *rows]))
        week = with_scenarios(port({"A": (0, 8)}), count=20, history={"file": str(file)})
        return {stage.arrivals[0] for stage in week.stages[1:]}

    plain = "2027-02-13 06:00,2027-02-13 09:00"
    assert delays(plain, "2027-02-14 06:00Z,2027-02-14 12:00+01:00") == {3, 5}
    with pytest.raises(InputError, match="row 3: only one of its times has a time zone"):
        delays(plain, "2027-02-14 06:00,2027-02-14 12:00+01:00")
