"""A broken rule."""

import attrs

from quayplan import fields
from quayplan.domain.instance import Stage


@attrs.frozen
class Violation:
    """One way in which a plan breaks a rule."""

    message: str
    stage: Stage | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.instance_of(Stage))
    )
    vessels: tuple[str, ...] = attrs.field(default=(), converter=fields.names)
    step: int | None = None
    rule: str = ""
    """The plugin's name; the checker fills it in."""
    excess: float = attrs.field(default=1.0, eq=False, repr=False)
    """By how much it is broken, which tells a repair whether it is getting closer."""

    def __str__(self) -> str:
        step = None if self.step is None else f"step {self.step}"
        place = ", ".join(
            str(part) for part in (self.stage, " and ".join(self.vessels), step) if part
        )
        return ": ".join(part for part in (self.rule, place, self.message) if part)
