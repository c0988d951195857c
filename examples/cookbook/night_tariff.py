"""A crane costs 150 more in a step between 22:00 and 06:00."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Night work costs more")


@hookimpl
def add_rows(instance, stages):
    dark = {t for t in stages[0].steps if not 6 <= instance.horizon.clock(t).hour < 22}
    for stage in stages:
        for call in stage.calls:
            night = [t for t in call.steps if t in dark]
            stage.add_cost(150 * sum(call.cranes(t) for t in night))
