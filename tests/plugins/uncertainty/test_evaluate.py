import threading

import attrs
import pytest
from scipy import stats

import quayplan
from quayplan import Config, InputError
from quayplan.plugins.uncertainty import evaluate, read_evaluation, with_scenarios

QUICK = {"threads": 1, "iterations": 200, "time_limit": 600}
CLOSED_FOR_GOOD = {"closures": [{"from_section": 0, "to_section": 10, "start": 60, "end": 999}]}


def drawing(**table):
    return Config(sections={"scenarios": table})


@pytest.fixture(scope="module")
def lone(port, planned):
    """One ship, with 2 cranes in steps 10 to 14."""
    instance = port({"A": (10, 8)})
    return instance, planned(instance)


@pytest.fixture(scope="module")
def week(planned):
    instance = quayplan.generate(6, 3, steps=30, sections=80, cranes=8, cyclic=False)
    return instance, planned(instance), planned(attrs.evolve(instance, scenarios=()))


def test_the_figures_are_those_worked_out_by_hand(lone):
    evaluation = evaluate(*lone, drawing(delay={"values": [0, 3]}), count=20, **QUICK)
    (plan,) = evaluation.plans
    # Three steps late, it pays for those and for setting up 2 cranes in each.
    assert set(plan.totals) == {8 + 8, 8 + 8 + 300 + 60}
    late = plan.totals.count(376) / 20
    assert attrs.astuple(plan.vessels["A"]) == pytest.approx((late, 3 * late, 0))
    assert (plan.baseline, plan.recovery.mean) == pytest.approx((8, 60 * late))
    expected = stats.ttest_1samp(plan.totals, 0).confidence_interval()
    assert attrs.astuple(plan.total) == pytest.approx((16 + 360 * late, *expected))
    assert (plan.percentiles["5"], plan.percentiles["95"]) == (16, 376)


def test_fresh_scenarios_are_not_the_planning_ones(lone):
    config = drawing(delay={"values": [0, 3]}, count=20)
    seen = [stage.arrivals[0] > 10 for stage in with_scenarios(lone[0], config).stages[1:]]
    totals = evaluate(*lone, config, count=20, **QUICK).plans[0].totals
    assert [total > 16 for total in totals] != seen


def test_a_scenario_with_no_recovery_is_reported_and_in_no_mean(port, lone):
    closing = port({"A": (10, 8)}, sections=10, rules=CLOSED_FOR_GOOD)
    evaluation = evaluate(closing, lone[1], drawing(delay={"values": [0, 48]}), count=10, **QUICK)
    (plan,) = evaluation.plans
    assert plan.impossible == tuple(n for n, total in enumerate(plan.totals) if total is None)
    assert 0 < len(plan.impossible) < 10
    assert (plan.total.mean, plan.unrecovered, plan.unfinished) == (16, (), ())
    assert "could not be recovered" in str(evaluation)


@pytest.mark.parametrize(("method", "head"), [("auto", "impossible"), ("search", "unrecovered")])
def test_only_a_proof_makes_a_scenario_impossible(port, planned, method, head):
    instance = port({"A": (10, 8), "B": (10, 8)}, sections=10, rules=CLOSED_FOR_GOOD)
    config = drawing(delay={"values": [45]})
    evaluation = evaluate(instance, planned(instance), config, count=1, method=method, **QUICK)
    assert getattr(evaluation.plans[0], head) == (0,)
    assert evaluation.plans[0].total is None


def test_being_stopped_is_told_apart_from_failing(lone):
    stop = threading.Event()

    def stop_after_some(progress):
        if progress.activity.startswith("recovered"):
            stop.set()

    evaluation = evaluate(*lone, count=30, stop=stop, on_progress=stop_after_some, **QUICK)
    (plan,) = evaluation.plans
    assert plan.recovered
    assert plan.unfinished == tuple(range(len(plan.recovered), 30)) != ()
    assert plan.unrecovered == plan.impossible == ()
    assert "The time ran out" in str(evaluation)


