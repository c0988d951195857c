"""Every third ship hands boxes to the next one, at 60 for each section between them."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Transshipment is cheaper between near berths")


@hookimpl
def add_rows(formulation, stages):
    for stage in stages:
        for one, two in zip(stage.calls[::3], stage.calls[1::3], strict=False):
            apart = one.position - two.position
            distance = formulation.positive_part(apart) + formulation.positive_part(-apart)
            stage.add_cost(60 * distance)
