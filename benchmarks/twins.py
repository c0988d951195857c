"""Rules that can be written both as data and as rows, as in `--contenders auto+tide_rows`."""

from types import SimpleNamespace

import numpy as np

from quayplan import Config, hookimpl

CLOSED_STEPS, CLOSED_SECTIONS = range(40, 64), 30


def night_data(instance, choices):
    hours = np.arange(len(choices.crane_limit)) % 24
    choices.crane_limit[(hours >= 22) | (hours < 6)] = instance.terminal.cranes - 3


def closure_data(choices):
    choices.closed[choices.during(CLOSED_STEPS.start, CLOSED_STEPS.stop), :CLOSED_SECTIONS] = True


def closure_rows(model, stages):
    for stage in stages:
        for t in (t for steps in stage.moments() if steps[0] in CLOSED_STEPS for t in steps):
            for call in stage.calls:
                model.add(call.position >= CLOSED_SECTIONS * call.holds(t), "the closure")


def low_water(vessel, step):
    return vessel.length >= 21 and step % 12 >= 8


def tide_data(instance, choices):
    for vessel, allowed in zip(instance.vessels, choices.may_start, strict=True):
        allowed[:] = [not low_water(vessel, t) for t in range(len(allowed))]


def tide_rows(model, stages):
    for call in (call for stage in stages for call in stage.calls):
        model.add(sum(call.starts_at(t) for t in call.steps if low_water(call.vessel, t)) == 0)


def linked(instance):
    """Every fourth ship to arrive, and the next one, which then leaves two steps before it."""
    order = sorted(range(len(instance.vessels)), key=lambda v: instance.vessels[v].expected_start)
    return zip(order[1::4], order[::4], strict=False)


def precedence_data(instance, choices):
    choices.precedence = [(first, then, 2) for first, then in linked(instance)]


def precedence_rows(instance, model, stages):
    for stage in stages:
        for first, then in linked(instance):
            model.add(stage.calls[then].leave >= stage.calls[first].leave + 2, "the precedence")


def config(name: str) -> Config:
    hook = "restrict" if name.endswith("_data") else "add_rows"
    plugin = SimpleNamespace(**{hook: hookimpl(globals()[name])})
    return Config(
        plugins={name: plugin}, rules={"precedence": []} if name == "precedence_data" else {}
    )
