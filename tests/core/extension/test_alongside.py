"""A ship that is alongside has a plan, whatever the past did and however few cranes there are."""

from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Call, Config, Violation, hookimpl

METHODS = {
    "search": {"method": "search", "iterations": 300},
    "auto": {"method": "auto"},
    "exact": {"method": "exact"},
}


@pytest.fixture(params=METHODS)
def solved(request):
    def solve(instance, **hooks):
        plugins = {"mine": SimpleNamespace(**{n: hookimpl(h) for n, h in hooks.items()})}
        config = Config(plugins=plugins if hooks else {}, settings={"exact": {"warm_start": False}})
        result = quayplan.solve(
            instance, config, threads=1, time_limit=20, **METHODS[request.param]
        )
        assert result.warnings == ()
        assert result.plan is None or quayplan.check(instance, result.plan, config) == ()
        return result.plan

    return solve


def lying(position, work, start=2, now=4, **more):
    past = Call(position=position, start=start, cranes=(1,) * (now - start))
    return start, work, {"berthed": past, "length": 5, "latest_end": 20, **more}


def week(port, ships, **more):
    return port(ships, now=4, steps=20, extension=0, **more)


def train(model, stages):
    model.add(stages[0].by_vessel["A"].end <= 5, "the train")
    model.add(stages[0].by_vessel["B"].start >= 6, "the train")


def limits(choices):
    choices.latest_end[:, 0], choices.earliest_start[:, 1] = 5, 6


def checked(schedule):
    if schedule[0][0].end > 5:
        yield Violation("misses the train", None, ("A",))


@pytest.mark.parametrize(
    "hooks",
    [{"add_rows": train}, {"restrict": limits}, {"restrict": limits, "check": checked}],
    ids=["rows", "data", "check"],
)
def test_a_rule_that_a_ship_is_excused_from_still_binds_the_others(port, solved, hooks):
    bound = week(port, {"A": lying(0, 8), "B": (4, 2)})
    assert solved(bound, **hooks) is None
    excused = attrs.evolve(bound.vessels[0], excused=("mine",))
    plan = solved(attrs.evolve(bound, vessels=[excused, bound.vessels[1]]), **hooks)
    assert (plan.baseline["A"].end, plan.baseline["B"].start) == (8, 6)


def one_binary(model, a, b):
    first = model.binary()
    model.add(a <= 9 * first)
    model.add(b <= 9 * (1 - first))


def two_binaries(model, a, b, order):
    first, second = model.binary(), model.binary()
    rows = [a <= 9 * first, b <= 9 * second, first + second <= 1]
    for row in order:
        model.add(rows[row])


@pytest.mark.parametrize("order", [None, (0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_past_that_breaks_rows_with_a_shared_variable_is_no_bar(port, solved, order):
    def add_rows(model, stages):
        """A and C never berth in the same step as B and D."""
        for step in range(8):
            a, b, c, d = (call.starts_at(step) for call in stages[0].calls)
            two_binaries(model, a + c, b + d, order) if order else one_binary(model, a + c, b + d)

    coming = 5, 1, {"length": 5, "latest_end": 8}
    ships = {"A": lying(0, 1), "B": lying(5, 1), "C": coming, "D": coming}
    plan = solved(week(port, ships), add_rows=add_rows)
    assert sorted(plan.baseline[name].start for name in "CD") == [5, 6]


@pytest.mark.parametrize("least", [1, 2])
def test_ships_without_a_crane_wait_for_those_with_less_work(port, solved, least):
    works = {"A": 3, "B": 6, "C": 2}
    ships = {n: lying(5 * p, works[n], min_cranes=least) for p, n in enumerate(works)}
    calls = solved(week(port, ships, cranes=2)).baseline
    assert [calls["B"].cranes_at(step) for step in (4, 5, 6)] == [0, 0, 1]
    assert (calls["A"].end, calls["C"].end) == (7, 6)


def test_a_ship_alongside_is_not_left_out_once_the_week_has_begun(port):
    ships = {"A": lying(0, 8, start=4, delay_cost=1), "B": (4, 8, {"latest_end": 8})}
    instance = week(port, ships, sections=10)
    assert quayplan.solve(instance, partial=True, iterations=200).plan.left_out == ("B",)
