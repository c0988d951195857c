"""One table of figures, for text, pages, sheets and frames.

A table holds plain values, such as steps and sections. Each column's kind says how those read as
text, and what a spreadsheet's cell holds.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any, NamedTuple, Self

import attrs

from quayplan.domain import display, words
from quayplan.domain.instance import Instance

Cell = str | int | float | datetime | None


class Meter(NamedTuple):
    """Text that a page shows with a bar."""

    text: str
    share: float
    warns: bool = False

    def __str__(self) -> str:
        return self.text


class Kind(NamedTuple):
    """Neither function is asked about a value of None."""

    text: Callable[[Any], str | Meter] = str
    cell: Callable[[Any], Cell] = lambda value: value
    unit: str = ""
    """It follows the head in a sheet, whose cells are bare numbers."""
    number_format: str = "General"
    blank: str = ""
    """The text for None."""

    def read(self, value: object) -> str | Meter:
        return self.blank if value is None else self.text(value)


MONEY = Kind("{:,.2f}".format, number_format="#,##0.00")
PROBABILITY = Kind("{:.1%}".format, number_format="0.0%")
SHARE = PROBABILITY._replace(cell=lambda share: round(share, 6))
BAR = SHARE._replace(text=lambda share: Meter(f"{share:.0%}", share))


class Units(NamedTuple):
    """Kinds in dates, hours and metres where the instance has them."""

    time: Kind
    span: Kind
    quay: Kind

    @classmethod
    def of(cls, instance: Instance) -> "Units":
        horizon, metres = instance.horizon, instance.terminal.section_metres
        time = Kind(cache(partial(display.moment, instance)), unit="step")
        span = Kind(cache(lambda n: display.span(instance, n) if n else ""), unit="steps")
        quay = Kind(lambda n: f"{n:+} sections" if n else "", unit="sections")
        if horizon.start is not None:
            dates = cache(partial(words.wall_clock, instance))
            time = Kind(time.text, dates, number_format="yyyy-mm-dd hh:mm")
            span = Kind(span.text, lambda n: round(n * (horizon.step_minutes / 60), 4), "h")
        if metres:
            quay = Kind(
                lambda n: f"{n * metres:+g} m" if n else "", lambda n: round(n * metres, 4), "m"
            )
        return cls(time, span, quay)


class Column(NamedTuple):
    head: str
    value: Callable[[Any], Any] = lambda item: None
    """Of the item that a row is about."""
    kind: Kind = Kind()


@attrs.frozen
class Table:
    """`str` gives it as text."""

    columns: Sequence[Column]
    values: Sequence[Sequence[Any]]
    name: str = ""

    @classmethod
    def of(cls, items: Iterable[Any], columns: Sequence[Column], name: str = "") -> Self:
        """With a row for each item."""
        return cls(columns, [[column.value(item) for column in columns] for item in items], name)

    @classmethod
    def plain(cls, heads: Iterable[str], rows: Iterable[Sequence[Any]], name: str = "") -> Self:
        """Of values that read as they are."""
        return cls([Column(head) for head in heads], list(rows), name)

    def with_rows(self, rows: Iterable[Mapping[str, Any]]) -> Self:
        """With further rows, which have values under some of the heads."""
        added = ([row.get(head) for head in self.heads] for row in rows)
        return attrs.evolve(self, values=[*self.values, *added])

    @property
    def heads(self) -> list[str]:
        return [column.head for column in self.columns]

    @property
    def rows(self) -> list[list[str | Meter]]:
        """As people read them."""
        kinds = [column.kind for column in self.columns]
        return [list(map(Kind.read, kinds, row)) for row in self.values]

    def cells(self) -> dict[str, list[Cell]]:
        """The columns of a sheet or a frame, each under its head and unit."""
        cells = {}
        for place, (head, _, kind) in enumerate(self.columns):
            values = (row[place] for row in self.values)
            title = f"{head} ({kind.unit})" if kind.unit else head
            cells[title] = [None if value is None else kind.cell(value) for value in values]
        return cells

    def __str__(self) -> str:
        rows = [list(map(str, row)) for row in self.rows]
        return display.table(self.heads if any(self.heads) else None, rows) if rows else ""
