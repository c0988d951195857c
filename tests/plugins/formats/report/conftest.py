"""A small plan, written out so that every figure can be worked out by hand."""

import attrs
import pytest

import quayplan
from quayplan import Call, Config, Result
from quayplan.checking.plans import plan_of
from quayplan.files import forms
from quayplan.solving.problem import Problem

NAMES = ("Aurora Bay", "Birch", "Cedar")


def _instance(names, horizon, rules, scenarios, metres, shift):
    def vessel(name, length, start, end, workload):
        times = {"expected_start": start, "expected_end": end, "earliest_start": start}
        cranes = {"min_cranes": 1, "max_cranes": 3, "workload": workload}
        return {"id": name, "length": length, "latest_end": 999, "delay_cost": 100} | times | cranes

    facts = [(20, 2, 8, 12), (20, 6, 12, 4), (15, 44 + shift, 52 + shift, 8)]
    rates = {"interference": 1, "deviation_factor": 0, "crane_cost": 10, "setup_cost": 5}
    late = {"id": "Fog", "probability": 0.25, "vessels": {n: {"arrival": 4} for n in names[:1]}}
    return forms.instance_from_data(
        {
            "format": forms.INSTANCE,
            "name": "North Quay",
            "terminal": {"sections": 50, "cranes": 4, **rates, **metres},
            "horizon": {"steps": 48, "extension": 12, **horizon},
            "vessels": [vessel(name, *rest) for name, rest in zip(names, facts, strict=False)],
            "scenarios": [late, {"id": "Calm", "probability": 0.75}] if scenarios else [],
            "rules": rules,
        }
    )


def _call(position, start, cranes, first, **more):
    return Call(
        position=position, start=start, cranes=cranes, first_crane=[first] * len(cranes), **more
    )


def _buffered(call, end):
    return attrs.evolve(call, buffer_end=end, buffer_cranes=[0] * (end - call.start))


@pytest.fixture(scope="session")
def planned():
    """Makes the result. Birch waits for Aurora Bay, and Cedar works past step 48 + shift."""

    def make(names=NAMES, *, rules=None, scenarios=True, metres=10, leave=None, shift=0, **horizon):
        horizon = {"start": "2027-03-15T00:00"} | horizon
        horizon = {key: value for key, value in horizon.items() if value is not None}
        scale = {"section_metres": metres} if metres else {}
        instance = _instance(names, horizon, rules or {}, scenarios, scale, shift)
        aurora, birch = _call(0, 2, [3, 3, 2, 2, 1, 1], 1), _call(10, 8, [1] * 4, 2)
        cedar = _call(35, 44 + shift, [1] * 8, 4, leave=leave)
        stages = [
            [_buffered(aurora, 8), _buffered(birch, 20), _buffered(cedar, 56 + shift)],
            [_call(0, 4, [2] * 6, 1), _call(30, 6, [1] * 4, 3), cedar],
            [aurora, _call(10, 8, [1] * 6, 2), cedar],
        ]
        schedule = [calls[: len(names)] for calls in stages[: len(instance.stages)]]
        verdict = Problem.build(instance, Config()).judge(schedule)
        assert not verdict.violations
        plan = plan_of(instance, schedule, verdict)
        return Result(instance=instance, status="feasible", plan=plan)

    return make


@pytest.fixture
def saved(tmp_path):
    """Writes a result in the given file type."""

    def save(result, suffix):
        quayplan.write_result(result, path := tmp_path / f"plan{suffix}")
        return path

    return save


@pytest.fixture
def opened(browser):
    """Opens a file offline. Any message, dialog or further request fails the test."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 1000})
    faults = []

    def open_file(path):
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert not faults
