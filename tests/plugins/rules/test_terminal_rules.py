"""Each rule on two ships, with optima worked out by hand. `two_ships` gives the prices."""

from types import SimpleNamespace
from typing import NamedTuple

import attrs
import pytest

from quayplan import Config, Declaration, InputError, check, hookimpl, solve
from quayplan.testing import TERMINAL_RULES, brute_force, cross_check, proven_optimum

FIRST_STEP = {"start": 0, "end": 1}
FIRST_SECTION = {"from_section": 0, "to_section": 1}
LATER = {"earliest_start": 2, "expected_start": 2, "expected_end": 4}


class Limit(NamedTuple):
    rule: str
    data: object
    per_stage: int
    vessels: str
    step: int
    """Where the ships side by side break it."""
    ships: dict | None = None
    calls: dict | None = None
    fields: dict | None = None
    without: int = 8


LIMITS = [
    # A berths and leaves a step late.
    Limit("closures", [FIRST_SECTION | FIRST_STEP], 28, "A", 0),
    # A has one crane in the first step, and leaves a step late.
    Limit("crane_outages", [{"crane": 2} | FIRST_STEP], 18, "A", 0),
    Limit("gang_limits", [{"gangs": 3} | FIRST_STEP], 18, "AB", 0),
    # A has crane 1 until B has left, and then cranes 3 and 4 for a step.
    Limit("crane_reach", [{"crane": 2, "from_section": 2, "to_section": 4}], 18, "A", 0),
    # They change places: 6 crane-steps each, and a step late.
    Limit("depth", [FIRST_SECTION | {"metres": 12}], 32, "A", 0, fields={"draft": 12.1}),
    Limit("stretches", [{"vessels": ["A"], "never": [FIRST_SECTION]}], 32, "A", 0),
    Limit(
        "stretches", [{"vessels": ["B"], "only": [FIRST_SECTION | {"to_section": 2}]}], 32, "B", 0
    ),
    Limit("pins", [{"vessel": "A", "position": 2}], 32, "A", 0),
    # A has one crane, and leaves two steps late.
    Limit("quay_breaks", [{"section": 2, "cranes_before": 1}], 28, "A", 0),
    Limit(
        "tides",
        [{"vessels": ["A"], "applies_to": "leaving", "windows": [{"start": 3, "end": 4}]}],
        *(18, "A", 2),
    ),
    Limit(
        "tides",
        [{"vessels": ["A"], "applies_to": "berthing", "windows": [{"start": 1, "end": 2}]}],
        *(28, "A", 0),
    ),
    Limit("precedence", [{"first": "A", "then": "B", "steps": 2}], 28, "AB", 2),
    # B would follow A. Lying beside it (6 crane-steps, a step late) beats waiting (24).
    Limit(
        *("berth_gap", {"steps": 1}, 20, "AB", 2),
        ships={"b": LATER | {"preferred_position": 0}},
        calls={"b": {"position": 0, "start": 2}},
    ),
    # Two cranes and then one would do.
    Limit(
        *("steady_gangs", {}, 8, "A", 1),
        ships={"a": {"workload": 3}},
        calls={"a": {"cranes": (2, 1)}},
        without=7,
    ),
    # Two cranes for three steps, one of them late.
    Limit("steady_gangs", {"vessels": []}, 20, "A", 2, fields={"handling_steps": [5, 3]}),
    # Two cranes and then one would do, but no run may be that short.
    Limit(
        *("gang_changes", {"min_steps": 2}, 8, "A", 0),
        ships={"a": {"workload": 3}},
        calls={"a": {"cranes": (2, 1)}},
        without=7,
    ),
    # One of them berths and leaves a step late.
    Limit("movements", {"tugs": 2}, 28, "AB", 0, fields={"tugs": 2}),
    # Both leave a step late, or A two.
    Limit("port_stay", {"before_work": 1}, 28, "A", 0),
    Limit("port_stay", {"after_work": 1}, 38, "A", 2, fields={"after_work": 2}),
    Limit(
        *("stoppages", [{"start": 1, "end": 2, "vessels": ["A"]}], 18, "A", 1),
        calls={"a": {"cranes": (2, 2, 2), "first_crane": (1, 1, 1)}},
    ),
    # A is worked for three steps, one of them late.
    Limit("longest_bay", None, 18, "A", 2, fields={"longest_bay": 2.5}),
]
by_limit = pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.rule)


