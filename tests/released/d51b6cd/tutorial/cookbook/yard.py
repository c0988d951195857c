"""Each crane lands boxes in the yard, and the gate takes some away. The yard must not overflow."""

from quayplan import Quantity, hookimpl

ROOM, LANDED, GATE = 900, 30, 180  # boxes; for a crane in a step; in a step


@hookimpl
def add_rows(model, stages):
    for stage in stages:
        stock = 0
        for step in stage.steps:
            before, stock = stock, model.continuous(0, ROOM)
            landed = LANDED * sum(call.cranes(step) for call in stage.calls)
            model.add(stock >= before + landed - GATE, "the yard's stock")


@hookimpl
def report(stage):
    stock, stocks = 0, []
    for step in stage.steps:
        stock = max(0, stock + LANDED * sum(call.cranes(step) for call in stage.calls) - GATE)
        stocks.append(stock)
    yield Quantity("Yard stock", by_step=stocks, unit="boxes", limit=ROOM)
