"""Numbers as people write them: 1,650 or 1.650 or 1 650, 294,1 m or 965 ft."""

import re
from collections.abc import Mapping, Sequence

import attrs

from quayplan import fields, limits
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.headers import PER, Column
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import (
    Cell,
    as_text,
    has_value,
    is_blank,
    is_placeholder,
    plain,
)


@attrs.frozen
class Quantity:
    units: Mapping[str, float] = attrs.field(factory=dict)
    """Each unit that may follow a number, with its factor."""
    wrong_units: Sequence[str] = ()
    """Those that a header must not state."""
    low: float = 0
    high: float = limits.NUMBER
    counts: bool = False
    """It seldom has decimals, so 1,650 and 1.650 are thousands."""
    whole: bool = False
    step_minutes: int | None = None
    """Set for a cost in each step, which a header may state by the hour or the day."""


def _ones(units: str) -> dict[str, float]:
    return dict.fromkeys(units.split(), 1.0)


_CURRENCIES = "$ € £ ¥ ₩ us$ usd eur gbp krw jpy cny sgd 원"
METRES = Quantity(
    _ones("m mtr mtrs metre metres meter meters 미터 metros metri 米 メートル")
    | {"ft": 0.3048, "feet": 0.3048, "km": 1000, "cm": 0.01, "mm": 0.001},
    wrong_units=("section", "sections", "bollard", "bollards", "bitt", "yd", "nm"),
)
COUNT = Quantity(
    _ones(
        "move moves mv mvs box boxes bx pcs units cntr cntrs containers van vans 개 箱 自然箱 本"
    ),
    wrong_units=("teu", "teus", "t", "tons", "tonnes"),
    high=100_000,
    counts=True,
)
CRANES = Quantity(_ones("crane cranes qc qcs gang gangs 대"), low=1, high=limits.CRANES, whole=True)
MONEY = Quantity(_ones(_CURRENCIES))

_MINUTES = {"h": 60, "hr": 60, "hour": 60, "d": 24 * 60, "day": 24 * 60}

_SIGNS = "|".join(map(re.escape, _CURRENCIES.split()))
_WRITTEN = re.compile(
    rf"(?:{_SIGNS})? ?([-+]?)((?:\d[\d.,' ]*)?\d\.?|[.,]\d+)(e[-+]?\d{{1,3}})? ?(\D*)", re.ASCII
)
_NO_SUM = re.compile(r"/ ?(total|done|left|remain|plan|actual)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])(?!000)\d{3}")  # 420.000 may be a padded 420
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}


def read_numbers(table: Table, quantities: Mapping[str, Quantity]) -> None:
    """Give each row the sum of each field's columns. A bad cell is among the table's faults."""
    wanted = [(field, column) for field in quantities for column in table.found.get(field, ())]
    mark = table.dialect.decimal or _decimal_mark(table, [(c, quantities[f]) for f, c in wanted])
    for field, column in wanted:
        quantity = quantities[field]
        unit, rate = _header_unit(table, column, quantity)
        for row in table.rows:
            parts = terms(row.at(column.place), column, quantity)
            with table.blaming(row, column):
                if numbers := [_read(table, part, unit, quantity, mark) for part in parts]:
                    row.values[field] = row.values.get(field, 0) + rate * sum(numbers)


def terms(cell: Cell, column: Column, quantity: Quantity = COUNT) -> list[Cell]:
    """The numbers that add up to a cell, as in "200 / 150 / 10" under "Discharge/Load/Shift"."""
    header = plain(column.header)
    if quantity.counts and isinstance(cell, str) and not _NO_SUM.search(header):
        parts = [part.strip() for part in re.split("[/+]", cell)]
        if len(parts) == len(re.split("[/+]", header)) > 1 and not is_placeholder(cell):
            return [part for part in parts if has_value(part)]
    return [] if is_blank(cell) else [cell]


