"""Plugins that were written for a release still load, and still do their work."""

import runpy
from functools import partial
from types import SimpleNamespace

import attrs
import pytest
from hypothesis.strategies import just

import quayplan
from quayplan import Config, Declaration, hookimpl, testing

EXACT = {"method": "exact", "threads": 1}


@pytest.fixture
def week():
    """V1 and V2 lie side by side in steps 0-2, for 8. A step of delay costs 10."""
    times = {"earliest_start": 0, "expected_start": 0, "expected_end": 2, "latest_end": 5}
    ship = {"length": 1, "workload": 2, "min_cranes": 1, "max_cranes": 1, "delay_cost": 10}
    rates = {"interference": 1, "deviation_factor": 0, "crane_cost": 2, "setup_cost": 0}
    return quayplan.Instance(
        terminal=quayplan.Terminal(sections=2, cranes=2, **rates),
        horizon=quayplan.Horizon(steps=5),
        vessels=[quayplan.Vessel(id=name, **times, **ship) for name in ("V1", "V2")],
    )


@pytest.fixture
def _in_the_tutorial(release, monkeypatch):
    monkeypatch.chdir(release / "tutorial")


tutorial = pytest.mark.usefixtures("_in_the_tutorial")


def test_each_hook_is_called_with_all_its_arguments(recorded, week):
    hooks, called = recorded("hooks.json"), {}

    def note(hook, given):
        called[hook] = list(given)
        if hook == "restrict" and given["data"]:
            given["choices"].may_start[:] = False
        return {"declare": Declaration(data=bool), "restrict": None, "add_rows": None}.get(hook, [])

    code = "".join(
        f"def {hook}({', '.join(names)}): return note({hook!r}, locals())\n"
        for hook, names in hooks.items()
    )
    exec(code, {"note": note}, functions := {})
    plugin = SimpleNamespace(**{hook: hookimpl(each) for hook, each in functions.items()})
    for forbids, status in ((False, "optimal"), (True, "infeasible")):
        config = Config(plugins={"every_hook": plugin}, rules={"every_hook": forbids})
        result = quayplan.solve(week, config, **EXACT)
        assert (result.status, bool(str(result))) == (status, True)  # which asks for the reports
        if not forbids:  # so small a week may be proven without any rows
            quayplan.build_model(week, config)
    assert called == hooks


@tutorial
def test_customs(week):
    week = attrs.evolve(week, vessels=[attrs.evolve(week.vessels[0], id="V01")])
    config = quayplan.read_config("customs.toml")
    plan = quayplan.solve(week, config, method="search", iterations=200, threads=1).plan
    assert plan.baseline["V01"].start == 3
    assert quayplan.check(week, plan, config) == ()
    early = quayplan.solve(week, **EXACT).plan
    assert {violation.rule for violation in quayplan.check(week, early, config)} == {"customs"}
    short = attrs.evolve(week, vessels=[attrs.evolve(week.vessels[0], latest_end=4)])
    assert "V01 is cleared at step 3" in quayplan.solve(short, config, **EXACT).reason


@tutorial
def test_pilots(week):
    config = Config(load=["pilots.py"], settings={"pilots": {"on_duty": 1}})
    plan = quayplan.solve(week, config, **EXACT).plan
    assert sorted(call.start for call in plan.baseline.values()) == [0, 1]
    together = quayplan.solve(week, **EXACT).plan
    assert {violation.rule for violation in quayplan.check(week, together, config)} == {"pilots"}


@tutorial
@pytest.mark.parametrize("rule", ["customs", "pilots"])
def test_the_tutorials_own_tests(week, monkeypatch, rule):
    """On one instance instead of many, and with `pilots` loaded instead of installed."""
    verify_rule, tallies = testing.verify_rule, []

    def briefly(*arguments, **keywords):
        tallies.append(verify_rule(*arguments, **{"instances": just(week)} | keywords))

    monkeypatch.setattr(testing, "verify_rule", briefly)
    monkeypatch.setattr(testing, "micro_instances", lambda: just(week))
    names = runpy.run_path(f"test_{rule}.py")
    test = names[f"test_{rule}"]
    test.__globals__["Config"] = partial(Config, load=[f"{rule}.py"])
    test()
    assert [(tally.instances, tally.changed) for tally in tallies] == [(1, 1)]


@tutorial
def test_the_objective(week):
    late = {"V1": quayplan.Realisation(arrival=2)}
    scenarios = [
        quayplan.Scenario(id="calm", probability=0.9),
        quayplan.Scenario(id="storm", probability=0.1, vessels=late),
    ]
    week = attrs.evolve(week, scenarios=scenarios)
    plan = quayplan.solve(week, Config(load=["cautious.py"]), objective="cautious", **EXACT).plan
    same = Config(settings={"cvar": {"alpha": 0.9, "weight": 0.5}})
    wanted = quayplan.solve(week, same, objective="cvar", **EXACT).plan.objective.value
    assert (plan.objective.name, plan.objective.value) == ("cautious", pytest.approx(wanted))
    assert plan.objective.bound == pytest.approx(wanted)
    assert wanted > plan.cost.total


@tutorial
def test_the_backend(week):
    result = quayplan.solve(week, Config(load=["my_backend.py"]), solver="scipy", **EXACT)
    assert (result.status, result.plan.cost.total, result.warnings) == ("optimal", 8, ())
