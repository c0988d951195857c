import csv
import threading

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayplan
from quayplan.plugins.methods.search.engine import Engine
from quayplan.plugins.methods.search.method import Searcher, load_search
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, small_instances

WEEK = quayplan.generate(14, 3, seed=4, steps=72)


@pytest.mark.parametrize("method", ["search", "auto"])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_search_repeats_exactly(method, threads):
    first, again, other = (
        quayplan.solve(WEEK, method=method, iterations=20_000, threads=threads, seed=seed).plan
        for seed in (5, 5, 6)
    )
    assert first == again != other
    assert (first.bound is not None) == (method == "auto")


def test_the_search_beats_first_come_first_served():
    first = quayplan.solve(WEEK, method="fcfs").plan
    searched = quayplan.solve(WEEK, method="search", iterations=50_000).plan
    assert searched.cost.total < 0.9 * first.cost.total


def test_the_search_places_everyone_where_first_come_first_served_cannot(examples):
    crowded = quayplan.read_instance(examples / "instances" / "tiny-6x2-cyclic.json")
    assert quayplan.solve(crowded, method="fcfs").status == "unknown"
    assert quayplan.solve(crowded, method="search", iterations=20_000).status == "feasible"


@given(
    st.one_of(
        small_instances(TERMINAL_RULES),
        st.integers(0, 99).map(
            lambda seed: quayplan.generate(12, 3, seed=seed, steps=60, cyclic=seed % 2 == 0)
        ),
    )
)
def test_the_running_total_is_the_checked_cost(instance):
    config = quayplan.Config(disable=["tidy", "tidy_gangs"]).overridden(iterations=5000, threads=2)
    problem, run = Problem.build(instance, config), Run.start(config)
    engine = Engine(problem, run)
    engine.construct(run)
    engine.improve(run)
    if engine.complete:
        candidate = Incumbent(problem).offer(engine.schedule())
        assert candidate.verdict.violations == ()
        assert engine.best.total == pytest.approx(candidate.value, rel=1e-6, abs=1e-4)


def searched_with_prices(instance, iterations):
    config = quayplan.Config(disable=["tidy", "tidy_gangs"]).overridden(
        iterations=iterations, threads=2
    )
    problem, run = Problem.build(instance, config), Run.start(config)
    engine = Engine(problem, run)
    engine.scheduler.wants_bound = True
    engine.construct(run)
    engine.improve(run)
    return engine, Incumbent(problem).offer(engine.schedule())


@pytest.mark.parametrize(("vessels", "scenarios"), [(24, 5), (12, 0)])
def test_prices_and_beams_leave_no_trace_in_the_total(vessels, scenarios):
    instance = quayplan.generate(vessels, scenarios, seed=3, steps=5 * vessels)
    engine, candidate = searched_with_prices(instance, 100_000)
    assert engine.scheduler.bounder.guide.duals.cells.any()
    assert engine.scheduler.bounder.guide.duals.cranes.any()
    assert candidate.verdict.violations == ()
    assert engine.best.total == pytest.approx(candidate.value, rel=1e-6)


def test_a_vessel_is_not_said_to_lack_room_before_its_turn():
    best, stop = (
        Incumbent(Problem.build(quayplan.generate(400, 20, steps=2000), quayplan.Config())),
        threading.Event(),
    )
    load_search(Run.start(best.problem.config))
    stop.set()
    Searcher(best, Run.start(best.problem.config, stop=stop))
    assert (best.found, best.suspects) == (None, set())


def test_stop_ends_a_solve_with_the_best_plan_so_far():
    stop, reports = threading.Event(), []

    def listen(progress):
        reports.append(progress)
        if progress.cost and progress.bound:
            stop.set()

    result = quayplan.solve(WEEK, time_limit=600, stop=stop, on_progress=listen)
    assert result.seconds < 300
    assert reports[-1].bound <= result.plan.bound <= result.plan.cost.total <= reports[0].cost


def changed(instance, terminal=(), horizon=(), **vessel):
    return attrs.evolve(
        instance,
        terminal=attrs.evolve(instance.terminal, **dict(terminal)),
        horizon=attrs.evolve(instance.horizon, **dict(horizon)),
        vessels=[attrs.evolve(ship, **vessel) for ship in instance.vessels],
    )


FEW = quayplan.generate(2, 2, seed=1, steps=24, sections=40)
NEVER = [attrs.evolve(s, probability=p) for s, p in zip(FEW.scenarios, (0, 1), strict=True)]
EDGES = {
    "no vessels": quayplan.generate(0, 2),
    "one vessel": quayplan.generate(1, 2, steps=24),
    "as long as the quay": changed(FEW, length=40),
    "no costs": changed(FEW, {"crane_cost": 0, "setup_cost": 0}, delay_cost=0),
    "no work": changed(attrs.evolve(FEW, scenarios=()), workload=0),
    "no probability": attrs.evolve(FEW, scenarios=NEVER),
    "quarter hours": changed(FEW, horizon={"step_minutes": 15, "start": "2027-03-15T00:00"}),
}


@pytest.mark.parametrize("method", ["auto", "exact", "search", "rolling"])
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_solve(edge, method):
    result = quayplan.solve(
        EDGES[edge], method=method, iterations=2000 if method == "search" else None
    )
    assert quayplan.check(EDGES[edge], result.plan) == result.warnings == ()
    assert result.status == "optimal" or method in ("search", "rolling")
    assert "Total cost" in str(result)


def test_exact_refuses_a_model_too_large_to_build(examples):
    season = quayplan.read_instance(examples / "instances" / "season-400x10.json")
    with pytest.raises(quayplan.InputError, match="use --method auto"):
        quayplan.solve(season, method="exact")


@pytest.mark.parametrize(
    ("name", "iterations", "most"),
    [("week-20x10", 100_000, 1.003), ("week-40x0", 100_000, 0.96), ("week-40x10", 200_000, 0.99)],
)
def test_plans_stay_as_good_as_they_are(examples, name, iterations, most):
    """`most` is the cost as a share of the reference: the worst of five seeds, and 1% more."""
    with (examples / "instances" / "reference.csv").open() as file:
        reference = {row["instance"]: float(row["cost"]) for row in csv.DictReader(file)}[name]
    week = quayplan.read_instance(examples / "instances" / f"{name}.json")
    plan = quayplan.solve(week, iterations=iterations, threads=1, time_limit=600).plan
    assert plan.bound <= plan.cost.total <= most * reference


def test_a_long_queue_is_put_in_order(two_ships):
    """With all ships there at once, the shortest work first is best."""
    times = [1 + 7 * number % 12 for number in range(90)]
    ship = two_ships().vessels[0]
    alike = {"length": 1, "max_cranes": 1, "latest_end": 400, "preferred_position": None}
    week = attrs.evolve(
        two_ships(scenario=None, sections=3, cranes=3, crane_cost=0, horizon={"steps": 400}),
        vessels=[
            attrs.evolve(ship, id=str(n), workload=time, expected_end=time, **alike)
            for n, time in enumerate(times)
        ],
    )
    waits = sum(time * ((89 - place) // 3) for place, time in enumerate(sorted(times)))
    plan = quayplan.solve(week, method="search", iterations=100_000, threads=1).plan
    assert 2 * ship.delay_cost * waits <= plan.cost.total < 1.02 * 2 * ship.delay_cost * waits
