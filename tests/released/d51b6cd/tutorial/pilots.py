"""At most so many ships berth or leave in the same step, since each needs a pilot."""

import attrs

from quayplan import Declaration, fields, hookimpl


@attrs.frozen
class Settings:
    on_duty: int = fields.whole(1)


@hookimpl
def declare():
    return Declaration("Each ship that berths or leaves needs a pilot", settings=Settings)


@hookimpl
def add_rows(model, stages, settings):
    for stage in stages:
        for steps in stage.moments():
            moves = sum(c.starts_at(t) + c.leaves_at(t) for c in stage.calls for t in steps)
            model.add(moves <= settings.on_duty, "the number of ships that berth or leave")
