"""Where each hull lies within its berth, for the linesmen. It binds no plan."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import attrs

from quayplan import Declaration, InputError, Instance, Vessel, fields, hookimpl

_SIDES = dict.fromkeys(("port", "p", "ps", "portside"), "port")
_SIDES |= dict.fromkeys(("starboard", "s", "sb", "stb", "stbd", "starboardside"), "starboard")


def _as_side(value: object) -> str:
    if side := _SIDES.get("".join(fields.as_text(value).lower().split())):
        return side
    raise InputError(f'must be "port" or "starboard", not {fields.shown(value)}')


@attrs.frozen(kw_only=True)
class Hull:
    side: str | None = fields.checked(_as_side, None)
    hull_metres: float | None = fields.number(above=True, default=None)
    """Its LOA. A table of calls fills it in."""


class Moored(NamedTuple):
    side: str | None
    bow: float
    stern: float
    bow_bollard: str | None
    stern_bollard: str | None


@attrs.frozen(kw_only=True)
class Quay:
    bollards: Mapping[str, float] = attrs.field(factory=dict, hash=False)
    """By name: its place in metres."""
    side: str | None = fields.checked(_as_side, None)
    """For a ship that gives none."""
    port_side_bow: Literal["low", "high"] = "high"
    """The end of the quay, by its metres, to which a ship heads that lies port side to."""

    def moored(self, instance: Instance, hull: Hull, vessel: Vessel, position: int) -> Moored:
        """The hull lies amid its sections. With no side known, it heads as if port side to."""
        section = instance.terminal.section_metres or 1
        room = vessel.length * section
        spare = max(room - (hull.hull_metres or room), 0) / 2
        low, high = position * section + spare, position * section + room - spare
        places = sorted(self.bollards, key=self.bollards.__getitem__)
        # Lines lead outwards, to the first bollard at or past each end, or else to the outermost.
        first, last = (places[0], places[-1]) if places else (None, None)
        below = next((name for name in places[::-1] if self.bollards[name] <= low), first)
        above = next((name for name in places if self.bollards[name] >= high), last)
        side = hull.side or self.side
        if (side != "starboard") == (self.port_side_bow == "high"):
            return Moored(side, high, low, above, below)
        return Moored(side, low, high, below, above)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Quay, vessel_fields=Hull, needs_data=True)


@hookimpl
def restrict(instance: Instance, data: Quay) -> None:
    if (section := instance.terminal.section_metres) is None:
        raise InputError("needs metres; set terminal.section_metres")
    for name, metres in data.bollards.items():
        # The quay's last metres may not fill a section.
        if not 0 <= metres < (instance.terminal.sections + 1) * section:
            quay = instance.terminal.sections * section
            raise InputError(f"bollard {name} must lie on the quay of {quay:g} m; correct it")
