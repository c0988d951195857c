"""One date or time as people write it, taken apart. What 03/04/27 means is left open."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from quayplan.plugins.formats.tables.settings import DateOrder
from quayplan.plugins.formats.tables.text import Cell, key, plain

_MONTH_NAMES = (
    "january januar janvier enero janeiro januari gennaio",
    "february februar fevrier febrero fevereiro februari febbraio",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio mei maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAY = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?"
    r"|\([월화수목금토일月火水木金土日]\)|\(?(?:星期|周)[一二三四五六日天]\)?"
)
_CLOCK = re.compile(
    r"(?P<before>오전|오후|上午|下午|午前|午後)? ?"
    r"(?P<hour>\d\d?)(?:[:.h시时時点] ?|(?=(?:\d\d){1,2}(?!\d))|(?= ?[ap]))"
    r"(?:(?P<minute>\d\d)[분分]?(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?)? ?"
    r"(?:(?P<after>[ap])\.? ?m\.?|hrs?|h|uhr|uur)? ?\(?"
    r"(?:lt|local|(?P<zone>z|utc|gmt|kst|jst|sgt|hkt|cet|cest)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?)\)?",
    re.ASCII,
)
_ZONES = {"kst": 9, "jst": 9, "sgt": 8, "hkt": 8, "cet": 1, "cest": 2}
_NAME = r"[^\W\d_]{3,10}"
_END = r"(?:(?:[일日.]?(?:,? (?:at |- )?|[t,_/])|[일日])(?P<clock>.+)|[일日.])?"
_DAYS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})(?:[-/.년年] ?)(?P<m>\d\d?)(?:[-/.월月] ?)(?P<d>\d\d?)" + _END,
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?:[t ]?(?P<clock>.+))?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)" + _END,
        rf"(?P<d>\d\d?)(?P<suffix>st|nd|rd|th)?[-/. ]*(?P<m>{_NAME})[-/., ]*"
        r"(?P<y>(?:19|20)\d\d|\d\d)" + _END,
        rf"(?P<m>{_NAME})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<y>(?:19|20)\d\d|\d\d)"
        + _END,
        rf"(?P<y>\d{{4}})[-/. ](?P<m>{_NAME})[-/. ](?P<d>\d\d?)" + _END,
    )
]
_NO_YEAR = [
    re.compile(pattern + _END)
    for pattern in (
        r"(?P<m>\d\d?)[월月] ?(?P<d>\d\d?)",
        # 15.03 alone is a number.
        r"(?P<a>\d\d?)(?P<mark>[-/]|\.(?=\d\d?\D))(?P<b>\d\d?)",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>{_NAME})",
        rf"(?P<m>{_NAME})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?",
    )
]
_OVER_NEW_YEAR = timedelta(days=120)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|0[.,]\d{3,}|0[.,]\d", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIALS = (25_569, 73_051)  # 1970 to 2100
ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")


class Clock(NamedTuple):
    since_midnight: timedelta
    zone: tzinfo | None = None


class Written(NamedTuple):
    days: dict[DateOrder, date]
    """The day that it means in each order under which it is one."""
    clock: Clock | None
    mark: str = ""
    """The sign between its parts, if their order is open."""
    has_year: bool = True


def parse_date(
    cell: Cell, near: date | None = None, rather_no_year: bool = False
) -> Written | None:
    """`near` gives a date with no year its year. `rather_no_year` settles "15 Mar 2030"."""
    text = plain(cell)
    if len(text) > 80:
        return None
    if _SERIAL.fullmatch(text):
        if not _SERIALS[0] <= (serial := float(text.replace(",", "."))) <= _SERIALS[1]:
            return None
        moment = _SERIAL_ZERO + _days(serial)
        text = str(moment)
    text = re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", text)  # brackets mark an estimate
    text = " ".join(_WEEKDAY.sub(" ", text).replace("()", "").split())
    text = re.sub(r" (?:de|del|as|às|alle|om|um)(?= )", "", text)
    for pattern in (*_NO_YEAR, *_DAYS) if rather_no_year else (*_DAYS, *_NO_YEAR):
        if match := pattern.fullmatch(text):
            clock = parse_clock(match["clock"]) if match["clock"] else None
            days = _days_meant(match.groupdict(), near)
            if days and (clock or not match["clock"]):
                mark = match.groupdict().get("mark") or ("-" if _is_open(match.groupdict()) else "")
                return Written(days, clock, mark, has_year=pattern in _DAYS)
    return None


def parse_clock(cell: Cell) -> Clock | None:
    if isinstance(cell, datetime):
        # Excel shows 24:00 as the first of January 1900.
        return Clock(timedelta(days=1)) if cell == datetime(1900, 1, 1) else None
    if isinstance(cell, time):
        since = datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
        return Clock(_days(since / timedelta(days=1)))
    if isinstance(cell, float) and cell.is_integer() and 0 <= cell <= 2400:
        # 600 is 06:00 with its zero lost; 6 could be an hour or a minute.
        cell = "" if 0 < cell <= 24 else f"{cell:04.0f}"
    elif isinstance(cell, float):
        return Clock(_days(cell)) if 0 < cell < 1 else None
    text = plain(cell).strip()
    if text.startswith("0") and _SERIAL.fullmatch(text):
        return Clock(_days(float(text.replace(",", "."))))
    match = _CLOCK.fullmatch(text) if len(text) < 60 else None
    return _clock(match) if match else None


def hours_as_times(cells: Iterable[Cell]) -> dict[Cell, Cell]:
    """For a column of hours. A spreadsheet keeps 06.00 as the number 6, and 14.30 as 14.3."""
    hours = {
        cell: float(cell)
        for cell in cells
        if isinstance(cell, float) or (isinstance(cell, str) and re.fullmatch("[0-9]{1,2}", cell))
    }
    minutes = {round(hour % 1 * 100, 6) for hour in hours.values()} - {0}
    # 6.5 and 6.25 are more likely decimal hours, and numbers up to 1 are shares of a day.
    if minutes - set(range(60)) or (minutes and minutes <= {25, 50}):
        return {}
    if not hours or min(hours.values()) < 0 or not 1 < max(hours.values()) <= 24:
        return {}
    return {cell: f"{hour:05.2f}".replace(".", ":") for cell, hour in hours.items()}


def _clock(match: re.Match[str]) -> Clock | None:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if half := match["after"] or match["before"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half in ("p", "오후", "下午", "午後"))
    since = timedelta(hours=hour, minutes=minute, seconds=second)
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    if max(minute, second) > 59 or since > timedelta(days=1) or offset > timedelta(hours=14):
        return None
    if match["sign"]:
        return Clock(since, timezone(-offset if match["sign"] == "-" else offset))
    if match["zone"] in _ZONES:
        return Clock(since, timezone(timedelta(hours=_ZONES[match["zone"]])))
    return Clock(since, UTC if match["zone"] else None)


def _days(fraction: float) -> timedelta:
    """To the minute: a serial number cut to a few decimals is some seconds off."""
    return timedelta(minutes=round(fraction * 24 * 60))


def _is_open(parts: dict[str, str]) -> bool:
    """Whether it is such as 27-Mar-15, which has the year first in Navis N4."""
    return "suffix" in parts and len(parts["d"]) == len(parts["y"]) == 2 and not parts["suffix"]


def _days_meant(parts: dict[str, str], near: date | None) -> dict[DateOrder, date]:
    if "y" not in parts and "c" not in parts:
        a, b = parts.get("a") or parts["d"], parts.get("b") or parts["m"]
        other = _day_near(near, a, b) if "a" in parts else _day_near(near, b, a)
        meant = [_day_near(near, b, a), other, other]
    elif "a" in parts:
        a, b, c = parts["a"], parts["b"], parts["c"]
        meant = [_day(c, b, a), _day(c, a, b), _day(a, b, c) if len(a) == 2 else None]
    else:
        meant = [_day(parts["y"], parts["m"], parts["d"])] * len(ORDERS)
        if _is_open(parts):
            meant[-1] = _day(parts["d"], parts["m"], parts["y"])
    return {order: day for order, day in zip(ORDERS, meant, strict=True) if day}


def _day_near(near: date | None, month: str, day: str) -> date | None:
    """In the year of `near`, unless that is just across New Year. With none, in a leap year."""
    if near is None:
        return _day("2000", month, day)
    for year in (near.year - 1, near.year + 1):
        # By its month, so that 29 February is not moved to a year that has one.
        if (first := _day(str(year), month, "1")) and abs(first - near) <= _OVER_NEW_YEAR:
            return _day(str(year), month, day)
    return _day(str(near.year), month, day)


def _day(year: str, month: str, day: str) -> date | None:
    try:
        number = int(month) if month.isdecimal() else _month(key(month))
        found = date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    except ValueError:
        return None
    return found if 1970 <= found.year <= 2100 else None


def _month(name: str) -> int:
    (number,) = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(name) for known in names.split())
    }
    return number