def _header_unit(table: Table, column: Column, quantity: Quantity) -> tuple[str, float]:
    """The unit of the cells that state none, and the factor that makes a rate one per step."""
    stated, rate = "" if table.vocabulary.knows_whole(column.header) else column.unit, 1.0
    if (step := quantity.step_minutes) and (per := re.search(PER, stated)):
        stated, rate = stated.replace(per[0], " "), step / _MINUTES.get(per["period"], step)
    words = [word for word in re.findall(r"[^\s,.'_]+", stated) if word != "in"]
    units = [word for word in words if word in quantity.units]
    if not units and (wrong := [word for word in words if word in quantity.wrong_units]):
        right = "metres" if "m" in quantity.units else "moves"
        raise table.error(
            f"{column} is in {wrong[0]}, but must be in {right}; "
            f"convert it, or choose another under [{table.section}.columns]"
        )
    if len({quantity.units[unit] for unit in units}) > 1:
        raise table.error(f"{column} states several units; keep one in its header")
    if unknown := [word for word in words if word not in units]:
        table.note(f"{column}: {fields.shown(' '.join(unknown))} is not taken for a unit")
    return units[0] if units else "", rate


def _read(table: Table, cell: Cell, usual: str, quantity: Quantity, mark: str | None) -> float:
    shown = fields.shown(as_text(cell))
    value, unit = cell, ""
    if not isinstance(value, float):
        if not (match := _match(cell)):
            raise InputError(f"{shown} is not a number; correct it")
        sign, digits, exponent, unit = match.groups("")
        readings = _readings(digits)
        if exponent and len(readings) > 1:
            readings.pop("." if "," in digits else ",")
        if table.dialect.decimal or len(set(readings.values())) > 1:
            if mark is None or (quantity.counts and _is_fraction(digits, mark, table)):
                raise InputError(
                    f"{shown} could hold thousands or decimals; "
                    f'set decimal = "." or "," under [{table.section}]'
                )
            readings = {mark: readings[mark]} if mark in readings else {}
            if not table.dialect.decimal:
                table.decide("decimal", mark, f"{shown} could be read both ways", ".,")
        if not readings:
            stated = f" with the decimal mark {mark!r}" if table.dialect.decimal else ""
            raise InputError(f"{shown} is not a number{stated}; correct it")
        value = float(sign + next(iter(readings.values())) + exponent)
    if (unit := unit.strip(" .")) and unit not in quantity.units:
        raise InputError(f"{shown} has a unit that does not fit here; write the number alone")
    value *= quantity.units.get(unit or usual, 1)
    if not quantity.low <= value <= quantity.high:
        raise InputError(
            f"{shown} is not between {quantity.low:,.15g} and {quantity.high:,.15g}; correct it"
        )
    if quantity.whole and not value.is_integer():
        raise InputError(f"{shown} is not a whole number; correct it")
    return value


def _is_fraction(digits: str, mark: str, table: Table) -> bool:
    """Whether a count such as 1.650 would, on mere evidence, be read as 1.65."""
    return not table.dialect.decimal and mark in digits and not digits.endswith("000")


def _match(cell: Cell) -> re.Match[str] | None:
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    return _WRITTEN.fullmatch(plain(cell).replace("\u2019", "'").replace("\u2212", "-"))


def _readings(digits: str) -> dict[str, str]:
    """For each decimal mark under which the digits make sense, what they then say."""
    matches = {mark: form.fullmatch(digits) for mark, form in _FORMS.items()}
    return {
        mark: re.sub(r"\D", "", match[1]) + "." + (match[2] or "0")
        for mark, match in matches.items()
        if match
    }


def _decimal_mark(table: Table, columns: Sequence[tuple[Column, Quantity]]) -> str | None:
    """What the clear cells show; else what the counts suggest; else what the separator does."""
    clear: set[str] = set()
    suggested: set[str] = set()
    for column, quantity in columns:
        written = (row.at(column.place) for row in table.rows)
        cells = (part for cell in written for part in terms(cell, column, quantity))
        for match in filter(None, map(_match, cells)):
            if len(readings := _readings(match[2])) == 1:
                clear |= readings.keys()
            elif quantity.counts and (thousands := _THOUSANDS.fullmatch(match[2])):
                suggested.add("." if thousands[1] == "," else ",")
    marks = clear or suggested or ({"."} if table.grid.separator == "," else set())
    return marks.pop() if len(marks) == 1 else None
