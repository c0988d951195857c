"""Reads dates, durations and metres as the types of `quayplan.units`, on an instance's grid."""

import math
import re
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from quayplan import fields, limits, units
from quayplan.domain.instance import Instance
from quayplan.errors import InputError, suggest

_AMOUNT = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*", re.IGNORECASE | re.ASCII)
_MINUTES = {"min": 1, "h": 60, "d": 24 * 60}
_RATE = re.compile(
    r"\s*(\d{1,12}(?:\.\d+)?)\s*(?:/|per\s)\s*(h|hr|hour|d|day)\s*", re.IGNORECASE | re.ASCII
)
_METRES = {"m": 1, "km": 1000}
Rounding = Callable[[float], int]


def _step(instance: Instance, value: Any, rounding: Rounding) -> int:
    if isinstance(value, str | date):
        return rounding(round(_instant(instance, value), 9))
    return fields.within(fields.as_whole(value), -limits.NUMBER, limits.NUMBER)


def _instant(instance: Instance, value: Any) -> float:
    if isinstance(value, str | date):
        return round(instance.horizon.steps_until(fields.as_moment(value)), 12)
    return fields.within(fields.as_number(value), -limits.NUMBER, limits.NUMBER)


def as_minutes(written: str) -> float:
    """The minutes in text such as "90 min", "2 h" or "7 d"."""
    return _amount(written, _MINUTES, 'a number of steps or a time such as "2 h"')


def per_step(value: Any, step_minutes: int) -> float:
    """A cost that is given for a step, or as text such as "100 per hour" or "2400/day"."""
    if isinstance(value, str):
        if (match := _RATE.fullmatch(value)) is None:
            expected = 'a number, or a rate such as "100 per hour"'
            raise InputError(f"must be {expected}, not {fields.shown(value)}")
        value = float(match[1]) * step_minutes / _MINUTES[match[2][0].lower()]
    return fields.within(fields.as_number(value), 0, limits.NUMBER)


def _duration(instance: Instance, value: Any) -> int:
    if isinstance(value, str):
        value = math.ceil(round(as_minutes(value) / instance.horizon.step_minutes, 9))
    return fields.within(fields.as_whole(value), 0, limits.STEPS)


def _interval(instance: Instance, value: Any) -> int:
    minutes = instance.horizon.step_minutes
    if isinstance(value, str) and not round(as_minutes(value) / minutes, 9).is_integer():
        raise InputError(
            f"must be a whole number of steps of {minutes} min, not {fields.shown(value)}; "
            "list each period by itself"
        )
    return _duration(instance, value)


def _offset(instance: Instance, value: Any) -> float:
    if isinstance(value, str):
        sign, size = (value.strip()[:1], value.strip()[1:])
        size = size if sign in ("+", "-") else value
        minutes = _amount(size, _MINUTES, 'a number of steps or a time such as "-2 h"')
        value = (-minutes if sign == "-" else minutes) / instance.horizon.step_minutes
    return fields.within(fields.as_number(value), -limits.STEPS, limits.STEPS)


def _section(instance: Instance, value: Any, rounding: Rounding) -> int:
    terminal = instance.terminal
    if not isinstance(value, str):
        return fields.within(fields.as_whole(value), 0, terminal.sections)
    metres = in_metres(value)
    if terminal.section_metres is None:
        raise InputError("is in metres; give a section, or set terminal.section_metres")
    sections = round(metres / terminal.section_metres, 9)
    # The quay's last metres may not fill a section.
    if sections >= terminal.sections + 1:
        quay = terminal.sections * terminal.section_metres
        raise InputError(f"must lie on the quay of {quay:g} m, not at {metres:g} m")
    return min(rounding(sections), terminal.sections)


def in_metres(written: str) -> float:
    return _amount(written, _METRES, 'a section or a length such as "300 m"')


def _amount(written: str, factors: dict[str, int], expected: str) -> float:
    match = _AMOUNT.fullmatch(written)
    if match is None or match[2].lower() not in factors:
        raise InputError(f"must be {expected}, not {fields.shown(written)}")
    return float(match[1]) * factors[match[2].lower()]


def _crane(instance: Instance, value: Any) -> int:
    return fields.within(fields.as_whole(value), 1, instance.terminal.cranes)


def _vessel(instance: Instance, value: Any) -> str:
    if (name := fields.as_text(value)) not in instance.index:
        raise InputError(f"names no vessel: {name!r}; {suggest(name, instance.index)}")
    return name


READERS: dict[Any, Callable[[Instance, Any], Any]] = {
    units.StepDown: partial(_step, rounding=math.floor),
    units.StepUp: partial(_step, rounding=math.ceil),
    units.Instant: _instant,
    units.Duration: _duration,
    units.Interval: _interval,
    units.Offset: _offset,
    units.Rate: lambda instance, value: per_step(value, instance.horizon.step_minutes),
    units.SectionDown: partial(_section, rounding=math.floor),
    units.SectionUp: partial(_section, rounding=math.ceil),
    units.Crane: _crane,
    units.VesselId: _vessel,
}
