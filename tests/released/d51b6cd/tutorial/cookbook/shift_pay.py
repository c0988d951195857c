"""Gangs are hired for whole shifts of eight steps, at 400 each."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Gangs are paid by the shift")


@hookimpl
def add_rows(instance, model, stages):
    for stage in stages:
        for first in range(0, len(stage.steps), 8):
            gangs = model.integer(0, instance.terminal.cranes)
            for t in range(first, first + 8):
                model.add(gangs >= sum(c.cranes(t) for c in stage.calls), "gangs hired")
            stage.add_cost(400 * gangs)