def test_a_comparison_is_paired_and_keeps_its_sign(week):
    instance, robust, nominal = week
    one = evaluate(instance, robust, against=nominal, count=6, **QUICK)
    other = evaluate(instance, nominal, against=robust, count=6, **QUICK)
    totals = [plan.totals for plan in one.plans]
    assert totals == [plan.totals for plan in reversed(other.plans)]
    assert one.difference.total.mean == -other.difference.total.mean != 0
    interval = stats.ttest_rel(*totals).confidence_interval()
    assert (one.difference.total.low, one.difference.total.high) == pytest.approx(interval)
    assert one.difference.first_cheaper == sum(a < b for a, b in zip(*totals, strict=True))
    assert f"{one.difference.total.mean:+,.0f}" in str(one)


def test_the_same_baseline_gets_the_same_buffers(lone, planned):
    instance, nominal = lone
    config = drawing(delay={"values": [2]}, count=1)
    instance = with_scenarios(instance, config)
    robust = planned(instance)
    assert robust.baseline["A"].cranes == nominal.baseline["A"].cranes
    compared = {"against": nominal, "count": 2, **QUICK}
    saved = evaluate(instance, robust, config, same_buffers=False, **compared)
    assert saved.difference.total.mean == -20  # a buffer crane in each of two steps
    same = evaluate(instance, robust, config, **compared)
    assert same.plans[0].totals == same.plans[1].totals == saved.plans[0].totals


def test_the_number_of_workers_changes_nothing(week):
    one, two = (evaluate(*week[:2], count=12, **QUICK | {"threads": n}) for n in (1, 2))
    assert one == two
    assert len(set(one.plans[0].recovered)) > 6


def test_a_rule_written_as_rows_holds_in_every_recovery(port, planned):
    class NotBefore12:
        @quayplan.hookimpl
        def add_rows(self, model, stages):
            for call in (call for stage in stages[1:] for call in stage.calls):
                model.add(call.start >= 12)

    instance = port({"A": (10, 8)})
    config = attrs.evolve(drawing(delay={"values": [0]}), plugins={"late": NotBefore12()})
    evaluation = evaluate(instance, planned(instance), config, count=1, **QUICK)
    assert evaluation.plans[0].vessels["A"].waiting == 2


def test_a_plan_for_another_week_is_refused(lone, port):
    with pytest.raises(InputError, match="was not made for"):
        evaluate(port({"B": (10, 8)}), lone[1])
    with pytest.raises(InputError, match="breaks a rule"):
        evaluate(port({"A": (12, 8)}), lone[1])


def test_the_command_announces_its_defaults_and_saves_what_it_prints(cli, week, tmp_path):
    quayplan.write_instance(week[0], source := tmp_path / "week.json")
    quayplan.write_plan(week[1], plan := tmp_path / "plan.json")
    flags = ("--count", 3, "--threads", 1, "--iterations", 50)
    outcome = cli("evaluate", source, plan, "--nominal", *flags, "--out", tmp_path / "e.json")
    assert outcome.status == 0
    assert "the defaults" in outcome.err
    assert "new buffers by one procedure" in outcome.err
    assert outcome.out == f"{read_evaluation(tmp_path / 'e.json')}\n"
    for wrong in (["--out", plan], [plan, "--nominal"], ["--count", 0], ["--out", "e.xlsx"]):
        assert cli("evaluate", source, plan, *wrong).status == 2


@pytest.mark.parametrize("looks", [False, True])
def test_a_rule_is_traced_once_unless_it_tells_scenarios_apart(lone, looks):
    traces = []

    class Fee:
        @quayplan.hookimpl
        def add_rows(self, stages):
            for call in (stage.calls[0] for stage in stages[1:]):
                traces.append(type(call).__name__ == "SymbolicCall")
                stages[1].add_cost(call.start + (call.arrival if looks else 0))

    config = attrs.evolve(drawing(delay={"values": [0, 3]}), plugins={"fee": Fee()})
    instance = lone[0]
    plan = quayplan.solve(instance, config, **QUICK).plan
    traces.clear()
    (found,) = evaluate(instance, plan, config, count=8, **QUICK).plans
    assert set(found.totals) == {16 + 10 * (1 + looks), 376 + 13 * (1 + looks)}
    assert sum(traces) > 8 if looks else sum(traces) == 1
