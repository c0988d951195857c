import json
import random
from itertools import combinations
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, Declaration, InputError, fields, hookimpl
from quayplan.plugins.review import explain
from quayplan.plugins.uncertainty import evaluate, replan
from quayplan.testing import brute_force
from quayplan.units import VesselId

QUICK = {"threads": 1, "iterations": 500, "time_limit": 600}


def ship(arrival, work, cost, **more):
    """It has no time to wait."""
    return arrival, work, {"latest_end": arrival + work // 2, "delay_cost": cost, **more}


def partial(instance, config=None, **settings):
    result = quayplan.solve(instance, config, partial=True, **QUICK | settings)
    assert quayplan.check(instance, result.plan, config) == ()
    return result.plan


@pytest.fixture(scope="module")
def overfull(port):
    ships = {"A": ship(0, 8, 50), "B": ship(1, 8, 90), "C": (20, 8)}
    instance = port(ships, sections=10)
    late = quayplan.Scenario(id="S", probability=1, vessels={"A": quayplan.Realisation(arrival=1)})
    return attrs.evolve(instance, scenarios=[late])


@pytest.mark.parametrize("method", ["auto", "search", "exact"])
def test_the_fewest_go_and_among_equals_the_cheapest(port, overfull, method):
    plan = partial(overfull, method=method)
    assert (plan.left_out, plan.status, plan.bound) == (("A",), "feasible", None)
    ships = {"long": ship(0, 16, 900), "one": ship(0, 4, 1), "two": ship(4, 4, 1)}
    assert partial(port(ships, sections=10), method=method).left_out == ("long",)


def test_a_week_that_fits_is_planned_as_without_the_flag(two_ships):
    plan = quayplan.solve(two_ships(), partial=True, threads=1).plan
    assert (plan.left_out, plan.status, plan.bound) == ((), "optimal", pytest.approx(16))


def test_a_ship_that_fits_nowhere_is_left_out_even_if_it_is_the_only_one(port):
    assert partial(port({"A": (0, 8, {"length": 30})})).left_out == ("A",)


def test_a_ship_that_is_alongside_is_never_turned_away(port):
    berthed = ship(
        0, 8, 1, preferred_position=0, berthed=quayplan.Call(position=0, start=0, cranes=())
    )
    assert partial(port({"A": berthed, "B": ship(0, 8, 900)}, sections=10)).left_out == ("B",)


def test_a_steady_plan_turns_the_new_ship_away(port, overfull):
    first = quayplan.solve(port({"A": ship(0, 8, 50), "C": (20, 8)}, sections=10), **QUICK).plan
    assert partial(overfull, initial=first, steady=True).left_out == ("B",)


def test_a_rule_written_as_rows_is_obeyed(port, one_tug):
    assert partial(port({"A": ship(0, 8, 50), "B": ship(0, 8, 9)}), one_tug).left_out == ("B",)


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_trying_every_choice(port, seed):
    chance = random.Random(seed)
    costs = chance.sample([1, 2, 4, 8], 4)
    ships = {
        name: ship(chance.randrange(3), chance.choice([2, 4]), cost, length=2, min_cranes=2)
        for name, cost in zip("ABCD", costs, strict=True)
    }

    def week(out=()):
        rest = {name: one for name, one in ships.items() if name not in out}
        return port(rest, sections=2, cranes=2, steps=4, extension=0)

    choices = [out for size in range(4) for out in combinations(ships, size)]
    choices.sort(key=lambda out: (len(out), sum(ships[name][2]["delay_cost"] for name in out)))
    assert partial(week()).left_out == next(o for o in choices if brute_force(week(o)) is not None)


@attrs.frozen
class Pair:
    vessels: list[VesselId]
    cost: float = fields.number(default=0)

    def __attrs_post_init__(self):
        if len(self.vessels) != 2:
            raise InputError("needs two vessels")


def test_rules_lose_only_what_is_about_a_ship_left_out(overfull):
    def restrict(instance, choices, data):
        for pair in data:
            choices.start_cost[instance.index[pair.vessels[1]]] += pair.cost

    plugin = SimpleNamespace(
        declare=hookimpl(lambda: Declaration(data=list[Pair])), restrict=hookimpl(restrict)
    )
    pairs = [{"vessels": ["A", "C"], "cost": 1000}, {"vessels": ["B", "C"], "cost": 5}]
    config = Config(plugins={"pairs": plugin}, rules={"pairs": pairs})
    plan = partial(overfull, config)
    assert plan.cost.total == partial(overfull).cost.total + 2 * 5
    assert evaluate(overfull, plan, config, count=2, **QUICK).plans[0].total


def test_an_exchange_with_a_ship_that_is_left_out_is_dropped(overfull):
    exchange = {"vessels": ["A", "C"], "cost_per_section": 60}
    assert partial(overfull, Config(rules={"transshipment": [exchange]})).left_out == ("A",)


def test_check_holds_the_list_to_the_calls(overfull):
    plan = partial(overfull)
    for wrong, fault in (((), "has no call"), ("AB", "has a call"), ("AX", "is no vessel")):
        faults = quayplan.check(overfull, attrs.evolve(plan, left_out=tuple(wrong)))
        assert fault in str(faults[0])


def test_every_command_and_output_names_the_ships(cli, overfull, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(overfull, "week.json")
    solve = ("solve", "week.json", "--iterations", 500, "--threads", 1)
    failed = cli(*solve)
    assert (failed.status, "--partial" in failed.err) == (1, True)
    done = cli(*solve, "--partial", *(f"--out=p.{kind}" for kind in ("json", "html", "svg", "csv")))
    checked = cli("check", "week.json", "p.json")
    assert done.status == checked.status == 0
    for text in (done.out, checked.out, *((tmp_path / n).read_text() for n in ("p.html", "p.svg"))):
        assert "no room was found for 1 vessel: A." in text
    assert json.loads((tmp_path / "p.json").read_text())["left_out"] == ["A"]
    assert (tmp_path / "p.csv").read_text().splitlines()[-1].strip("A,") == "no room"
    assert cli("compare", "week.json", "p.json", "p.csv").out.count("left out") == 1
    plan = quayplan.read_plan("p.json")
    made = replan(overfull, plan, {"vessels": {"C": {"delay": 1}}}, now=2, **QUICK)
    assert (sorted(made.calls), made.result.plan.left_out) == (["B", "C"], ("A",))
    assert "A and B cannot both be served" in str(explain(overfull, plan, "A", **QUICK))
