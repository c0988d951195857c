"""A rule that is only rows is honoured and checked with no further code."""

import inspect
import re
from itertools import combinations

import attrs
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from quayplan import Config, InputError, PluginError, check, read_instance, solve
from quayplan.testing import (
    brute_force,
    cross_check,
    micro_instances,
    proven_optimum,
    verify_rule,
)


def test_every_method_obeys(two_ships, pilots):
    assert cross_check(two_ships(), pilots) == 56
    assert solve(two_ships(), pilots).plan.cost.total == 56
    assert solve(two_ships(), pilots, method="search", iterations=2000).plan.cost.total == 56


def tangled(model, stages):
    """One ship berths in a step, said through variables that each have a choice."""
    for stage in stages:
        for step in stage.steps:
            first, second = model.continuous(0, 1), model.continuous(0, 1)
            moves = sum(call.starts_at(step) for call in stage.calls)
            model.add(first + second >= moves)
            model.add(first + second <= 1)


def test_tangled_variables_are_repaired_and_the_reason_is_given(two_ships, mine):
    def add_rows(model, stages):
        tangled(model, stages)

    notes = []
    result = solve(
        two_ships(), mine(add_rows), on_progress=lambda news: notes.append(news.activity)
    )
    assert result.plan.cost.total == 56
    assert any(
        "'mine' need slow MILP repair, since some of its own variables" in note for note in notes
    )
    with pytest.raises(InputError, match=r"'search' cannot honour 'mine'.*neither.*--method auto"):
        solve(two_ships(), mine(add_rows), method="search")


def test_the_list_of_plugins_says_how_fast_rows_run(cli, examples, tmp_path):
    code = inspect.getsource(tangled).replace("def tangled", "@hookimpl\ndef add_rows")
    (tmp_path / "chain.py").write_text(f"from quayplan import hookimpl\n{code}")
    config = tmp_path / "config.toml"
    config.write_text(f"[plugins]\nload = ['chain.py', '{examples / 'cookbook' / 'tugs.py'}']")
    week = examples / "instances" / "tiny-3x1-open.json"
    for source in ([], [week]):
        lines = dict(
            line.split(None, 1)
            for line in cli("plugins", *source, "--config", config).out.splitlines()
        )
        assert re.search(
            r"\d rows with [\d,]+ terms, .* roughly [\d.]+ times slower", lines["tugs"]
        )
        assert "slow MILP repair, since some of its own variables" in lines["chain"]


@pytest.mark.parametrize("value", ["starts_at", "cranes"])
def test_without_a_plan_the_broken_rule_and_its_ships_are_named(two_ships, mine, value):
    def add_rows(model, stages):
        for step in stages[0].steps:
            model.add(sum(getattr(call, value)(step) for call in stages[0].calls) <= 0, "the ban")

    result = solve(two_ships(), mine(add_rows), method="search", iterations=500)
    assert re.search(
        r"of the rule 'mine' stayed broken, for [AB] and [AB] .*the ban", result.reason
    )


def test_a_model_on_which_cbc_aborts_unless_it_is_strict(two_ships, pilots):
    ship = {"preferred_position": None, "expected_end": 1, "workload": 1.8, "delay_cost": 25}
    instance = two_ships(a=ship, b=None, scenario=None, sections=3, cranes=2)
    assert proven_optimum(instance, pilots.overridden(solver="cbc")) == 2


def test_the_checker_says_where_a_row_breaks(two_ships, side_by_side, pilots):
    plan = side_by_side(a={"start": 1}, stages=["baseline"])
    assert [str(violation) for violation in check(two_ships(), plan, pilots)] == [
        f"pilots: scenario S, A and B, step {step}: the number of ships that berth or leave "
        "comes to 2 and must be at most 1"
        for step in (0, 2)
    ]


def test_auto_repairs_what_the_search_cannot_see(examples, mine):
    def add_rows(model, stages):
        tangled(model, stages)

    config = mine(add_rows)
    instance = read_instance(examples / "instances/tiny-5x3-open.json")
    assert check(instance, solve(instance, method="search", iterations=5000).plan, config)
    assert check(instance, solve(instance, config, iterations=5000).plan, config) == ()


def test_own_variables_and_costs(two_ships, side_by_side, mine):
    def add_rows(model, stages):
        """The peak number of cranes is paid for."""
        for stage in stages:
            peak = model.integer(0, 4)
            for step in stage.steps:
                model.add(sum(call.cranes(step) for call in stage.calls) <= peak)
            stage.add_cost(30 * peak)

    # With one crane each, both leave two steps late. One crane for both would take 8 steps.
    assert cross_check(two_ships(), mine(add_rows)) == 2 * (8 + 40 + 60)
    stated = [str(v) for v in check(two_ships(), side_by_side(), mine(add_rows))]
    assert "cost: total is stated as 16.00, but the calls cost 256.00" in stated


