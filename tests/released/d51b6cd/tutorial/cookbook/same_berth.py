"""A ship lies where it was announced, however the week turns out."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("No ship changes its berth in a scenario")


@hookimpl
def add_rows(model, stages):
    for stage in stages[1:]:
        for planned, call in zip(stages[0].calls, stage.calls, strict=True):
            model.add(call.position == planned.position, "the change of berth")
