import json
import threading

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config
from quayplan.plugins.front import pareto
from quayplan.testing import TERMINAL_RULES, micro_instances

COLD = Config(settings={"exact": {"warm_start": False}}).overridden(method="exact", threads=1)


def points(front):
    return [pytest.approx((plan.service_level, plan.cost.total)) for plan in front.plans]


@settings(max_examples=max(settings.default.max_examples // 5, 1))
@given(st.data(), st.sampled_from([None, None, -0.7]))
def test_the_front_is_that_of_brute_force(solver, true_front, queues, data, floor):
    instance = data.draw(queues | micro_instances() | micro_instances(TERMINAL_RULES))
    front = pareto(instance, COLD, solver=solver, min_service_level=floor)
    assert front.exact
    assert points(front) == true_front(instance, floor)
    assert bool(front.plans) != ("No plan exists" in front.reason)
    for plan in front.plans:
        assert quayplan.check(instance, plan, COLD.overridden(min_service_level=floor)) == ()
        assert (plan.status, plan.bound) == ("optimal", pytest.approx(plan.cost.total))


def test_every_backend_finds_all_four_points(solver, queue, queue_front):
    assert len(queue_front) == 4
    assert points(pareto(queue, COLD, solver=solver)) == queue_front


@pytest.mark.slow
def test_the_command_gives_the_published_front(cli, examples, tmp_path):
    source, out = examples / "instances/front-5x2.json", tmp_path / "front.json"
    status, text, _ = cli("pareto", source, "--time-limit", 600, "--out", out)
    front = quayplan.read_front(out)
    assert points(front) == [(0.5, 32_120), (0.75, 32_150), (0.8, 33_500), (1.0, 35_390)]
    assert (status, front.exact) == (0, True)
    assert json.loads(out.read_text())["format"] == "quayplan-front/1"
    assert text in (examples.parent / "docs/objectives.md").read_text(encoding="utf-8")
    instance = quayplan.read_instance(source)
    assert not any(quayplan.check(instance, plan) for plan in front.plans)


@pytest.mark.parametrize("flags", [{"method": "search", "iterations": 3000}, {"method": "rolling"}])
def test_without_proofs_the_front_is_not_called_exact(queue, queue_front, flags):
    front = pareto(queue, threads=1, **flags)
    assert not front.exact
    assert points(front) == queue_front
    assert {plan.status for plan in front.plans} == {"feasible"}


def test_a_stop_keeps_the_plans_so_far(queue):
    stop = threading.Event()

    def listen(progress):
        if progress.activity.startswith("tracing"):
            stop.set()

    front = pareto(queue, COLD, on_progress=listen, stop=stop)
    assert len(front.plans) == 1
    assert not front.exact


def test_an_initial_plan_is_on_the_front_even_without_time(queue):
    plan, stop = quayplan.solve(queue, COLD).plan, threading.Event()
    stop.set()
    assert points(pareto(queue, COLD, initial=plan, stop=stop)) == [(-3, plan.cost.total)]


def test_no_plan_exits_with_1_and_writes_nothing(cli, queue, tmp_path):
    source, out = tmp_path / "queue.json", tmp_path / "front.json"
    quayplan.write_instance(queue, source)
    status, text, errors = cli("pareto", source, "--min-service-level", 0.9, "--out", out)
    assert (status, text, out.exists()) == (1, "", False)
    assert "lower min_service_level" in errors


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--objective", "cvar"], "use --objective cost"),
        (["--out", "front.xlsx"], "end the name in .json"),
        (["--out", "queue.json"], "queue.json"),
        (["--runs", "0"], "--runs"),
    ],
)
def test_bad_usage_exits_with_2(cli, queue, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(queue, "queue.json")
    status, _, errors = cli("pareto", "queue.json", *flags)
    assert status == 2
    assert words in errors


def test_a_week_without_vessels_has_one_point(queue):
    front = pareto(attrs.evolve(queue, vessels=(), scenarios=()), COLD)
    assert (points(front), front.exact) == ([(1, 0)], True)