def test_a_row_of_own_variables_is_traced_to_its_vessels(two_ships, side_by_side, mine):
    def add_rows(model, stages):
        a, b = stages[0].calls
        a_first = model.binary()
        model.add(a.leave <= b.start + 6 * (1 - a_first))
        model.add(b.leave <= a.start + 6 * a_first)

    (violation, *_) = check(two_ships(), side_by_side(), mine(add_rows))
    assert (violation.rule, violation.stage.id) == ("mine", "baseline")
    assert set(violation.vessels) == {"A", "B"}
    assert cross_check(two_ships(), mine(add_rows)) == 48 + 8


def test_a_row_of_zeros_is_traced_too(two_ships, side_by_side, mine):
    def add_rows(model, stages):
        model.add(stages[1].by_vessel["B"].at_berth(2) >= 1)

    (violation,) = check(two_ships(), side_by_side(), mine(add_rows))
    assert (violation.stage.id, violation.vessels, violation.step) == ("S", ("B",), 2)


def test_crane_names(two_ships, side_by_side, mine):
    def add_rows(model, stages):
        for call in (stage.by_vessel["A"] for stage in stages):
            for step in call.steps:
                model.add(call.first_crane(step) >= 2 * call.working(step))

    config = mine(add_rows, needs=("named_cranes",))
    assert {v.vessels for v in check(two_ships(), side_by_side(), config)} == {("A",)}
    # Three cranes are left for both, so one of them leaves a step late.
    assert cross_check(two_ships(), config) == 36
    searched = solve(two_ships(), config, method="search", iterations=2000).plan
    assert (searched.cost.total, min(searched.baseline["A"].first_crane)) == (36, 2)


@pytest.mark.parametrize("shape", ["one stage", "one step", "two ships", "the left end alone"])
def test_other_rows_over_crane_names_are_left_to_the_milp(two_ships, mine, shape):
    def add_rows(model, stages):
        for a, b in (stage.calls for stage in stages[: 1 if shape == "one stage" else None]):
            for t in [0] if shape == "one step" else a.steps:
                if shape == "two ships":
                    model.add(
                        a.first_crane(t) >= b.first_crane(t) - 4 * (2 - a.working(t) - b.working(t))
                    )
                elif shape == "the left end alone":
                    model.add(a.first_crane(t) <= 1)
                else:
                    model.add(a.first_crane(t) >= 2 * a.working(t))

    config = mine(add_rows, needs=("named_cranes",))
    with pytest.raises(InputError, match="says more of first_crane"):
        solve(two_ships(), config, method="search")
    assert solve(two_ships(), config).status == "optimal"


def test_a_negative_cost_is_refused(two_ships, side_by_side, mine):
    def add_rows(stages):
        stages[0].add_cost(-stages[0].calls[0].end)

    with pytest.raises(PluginError, match="'mine' adds a negative cost"):
        check(two_ships(), side_by_side(), mine(add_rows))


VALUES = ["position", "deviation", "start", "end", "leave", "buffer_end"]
BY_STEP = ["started_by", "ended_by", "left_by", "released_by", "starts_at", "leaves_at", "working"]
BY_STEP += ["at_berth", "holds", "cranes", "buffer_cranes", "at_position"]


