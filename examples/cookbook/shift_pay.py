"""Gangs are hired for whole shifts, which begin at 00:00, 08:00 and 16:00, at 400 each."""

from itertools import groupby

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Gangs are paid by the shift")


@hookimpl
def add_rows(instance, model, stages):
    for stage in stages:
        for _, shift in groupby(stage.steps, lambda t: instance.horizon.clock(t).hour // 8):
            gangs = model.integer(0, instance.terminal.cranes)
            for t in shift:
                model.add(gangs >= sum(c.cranes(t) for c in stage.calls), "gangs hired")
            stage.add_cost(400 * gangs)
