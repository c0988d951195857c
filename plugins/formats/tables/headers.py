"""Which column holds which field."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.text import Cell, key, some, split_brackets

Usual = Mapping[str, Sequence[str]]
"""The usual headers of each field, the likeliest first."""

_TRAILING_UNIT = re.compile(r"(.+?)[ _,/]+(?:in )?(m|metres|meters|ft|feet|utc|gmt|lt|local)\.?")
PER = r"(?:/ ?|per[ _])(?P<period>h|hr|hour|d|day|step)\b"
_RATE = re.compile(rf"(.+?)[ _,]*({PER})")
_DATE = ("date", "datum", "fecha", "일자", "일", "日期", "日付", "日")
_TIME = (
    "time",
    "hour",
    "zeit",
    "uhrzeit",
    "hora",
    "heure",
    "시간",
    "시각",
    "ora",
    "tijd",
    "时间",
    "時間",
    "時刻",
)
_BOTH = ("datetime", "日時", "datahora", "dataora")
# As in "Data de chegada" and "Ora arrivo".
_LEADING = re.compile(r"(data ?(?:[/e] ?)?h?ora|data|h?ora)[ _.]+(?:d[aeio][ _]+)?(.+)")


class Ambiguous(InputError):
    def __init__(self, columns: Sequence["Column"]) -> None:
        super().__init__(f"could be {columns[0]} or {columns[1]}")
        self.columns = columns


class Column(NamedTuple):
    place: int
    header: str

    @property
    def unit(self) -> str:
        return _stem_and_unit(self.header)[1]

    @property
    def letter(self) -> str:
        letters, number = "", self.place + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return letters

    def __str__(self) -> str:
        return f"column {self.letter}" + (f" ({some([self.header])})" if self.header else "")


Columns = dict[str, list[Column]]
"""By field; a list is empty if the table lacks it."""


def _stem_and_unit(header: Cell) -> tuple[str, str]:
    stem, unit = split_brackets(header[:200] if isinstance(header, str) else header)
    if not unit and (match := _RATE.fullmatch(stem) or _TRAILING_UNIT.fullmatch(stem)):
        return match[1], match[2]
    return stem, unit


class Vocabulary:
    """Finds fields by the headers that the config gives them, or else by their usual ones."""

    def __init__(self, usual: Usual, mapped: Usual) -> None:
        self.usual = {field: [key(name) for name in names] for field, names in usual.items()}
        self.mapped = mapped
        self._fields = {
            name + ending: field
            for endings in ((*_DATE, *_TIME, *_BOTH), ("",))
            for field, names in self.usual.items()
            for name in names
            for ending in endings
        }
        self._whole = {name for names in self.usual.values() for name in names}
        self._whole |= {n + e for n in self._whole for e in (*_DATE, *_TIME, *_BOTH)}
        self._fields |= {key(name): field for field, names in mapped.items() for name in names}
        self._fields.pop("", None)

    def fields_in(self, row: Row) -> set[str]:
        texts = [cell for cell in row.cells if isinstance(cell, str) and 0 < len(cell) < 200]
        return set(filter(None, map(self.field_of, texts)))

    def field_of(self, header: str) -> str | None:
        return self._fields.get(key(header)) or self._fields.get(self._key(header))

    def score(self, row: Row) -> int:
        return len(self.fields_in(row))

    def find(self, field: str, columns: Sequence[Column], dated: bool = False) -> list[Column]:
        """The field's column. A date may have a second, for the time; the config may give more."""
        if field in self.mapped:
            return [named(name, columns) for name in self.mapped[field] if name]
        taken = {key(name) for names in self.mapped.values() for name in names}
        by_key: dict[str, list[Column]] = {}
        for column in columns:
            if column.header and key(column.header) not in taken:
                by_key.setdefault(self._key(column.header), []).append(column)
        for name in self.usual.get(field, ()):
            if found := _dated(name, by_key) if dated else _only(by_key.get(name, [])):
                return found
        return []

    def find_all(self, field: str, columns: Sequence[Column]) -> list[Column]:
        """Every column with one of the field's headers, for a field that may have several."""
        if field in self.mapped:
            return self.find(field, columns)
        return [c for c in columns if c.header and self._fields.get(self._key(c.header)) == field]

    def knows_whole(self, header: str) -> bool:
        """Whether any brackets are part of a usual header, as in "Cranes (max)", and no unit."""
        return key(header) in self._whole

    def _key(self, header: str) -> str:
        stem, unit = _stem_and_unit(header)
        if leading := _LEADING.fullmatch(stem):
            ending = {"data": "date", "hora": "time", "ora": "time"}.get(leading[1], "datetime")
            return key(leading[2]) + ending
        # "Moves per hour" is another thing than moves; only a cost is the same at any rate.
        is_speed = re.search(PER, unit) and not re.search("cost|penalty", stem)
        return key(header if is_speed or self.knows_whole(header) else stem)


def _only(columns: Sequence[Column]) -> list[Column]:
    if len(columns) > 1:
        raise Ambiguous(columns)
    return list(columns)


def _dated(name: str, by_key: Mapping[str, list[Column]]) -> list[Column]:
    def ending_in(endings: Sequence[str]) -> list[Column]:
        return _only([column for ending in endings for column in by_key.get(name + ending, ())])

    day, whole, hour = ending_in(_DATE), ending_in(("", *_BOTH)), ending_in(_TIME)
    found = day + hour if day and hour else day + whole + hour
    if len(found) == 1:
        # A bare "Date" to its left, or "Time" to its right, belongs to it.
        # "Data" is a date only in Portuguese and Italian.
        days = (*_DATE, "data") if by_key.keys() & {"navio", "nave"} else _DATE
        for names, side in ((_TIME, 1), (days, -1)):
            for column in (column for bare in names for column in by_key.get(bare, ())):
                if column.place == found[0].place + side:
                    return sorted([*found, column])
    return found


def named(name: str, columns: Sequence[Column]) -> Column:
    """The column that the config names, by its header or as "column D"."""
    for matches in (
        [column for column in columns if column.header == name],
        [column for column in columns if key(column.header) == key(name) != ""],
        [column for column in columns if key(_stem_and_unit(column.header)[0]) == key(name) != ""],
        [column for column in columns if key(str(Column(column.place, ""))) == key(name)],
    ):
        if len(matches) > 1:
            raise InputError(
                f"{name!r} could be {matches[0]} or {matches[1]}; "
                f'write "{Column(matches[0].place, "")}" for the first'
            )
        if matches:
            return matches[0]
    raise InputError(f"no column is headed {name!r}; {nearest([name], columns)}")


def setting_for(chosen: Sequence[Column], columns: Sequence[Column]) -> str | list[str]:
    """As a config names them: each by its header, if that is its own."""
    stems = [key(split_brackets(column.header)[0]) for column in columns]
    names = []
    for column in chosen:
        stem = key(split_brackets(column.header)[0])
        names.append(
            column.header if stem and stems.count(stem) == 1 else f"column {column.letter}"
        )
    return names if len(names) > 1 else "".join(names)


def nearest(names: Sequence[str], columns: Sequence[Column]) -> str:
    headers = {key(_stem_and_unit(c.header)[0]): c.header for c in columns if c.header}
    for name in names:
        if near := difflib.get_close_matches(key(name), headers, n=1, cutoff=0.79):
            return f"did you mean {headers[near[0]]!r}?"
    return f"choose from {some(list(headers.values()), 25)}"
