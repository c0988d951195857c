"""The baseline leaves two steps of slack after each ship."""

from quayplan import Declaration, hookimpl


@hookimpl
def declare():
    return Declaration("Slack after every call")


@hookimpl
def add_rows(model, stages):
    for call in stages[0].calls:
        model.add(call.buffer_end >= call.leave + 2, "the slack")
