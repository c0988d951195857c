"""From 22:00 to 06:00, three cranes fewer are manned."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Fewer cranes at night")


@hookimpl
def add_rows(instance, model, stages):
    for stage in stages:
        for steps in stage.moments():
            if not 6 <= instance.horizon.clock(steps[0]).hour < 22:
                used = sum(c.cranes(t) + c.buffer_cranes(t) for c in stage.calls for t in steps)
                model.add(used <= instance.terminal.cranes - 3, "the night shift")