def limited(two_ships, limit):
    ships = {"a": limit.fields or {}} | (limit.ships or {})
    return two_ships(**ships, rules={} if limit.data is None else {limit.rule: limit.data})


@by_limit
def test_a_limit_raises_the_optimum_on_every_backend_and_method(two_ships, limit):
    assert brute_force(two_ships(**limit.ships or {})) == 2 * limit.without
    assert cross_check(limited(two_ships, limit)) == 2 * limit.per_stage


@by_limit
def test_the_checker_names_rule_stage_vessel_and_step(two_ships, side_by_side, limit):
    violations = check(limited(two_ships, limit), side_by_side(**limit.calls or {}))
    assert {violation.rule for violation in violations} == {limit.rule}
    places = {(v.stage.id, "".join(v.vessels), v.step) for v in violations}
    assert places >= {(stage, limit.vessels, limit.step) for stage in ("baseline", "S")}


WHOLE_QUAY = {"length": 4, "preferred_position": 0}
EARLY = WHOLE_QUAY | {"expected_start": 2, "expected_end": 4}
SHIFTING = [
    {"from_section": 0, "to_section": 2, "start": 0, "end": 2},
    {"from_section": 2, "to_section": 4, "start": 2, "end": 6},
]
PRICES = [
    # One waits two steps and leaves two late, in both stages.
    ("delay_rates", {"waiting_cost": 1}, {"a": WHOLE_QUAY, "b": WHOLE_QUAY}, 96, 60),
    ("delay_rates", {"lateness_cost": 3}, {"a": {"workload": 6}}, 40, 26),
    # Both keep their windows, and one waits two steps, at twice the delay cost more.
    (
        "berth_windows",
        {
            "services": [{"service": n, "opens": "Mon 00:00", "closes": "Mon 02:00"} for n in "AB"],
            "priority": 2,
        },
        {"a": WHOLE_QUAY, "b": WHOLE_QUAY},
        *(96, 176),
    ),
    # One comes two steps early.
    ("earliness", {"earliness_cost": 3}, {"a": EARLY, "b": EARLY, "scenario": None}, 8, 14),
    # One lies two sections off, in both stages.
    (
        "distance",
        {"position_cost": 3},
        {"b": {"preferred_position": 0}, "deviation_factor": 0},
        *(16, 28),
    ),
    # A comes two steps late (20), overruns by two (20), and must move two sections.
    (
        "moving",
        {"move_cost": 5, "move_cost_per_section": 2},
        {
            "b": None,
            "scenario": {"A": {"arrival": 2}},
            "rules": {"closures": SHIFTING},
            "deviation_factor": 0,
        },
        *(48, 57),
    ),
]


@pytest.mark.parametrize(("rule", "rates", "given", "before", "after"), PRICES)
def test_a_cost_variant_changes_the_optimum(two_ships, rule, rates, given, before, after):
    plain = two_ships(**given)
    priced = attrs.evolve(plain, rules={**plain.rules, rule: rates})
    plan = solve(plain, method="exact").plan
    assert (plan.cost.total, cross_check(priced)) == (before, after)
    assert "cost" in {violation.rule for violation in check(priced, plan)}
    by_vessel = attrs.evolve(plain, vessels=[attrs.evolve(v, extra=rates) for v in plain.vessels])
    if rule != "berth_windows":  # it has no vessel fields
        assert proven_optimum(by_vessel) == after


