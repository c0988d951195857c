"""Steps, sections and names as a planner says them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help needs the words, and none of the model
    from quayplan.domain.instance import Instance


def when(instance: Instance, step: float) -> str:
    """A date, or else "step 40"."""
    return clock(instance, step) or f"step {step:.10g}"


def clock(instance: Instance, step: float) -> str | None:
    moment = wall_clock(instance, step)
    return None if moment is None else dated(moment)


def wall_clock(instance: Instance, step: float) -> datetime | None:
    """The terminal's time without its zone, as spreadsheets keep it."""
    try:
        moment = instance.horizon.moment(step)
    except OverflowError:  # an arrival may lie far outside the horizon
        return None
    return moment and moment.replace(tzinfo=None)


def dated(moment: datetime) -> str:
    return f"{moment:%a %d %b %H:%M}"


def lasting(time: timedelta) -> str:
    """To the minute, and without its sign."""
    hours, minutes = divmod(round(abs(time) / timedelta(minutes=1)), 60)
    return f"{hours} h {minutes} min".removeprefix("0 h ").removesuffix(" 0 min")


def stretch(instance: Instance, first: int, last: int) -> str:
    """Such as "0-300 m", or else "sections 0-30"."""
    metres = instance.terminal.section_metres
    return f"{first * metres:g}-{last * metres:g} m" if metres else f"sections {first}-{last}"


def extent(instance: Instance, sections: int) -> str:
    """Such as "300 m", or else "30 sections"."""
    metres = instance.terminal.section_metres
    return f"{sections * metres:,g} m" if metres else counted(sections, "section")


def counted(count: int, thing: str) -> str:
    """Such as "1 crane" or "2 cranes"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def joined(items: Iterable[str], word: str = "and") -> str:
    *most, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(most)} {word} {last}" if most else last


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    if text.replace("\n", "").isprintable():
        return text
    steering = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
    return "".join(
        ascii(c)[1:-1]
        if c != "\n"
        and (unicodedata.category(c) in ("Cc", "Cs") or unicodedata.bidirectional(c) in steering)
        else c
        for c in text
    )
