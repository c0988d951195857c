"""A crane that is out parts the rail into pools."""

import itertools
import random

import attrs
import numpy as np
import pytest

import quayplan
from quayplan import Horizon, Instance, Terminal, Vessel
from quayplan.formulation.tracing.calls import Value
from quayplan.plugins.methods.arrays.terms import terms_of
from quayplan.plugins.methods.bound.bounder import Bounder, load_bound
from quayplan.plugins.methods.bound.pools import pool_cuts
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

SECTIONS, CRANES = 8, 8


def quay(ships, out):
    """Each ship is a length, its fewest and most cranes, its work, and its position."""
    vessels = [
        Vessel(
            id=f"V{number}",
            length=length,
            min_cranes=fewest,
            max_cranes=most,
            workload=work,
            preferred_position=position,
            expected_start=0,
            expected_end=1,
            earliest_start=0,
            latest_end=24,
            delay_cost=100,
        )
        for number, (length, fewest, most, work, position) in enumerate(ships)
    ]
    terminal = Terminal(
        sections=SECTIONS,
        cranes=CRANES,
        interference=1,
        deviation_factor=0.1,
        crane_cost=0,
        setup_cost=0,
    )
    rules = {"crane_outages": [{"crane": crane, "start": 0, "end": 24} for crane in out]}
    return Instance(terminal=terminal, horizon=Horizon(steps=24), vessels=vessels, rules=rules)


def can_be_worked(vessels, state, out):
    """`state` has each vessel's position and gang in one step; with no gang it may be elsewhere."""
    edge, crane = 0, 1
    for (position, gang), vessel in sorted(zip(state, vessels, strict=True), key=lambda x: x[0]):
        if not gang:
            continue
        while any(crane <= each < crane + gang for each in out):
            crane += 1
        if position < edge or crane + gang - 1 > CRANES:
            return False
        edge, crane = position + vessel.length, crane + gang
    return True


@pytest.mark.parametrize("out", [[2], [3], [6], [7], [2, 7], [3, 5]])
def test_every_way_to_work_a_step_keeps_the_cuts(out):
    chance = random.Random(str(out))
    ships = [(chance.randint(2, 4), n, n + chance.randint(1, 2), 6, 0) for n in (1, 2, 3)]
    choices = Problem.build(quay(ships, out), quayplan.Config()).choices
    cuts, vessels = pool_cuts(choices, terms_of(choices)), choices.instance.vessels
    first = np.isin(np.arange(len(cuts.upper)), cuts.terms["row"][_in_first_step(cuts.terms)])
    cuts = cuts.keeping(first)
    terms, reached = cuts.terms, np.zeros(len(cuts.upper))
    options = [
        itertools.product(
            range(SECTIONS - v.length + 1), [0, *range(v.min_cranes, v.max_cranes + 1)]
        )
        for v in vessels
    ]
    for state in itertools.product(*options):
        if can_be_worked(vessels, state, out):
            position, gang = np.array(state)[terms["call"]].T
            kinds = [terms["value"] == Value.CRANES, terms["value"] == Value.GANG]
            values = np.select(kinds, [gang, gang == terms["size"]], position == terms["key"])
            reached = np.maximum(reached, cuts.by_row(terms["row"], values * terms["factor"]))
    assert (reached <= cuts.upper + 1e-9).all()
    assert np.isclose(reached, cuts.upper).any()


def _in_first_step(terms):
    return (terms["value"] != Value.AT_POSITION) & (terms["key"] == 0)


def bound_and_optimum(instance):
    optimum = quayplan.solve(instance, method="exact").plan
    best = Incumbent(Problem.build(instance, quayplan.Config()))
    load_bound(Run.start(quayplan.Config()))
    bounder = Bounder(best)
    while bounder.steps < 400 and bounder.can_improve:
        bounder.step(optimum.cost.total)
    return best.bound, optimum.cost.total


def test_the_bound_knows_that_no_gang_spans_a_broken_crane():
    bound, optimum = bound_and_optimum(quay([(4, 2, 7, 28, 0)], out=[5]))
    assert (optimum, bound) == (600, pytest.approx(600))


def test_the_bound_knows_that_large_gangs_share_the_large_pool():
    ships = [(4, 3, 5, 20, 0), (4, 3, 5, 20, 4)]
    bound, optimum = bound_and_optimum(quay(ships, out=[6]))
    assert 0.95 * optimum < bound <= optimum == 1400


@pytest.mark.parametrize(
    ("ships", "out", "cost"),
    [
        ([(4, 4, 4, 40, 0), (4, 4, 4, 40, 4)], [4], 2000),
        ([(4, 3, 5, 40, 0), (4, 3, 4, 40, 4)], [2, 6], 2500),
    ],
)
def test_the_bound_lets_a_ship_alongside_use_a_pool_that_is_too_small_for_it(ships, out, cost):
    week = attrs.evolve(quay(ships, []), rules={})
    plan = quayplan.solve(week, iterations=500).plan
    begun = quayplan.revise(week, plan, 2, iterations=200).instance
    outages = [{"crane": crane, "start": 0, "end": 10} for crane in out]
    bound, optimum = bound_and_optimum(attrs.evolve(begun, rules={"crane_outages": outages}))
    assert (optimum, bound) == (cost, pytest.approx(cost))


def test_a_small_ship_changes_sides_to_use_the_cranes_beyond_a_broken_one(examples):
    config = quayplan.read_config(examples / "board" / "terminal.toml")
    week = quayplan.read_instance(examples / "board" / "north-quay.csv", config)
    week, limits = attrs.evolve(week, scenarios=()), {"iterations": 30_000, "threads": 1}
    outage = {"crane_outages": [{"crane": 8, "start": 30, "end": 102}]}
    broken = attrs.evolve(week, rules={**week.rules, **outage})
    plan = quayplan.solve(week, **limits).plan
    revised = quayplan.revise(broken, plan, before=week, time_limit=600, **limits).plan
    assert revised.baseline["Kestrel Point"].position > revised.baseline["Juniper Isle"].position
    assert revised.cost.total < 230_000
