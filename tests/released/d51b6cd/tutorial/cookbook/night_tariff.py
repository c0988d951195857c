"""A crane costs 150 more in a step between 22:00 and 06:00."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Night work costs more")


@hookimpl
def add_rows(stages):
    for stage in stages:
        for call in stage.calls:
            night = [t for t in call.steps if t % 24 >= 22 or t % 24 < 6]
            stage.add_cost(150 * sum(call.cranes(t) for t in night))