@settings(max_examples=settings.default.max_examples // 2, phases=[Phase.reuse, Phase.generate])
@given(micro_instances(["tides", "closures", "earliness"]), st.randoms(use_true_random=True))
def test_each_variable_means_the_same_to_solver_and_checker(mine, instance, random):
    """A proof needs the model's optimum to be the checker's price of its plan."""
    prices = {name: random.randint(0, 3) for name in VALUES}
    rebates = {(name, step): random.randint(-2, 2) for name in BY_STEP for step in range(-1, 8)}

    def add_rows(stages):
        for stage in stages:
            for call in stage.calls:
                cost = sum(price * getattr(call, name) for name, price in prices.items())
                cost += sum(r * getattr(call, name)(t) for (name, t), r in rebates.items())
                stage.add_cost(cost + 3 * call.gang(2, 2) + 300)

    assert (proven_optimum(instance, mine(add_rows)) is None) == (brute_force(instance) is None)


def add_rows(instance, model, stages):
    """The berth rule as a stranger might write it."""
    far = instance.terminal.sections + instance.horizon.total_steps
    for stage in stages:
        for one, two in combinations(stage.calls, 2):
            ways = [model.binary() for _ in range(4)]
            model.add(sum(ways) >= 1)
            for (a, b), left, before in zip(
                ((one, two), (two, one)), ways[:2], ways[2:], strict=True
            ):
                model.add(a.position + a.vessel.length <= b.position + far * (1 - left))
                model.add(a.buffer_end <= b.start + far * (1 - before))


@settings(max_examples=settings.default.max_examples // 3, phases=[Phase.reuse, Phase.generate])
@given(micro_instances(["crane_reach", "crane_outages", "distance"]))
def test_a_strangers_rows_can_replace_berth(mine, instance):
    optimum = proven_optimum(instance, mine(add_rows, replaces="berth"))
    assert optimum == pytest.approx(brute_force(instance))


def test_cranes_keep_their_order_under_a_strangers_berth(two_ships, mine):
    reach = [{"crane": 2, "from_section": 2, "to_section": 4}]
    config = mine(add_rows, replaces="berth")
    assert proven_optimum(two_ships(rules={"crane_reach": reach}), config) == 36
    with pytest.raises(InputError, match=r"sets choices\.gap, which no active plugin enforces"):
        solve(two_ships(rules={"berth_gap": {"steps": 1}}), config)


def test_a_replacement_that_the_search_knows_is_still_checked(two_ships, side_by_side, mine):
    def restrict(choices):
        choices.exclusive = True

    config = mine(add_rows, restrict, replaces="berth", enforces=("exclusive",))
    instance = two_ships(b={"preferred_position": 0})
    assert solve(instance, config, method="search", iterations=2000).plan.cost.total == 40
    assert proven_optimum(instance, config) == 40
    assert {v.rule for v in check(instance, side_by_side(b={"position": 0}), config)} == {"mine"}


class TestTheHelper:
    def test_counts_where_the_rule_binds(self, two_ships, pilots):
        instances = st.sampled_from([two_ships(), two_ships(b=None)])
        assert verify_rule("pilots", pilots, instances=instances) == (2, 1)

    def test_fails_a_rule_that_never_binds(self, two_ships, pilots):
        config = attrs.evolve(pilots, settings={"pilots": {"on_duty": 2}})
        with pytest.raises(AssertionError, match="changed the optimum of none"):
            verify_rule("pilots", config, instances=st.just(two_ships()))

    def test_fails_a_rule_that_means_something_else(self, two_ships, pilots):
        with pytest.raises(AssertionError, match="its rows and `keeps` disagree"):
            verify_rule("pilots", pilots, instances=st.just(two_ships()), keeps=lambda *_: True)

    def test_fails_rows_that_the_checker_reads_otherwise(self, two_ships, mine):
        def add_rows(model, stages):
            # `deviation` is only at least the distance, so the solver need not move the ship.
            model.add(stages[0].calls[0].deviation >= 1)

        with pytest.raises(AssertionError, match="failed its check"):
            verify_rule("mine", mine(add_rows), instances=st.just(two_ships()))

    def test_takes_a_built_in_rule_with_vessel_fields(self, two_ships):
        shallows = {"depth": [{"from_section": 0, "to_section": 1, "metres": 9}]}
        instances = st.just(two_ships(a={"draft": 10}, rules=shallows))
        assert verify_rule("depth", instances=instances) == (1, 1)

    def test_refuses_a_misspelt_name(self):
        with pytest.raises(InputError, match="did you mean 'depth'"):
            verify_rule("dept", Config())


def test_a_warning_comes_before_a_rule_takes_gigabytes(two_ships, mine, monkeypatch):
    monkeypatch.setattr("quayplan.formulation.tracing.trace._MANY_TERMS", 100)
    notes, seen = [], []

    def add_rows(model, stages):
        for _ in range(300):
            model.add(stages[0].calls[0].start <= 3)
        seen.append(len(notes))

    quick = {"method": "search", "iterations": 10}
    solve(two_ships(), mine(add_rows), on_progress=notes.append, **quick)
    assert "'mine' has millions of terms" in notes[seen[0] - 1].activity


@pytest.mark.parametrize("flow", [False, True])
def test_a_stock_is_checked_with_a_solver_only_if_it_has_a_choice(
    two_ships, side_by_side, mine, flow
):
    def add_rows(model, stages):
        old = 0
        for step in stages[0].steps:
            new, landed = model.continuous(0, 1), sum(c.cranes(step) for c in stages[0].calls)
            out = model.continuous(0, 3) if flow else 3
            model.add(new == old + landed - out if flow else new >= old + landed - out, "stock")
            old = new

    config = mine(add_rows)
    (fault,) = check(two_ships(), side_by_side(), config)
    assert set(fault.vessels) == {"A", "B"}
    assert flow or fault.step == 1
    plan = solve(two_ships(), config, method="search", iterations=500).plan
    assert (plan.cost.total, plan.run.solver_calls > 0) == (26, flow)
