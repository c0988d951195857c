"""Three tugs for each kilometre of quay. A long ship needs two to berth or leave, any other one."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Tugs for berthing and leaving")


@hookimpl
def add_rows(instance, model, stages):
    for stage in stages:
        for steps in stage.moments():
            busy = sum(
                (2 if c.vessel.length >= 21 else 1) * (c.starts_at(t) + c.leaves_at(t))
                for c in stage.calls
                for t in steps
            )
            model.add(busy <= 3 * max(round(instance.terminal.sections / 100), 1), "the tugs")
