"""A late ship is paid a lump sum after two steps, and a rate that grows with the delay."""

from quayplan import Quantity, hookimpl


@hookimpl
def add_rows(formulation, stages):
    for stage in stages:
        for call in stage.calls:
            late = call.leave - call.vessel.expected_end
            stage.add_cost(3000 * formulation.exceeds(late, 2), label="lump sum")
            stage.add_cost(formulation.convex(late, [(0, 0), (4, 800), (8, 4000)]), label="rate")


@hookimpl
def report(stage):
    late = {c.vessel.id: max(0, c.leave - c.vessel.expected_end) for c in stage.calls}
    yield Quantity("Time on demurrage", by_vessel=late, unit="steps", adds_up=True)