CHANGES = [
    # A has 6 crane-steps to do, and leaves a step late.
    ("work_rates", [{"vessels": ["A"], "factor": 1.5} | FIRST_SECTION], {}, 20),
    # Half of 1.5 times the work: 3 crane-steps for A, and 2 for B.
    (
        "work_rates",
        [{"factor": 1.5} | FIRST_SECTION, {"factor": 0.5, "from_section": 0, "to_section": 4}],
        {},
        5,
    ),
    # Two cranes and then one, unless the change costs more than a crane-step.
    ("gang_changes", {"cost": 0.5}, {"a": {"workload": 3}}, 7.5),
    ("gang_changes", {"cost": 5}, {"a": {"workload": 3}}, 8),
    # The first step counts half: 2, 2 and 1 cranes, or 1, 2 and 2, and a step late.
    ("stoppages", [FIRST_STEP | {"rate": 0.5}], {}, 2 * 15),
    # Four gangs in one shift, or in two.
    ("labour", {"shift": 2, "gang_cost": 3}, {}, 8 + 12),
    ("labour", {"shift": 2, "first": 1, "gang_cost": 3}, {}, 8 + 24),
    ("transshipment", [{"vessels": ["A", "B"], "cost_per_section": 3}], {}, 8 + 6),
    # Ten boxes travel the 10 m to the middle of A.
    ("yard_blocks", [{"vessel": "A", "at": 2, "boxes": 10}], {}, 8 + 1),
]


@pytest.mark.parametrize(("rule", "data", "ships", "per_stage"), CHANGES)
def test_a_rule_of_work_or_cost_changes_the_optimum(two_ships, rule, data, ships, per_stage):
    instance = two_ships(**ships, rules={rule: data})
    assert brute_force(instance) == cross_check(instance) == 2 * per_stage
    assert solve(instance, method="search", iterations=2000).plan.cost.total == 2 * per_stage


def test_every_rule_has_a_case():
    assert {case[0] for case in (*LIMITS, *PRICES, *CHANGES)} == set(TERMINAL_RULES)


def test_a_shift_runs_across_the_end_of_a_cycle(two_ships):
    late = {"earliest_start": 5, "expected_start": 5, "expected_end": 7, "latest_end": 7}
    labour = {"labour": {"shift": 2, "first": 1, "gang_cost": 3}}
    horizon = {"cyclic": True, "extension": 1}
    instance = two_ships(b=late, a=None, scenario=None, horizon=horizon, rules=labour)
    assert brute_force(instance) == cross_check(instance) == 4 + 2 * 3


def test_a_work_rate_is_refused_for_fixed_handling_times(two_ships):
    rates = {"work_rates": [{"factor": 2} | FIRST_SECTION]}
    with pytest.raises(InputError, match="vessel A has fixed handling times"):
        solve(two_ships(a={"handling_steps": [4, 2]}, rules=rates))


@pytest.mark.parametrize("vessels", [["A"], ["A", "A"], ["A", "B", "A"], "AB", ["A", "C"]])
def test_a_transshipment_needs_two_ships(two_ships, vessels):
    with pytest.raises(InputError, match=r"rules\.transshipment: entry 1"):
        solve(two_ships(rules={"transshipment": [{"vessels": vessels, "cost_per_section": 1}]}))


def test_a_users_rule_keeps_a_name_and_a_field_that_a_built_in_rule_has_too(two_ships):
    @attrs.frozen
    class Own:
        tugs: str = ""

    def restrict(choices, vessel_fields):
        choices.may_start[[own.tugs == "late" for own in vessel_fields], 0] = False

    mine = SimpleNamespace(
        declare=hookimpl(lambda: Declaration(vessel_fields=Own)), restrict=hookimpl(restrict)
    )
    config = Config(plugins={"labour": mine})
    assert proven_optimum(two_ships(a={"tugs": "late"}), config) == 2 * 28
    with pytest.raises(InputError, match="no active plugin claims 'labour'"):
        solve(two_ships(rules={"labour": {"shift": 2, "gang_cost": 3}}), config)


