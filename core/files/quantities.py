"""Reads dates, durations and metres as the types of `quayplan.units`, on an instance's grid."""

import math
import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import Any

import attrs
import cattrs

from quayplan import fields, limits
from quayplan.domain.instance import Instance
from quayplan.errors import InputError, suggest
from quayplan.files.plain_data import make_converter
from quayplan.units import (
    Crane,
    Duration,
    Instant,
    Interval,
    Offset,
    Rate,
    SectionDown,
    SectionUp,
    StepDown,
    StepUp,
    VesselId,
)

_AMOUNT = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*", re.IGNORECASE | re.ASCII)
_MINUTES = {"min": 1, "h": 60, "d": 24 * 60}
_RATE = re.compile(
    r"\s*(\d{1,12}(?:\.\d+)?)\s*(?:/|per\s)\s*(h|hr|hour|d|day)\s*", re.IGNORECASE | re.ASCII
)
_METRES = {"m": 1, "km": 1000}
Rounding = Callable[[float], int]


@attrs.frozen
class _Grid:
    """Equal for instances whose quantities read alike."""

    facts: tuple[str, tuple[str, ...]]
    instance: Instance = attrs.field(eq=False)


def converter_for(instance: Instance) -> cattrs.Converter:
    """A converter for `structure` that reads these types on the grid of `instance`.

    It is shared, since making one takes half the time of binding the rules. Add no hook to it.
    """
    # Unlike ==, repr tells one moment in two time zones apart.
    facts = repr((instance.horizon, instance.terminal)), tuple(instance.index)
    return _shared_converter(_Grid(facts, instance))


@lru_cache(maxsize=8)
def _shared_converter(grid: _Grid) -> cattrs.Converter:
    return new_converter_for(grid.instance)


def new_converter_for(instance: Instance) -> cattrs.Converter:
    return make_converter(
        {
            StepDown: lambda value: _step(instance, value, math.floor),
            StepUp: lambda value: _step(instance, value, math.ceil),
            Instant: lambda value: _instant(instance, value),
            Duration: lambda value: _duration(instance, value),
            Interval: lambda value: _interval(instance, value),
            Offset: lambda value: _offset(instance, value),
            Rate: lambda value: per_step(value, instance.horizon.step_minutes),
            SectionDown: lambda value: _section(instance, value, math.floor),
            SectionUp: lambda value: _section(instance, value, math.ceil),
            Crane: lambda value: fields.within(fields.as_whole(value), 1, instance.terminal.cranes),
            VesselId: lambda value: _vessel(instance, value),
        }
    )


def _step(instance: Instance, value: Any, rounding: Rounding) -> int:
    if isinstance(value, str | date):
        return rounding(round(instance.horizon.steps_until(fields.as_moment(value)), 9))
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


def _amount(written: str, units: dict[str, int], expected: str) -> float:
    match = _AMOUNT.fullmatch(written)
    if match is None or match[2].lower() not in units:
        raise InputError(f"must be {expected}, not {fields.shown(written)}")
    return float(match[1]) * units[match[2].lower()]


def _vessel(instance: Instance, value: Any) -> str:
    if (name := fields.as_text(value)) not in instance.index:
        raise InputError(f"names no vessel: {name!r}; {suggest(name, instance.index)}")
    return name
