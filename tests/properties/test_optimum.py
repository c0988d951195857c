"""The model means what it should. The counts grow with the Hypothesis profile."""

import json
import math
from itertools import product
from random import Random

import attrs
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from quayplan import Config, check, read_instance, read_plan, solve, write_instance, write_plan
from quayplan.files import forms
from quayplan.formulation import Window, open_domain
from quayplan.formulation.domain import fits_alone
from quayplan.milp import Solver
from quayplan.solving.problem import OBJECTIVE, Problem
from quayplan.testing import (
    TERMINAL_RULES,
    brute_force,
    cross_check,
    micro_instances,
    proven_optimum,
    small_instances,
)
from quayplan.testing.strategies import add_rules

ruled = micro_instances(TERMINAL_RULES)
floors = st.sampled_from([None, None, 1, 0.5, 0, -1])


def examples(share):
    # Shrinking a seed costs many solves and makes nothing smaller.
    count = math.ceil(share * settings.default.max_examples)
    return settings(max_examples=count, phases=[Phase.reuse, Phase.generate])


def about(optimum):
    return None if optimum is None else pytest.approx(optimum, rel=2e-6, abs=1e-5)


@examples(0.8)
@given(micro_instances() | ruled, floors)
def test_the_model_matches_brute_force(instance, floor):
    config = Config().overridden(min_service_level=floor)
    assert proven_optimum(instance, config) == about(brute_force(instance, floor))


def mirrored(instance):
    sections, cranes = instance.terminal.sections, instance.terminal.cranes
    lengths = {vessel.id: vessel.length for vessel in instance.vessels}

    def flip(old):
        new = dict(old)
        if "from_section" in old:
            new["from_section"] = sections - old["to_section"]
            new["to_section"] = sections - old["from_section"]
        if "crane" in old:
            new["crane"] = cranes + 1 - old["crane"]
        if "cranes_before" in old:
            new["section"] = sections - old["section"]
            new["cranes_before"] = cranes - old["cranes_before"]
        if "at" in old:
            new["at"] = sections - old["at"]
        if "position" in old:
            new["position"] = sections - lengths[old["vessel"]] - old["position"]
        if "preferred_position" in old:
            new["preferred_position"] = sections - old["length"] - old["preferred_position"]
        return new

    text = json.dumps(forms.instance_to_data(instance))
    return forms.instance_from_data(json.loads(text, object_hook=flip))


def reordered(instance):
    return attrs.evolve(
        instance, vessels=instance.vessels[::-1], scenarios=instance.scenarios[::-1]
    )


def split(instance):
    parts = [
        attrs.evolve(scenario, id=f"part {share}", probability=scenario.probability * share)
        for scenario in instance.scenarios[:1]
        for share in (0.25, 0.75)
    ]
    return attrs.evolve(instance, scenarios=[*parts, *instance.scenarios[1:]])


@examples(0.4)
@given(micro_instances() | ruled)
def test_the_same_problem_in_other_words_keeps_its_optimum(instance):
    optimum = about(proven_optimum(instance))
    for change in (mirrored, reordered, split):
        assert proven_optimum(change(instance)) == optimum, change.__name__
    assert proven_optimum(instance, Config(settings={"named_cranes": {"rows": True}})) == optimum


# Lying idle costs no cranes, a table replaces the work rule, and delay rates may be lower.
LOOSER = {"tides", "port_stay", "stoppages", "longest_bay", "steady_gangs", "delay_rates"}
TIGHTER = sorted(set(TERMINAL_RULES) - LOOSER)


@examples(0.6)
@given(ruled, st.integers(0, 2**32).map(Random))
def test_a_further_rule_never_lowers_the_optimum(instance, random):
    rule = random.choice([name for name in TIGHTER if name not in instance.rules])
    before, after = proven_optimum(instance), proven_optimum(add_rules(random, instance, [rule]))
    assert after is None or before <= after + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "off",
    [
        ["time_windows"],
        ["work"],
        ["named_cranes"],
        ["cycle"],
        ["recovery"],
        ["buffer"],
        ["cranes", "named_cranes", "buffer"],
        ["berth", "named_cranes", "buffer", "cycle"],
    ],
    ids=lambda off: off[0],
)
@examples(0.06)
@given(micro_instances())
def test_built_in_rules_can_be_switched_off(off, instance):
    before, after = proven_optimum(instance), cross_check(instance, Config(disable=off))
    if off == ["named_cranes"]:
        assert after == about(before)
    elif off == ["buffer"]:
        assert before is after is None or before <= after + 1e-6
    elif "buffer" not in off:
        assert before is None or after <= before + 1e-6


@examples(1)
@given(micro_instances() | ruled)
def test_leaving_out_long_stays_keeps_the_optimum(instance):
    problem = Problem.build(instance, Config())
    keys = product(range(len(instance.stages)), range(len(instance.vessels)))
    domains = {key: open_domain(problem.choices, *key, Window()) for key in keys}
    uncut = None
    if all(len(domain.starts) and len(domain.positions) for domain in domains.values()):
        with Solver(problem.backend) as solver:
            uncut = solver.solve(problem.formulate(domains).model.compile(OBJECTIVE)).objective
    assert proven_optimum(instance) == about(uncut)


@examples(1)
@given(ruled | small_instances(TERMINAL_RULES))
def test_files_round_trip(tmp_path_factory, instance):
    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    write_instance(instance, path)
    saved = read_instance(path)
    assert saved == instance
    result = solve(saved, method="search", iterations=500, threads=1)
    assert result.warnings == ()
    if result.plan:
        write_plan(result.plan, path)
        assert read_plan(path) == result.plan
        assert check(instance, read_plan(path)) == ()


@settings(max_examples=4 * settings().max_examples)
@given(micro_instances(TERMINAL_RULES))
def test_the_quickest_stays_tell_whether_a_vessel_fits_alone(instance):
    choices = Problem.build(instance, Config()).choices
    for key in product(range(len(instance.stages)), range(len(instance.vessels))):
        assert fits_alone(choices, *key) != open_domain(choices, *key, Window()).is_empty