def test_a_pinned_start_binds_the_baseline_alone(two_ships, side_by_side):
    instance = two_ships(rules={"pins": [{"vessel": "A", "start": 1}]})
    assert cross_check(instance) == 28 + 8
    assert [str(violation) for violation in check(instance, side_by_side())] == [
        "pins: the baseline, A, step 0: may not start before step 1"
    ]


def test_a_ship_that_waits_for_the_tide_holds_the_quay_but_no_cranes(two_ships):
    tide = {"vessels": ["A"], "applies_to": "leaving", "windows": [{"start": 4, "end": 5}]}
    given = {"a": {"min_cranes": 2}, "rules": {"tides": [tide]}, "cranes": 2, "scenario": None}
    plan = solve(two_ships(b=LATER, **given), method="exact").plan
    assert (plan.baseline["A"].end, plan.baseline["A"].leave) == (2, 4)
    assert plan.cost.total == 24 + 4
    assert cross_check(two_ships(b=LATER | WHOLE_QUAY, **given)) == 24 + 44


def test_a_tide_can_lower_the_optimum(two_ships):
    """B must outstay A, which costs cranes unless B waits for a tide."""
    rules = {"precedence": [{"first": "A", "then": "B", "steps": 2}]}
    tide = {"vessels": ["B"], "applies_to": "leaving", "windows": [{"start": 4, "end": 5}]}
    given = {"b": {"min_cranes": 2}, "scenario": None}
    assert proven_optimum(two_ships(**given, rules=rules)) == 4 + 28
    assert proven_optimum(two_ships(**given, rules=rules | {"tides": [tide]})) == 4 + 24


def test_no_buffer_touches_a_closure_or_holds_a_crane_that_is_out(two_ships, side_by_side):
    plan = side_by_side(a={"buffer_end": 3, "buffer_cranes": (0, 0, 1)}, stages=["baseline"])
    later = {"start": 2, "end": 3}
    assert not check(two_ships(), plan)
    for rule, data in {
        "closures": [FIRST_SECTION | later],
        "crane_outages": [{"crane": crane} | later for crane in (1, 2, 3, 4)],
    }.items():
        (violation,) = check(two_ships(rules={rule: data}), plan)
        assert (violation.rule, violation.vessels, violation.step) == (rule, ("A",), 2)


def test_closures_and_outages_repeat_with_the_cycle(two_ships, side_by_side):
    for rule, data in {"closures": FIRST_SECTION, "crane_outages": {"crane": 1}}.items():
        rules = {rule: [data | {"start": 4, "end": 5}]}
        assert not check(two_ships(rules=rules, horizon={"steps": 4}), side_by_side())
        cyclic = two_ships(rules=rules, horizon={"steps": 4, "cyclic": True})
        assert {(v.rule, v.step) for v in check(cyclic, side_by_side())} == {(rule, 0)}


def test_a_table_of_handling_times_grows_with_a_scenarios_workload(two_ships):
    instance = two_ships(a={"handling_steps": [5, 2]}, scenario={"A": {"workload": 5}})
    assert solve(instance, method="exact").plan.scenarios["S"]["A"].cranes == (2, 2, 2)


@pytest.mark.parametrize(
    ("rule", "needs"),
    [("closures", "berth"), ("crane_outages", "named_cranes"), ("gang_limits", "cranes")],
)
def test_a_rule_is_refused_without_the_one_that_it_needs(two_ships, rule, needs):
    instance = two_ships(rules={rule: []})
    with pytest.raises(InputError, match=f"'{rule}' needs '{needs}', which is switched off"):
        solve(instance, Config(disable=[needs]))


def test_the_data_of_a_rule_that_is_off_is_refused(two_ships):
    with pytest.raises(InputError, match="no active plugin claims 'tides'; switch its plugin on"):
        solve(two_ships(rules={"tides": []}), Config(disable=["tides"]))
    with pytest.raises(InputError, match=r"vessel A: unknown key 'draft' \(switched off: depth"):
        solve(two_ships(a={"draft": 9}), Config(disable=["depth"]))
