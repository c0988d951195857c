"""A model's names, its MPS and LP text, and the solution that a solver writes for that."""

from __future__ import annotations

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice, pairwise
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quayplan.errors import InputError
from quayplan.milp.program import Floats, Program

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Texts: TypeAlias = NDArray[np.object_]

_NAME_LENGTH = 60
_SIGNS_TO_SPACES = bytes(code if bytes([code]).isalnum() else ord(" ") for code in range(256))
_PIECE = 512
"""The rows or columns in one piece of text. A whole file can be larger than the memory."""
# Readers disagree on the sign of an objective constant, or drop it, so a column fixed at 1 has it.
_ONE = "constant"
_SENSES = {"E": "=", "G": ">=", "L": "<="}
_NAME = r"(?P<name>x(?P<index>\d{1,12})(?:_\w*)?)"
_FORMS = (
    # HiGHS, SCIP and Gurobi; CBC has a number, and perhaps a mark, before the name.
    re.compile(rf"^[ \t]*(?:\*\*[ \t]*)?(?:\d+[ \t]+)?{_NAME}[ \t]+(?P<value>\S+)", re.MULTILINE),
    # CPLEX
    re.compile(rf'<variable\s+name="{_NAME}"[^<>]*?\svalue="(?P<value>[^"]*)"'),
)
_AFTER_THE_VALUES = re.compile(r"^# (?:Dual solution values|Basis)", re.MULTILINE)


class Labels:
    """Owners and names, stored once for a whole block."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.count = 0
        self._firsts: list[int] = []
        self._blocks: list[tuple[str, str, int | None]] = []

    def add(self, owner: str, name: str, count: int = 1, number: int | None = None) -> int:
        """Label the next `count` items, numbered on from `number`. Gives the first one's index."""
        first = self.count
        self._firsts.append(first)
        self._blocks.append((owner, name, number))
        self.count += count
        return first

    def find(self, index: int) -> tuple[str, str]:
        """The owner and the name of an item."""
        if not 0 <= index < self.count:
            raise IndexError(f"no {self.kind} {index}: the model has {self.count}")
        block = bisect_right(self._firsts, index) - 1
        owner, name, number = self._blocks[block]
        if not name or number is None:
            return owner, name
        return owner, f"{name}[{number + index - self._firsts[block]}]"

    def owned_by(self, owners: Collection[str]) -> list[int]:
        blocks = zip(self._blocks, pairwise([*self._firsts, self.count]), strict=True)
        return [index for block, span in blocks if block[0] in owners for index in range(*span)]

    def describe(self, index: int) -> str:
        owner, name = self.find(index)
        text = f"{self.kind} {name!r}" if name else f"{self.kind} {index}"
        return f"{text} (written by {owner})" if owner else text

    def safe_names(self) -> Texts:
        """Names for both formats. The index in front makes each unique and no keyword."""
        return np.fromiter(self._safe_names(), dtype=object, count=self.count)

    def _safe_names(self) -> Iterator[str]:
        letter = "r" if self.kind == "row" else "x"
        spans = pairwise([*self._firsts, self.count])
        for (owner, name, number), (first, stop) in zip(self._blocks, spans, strict=True):
            stem = _safe(f"{owner} {name}" if self.kind == "row" else name)
            if not name or number is None:
                for index in range(first, stop):
                    yield f"{letter}{index}_{stem}"[:_NAME_LENGTH].rstrip("_")
            else:
                for own, index in enumerate(range(first, stop), number):
                    yield f"{letter}{index}_{stem}_{abs(own)}"[:_NAME_LENGTH].rstrip("_")


def mps_text(program: Program, columns: Texts, rows: Texts) -> Iterator[str]:
    """The model in free MPS format, piece by piece."""
    by_row, rows, senses, sides = _sides(program, rows)
    yield "NAME quayplan FREE\nROWS\n N objective\n"
    yield from _lines(" ", senses, " ", rows)

    yield "COLUMNS\n"
    markers = np.array(["", " marker 'MARKER' 'INTORG'\n", " marker 'MARKER' 'INTEND'\n"], object)
    # The constant's column comes last, and is not whole.
    changes = markers[np.diff(program.integer.astype(int), prepend=0, append=0)]
    costs = _numbers(program.cost)
    heads = map("{} {} objective {}\n".format, changes, columns, costs)
    matrix = by_row.tocsc()
    owners = np.repeat(np.arange(program.num_columns, dtype=np.intc), np.diff(matrix.indptr))

    def entries(span: slice) -> list[Texts | str]:
        factors = _numbers(matrix.data[span], lambda factor: f" {_number(factor)}\n")
        return [" ", columns[owners[span]], " ", rows[matrix.indices[span]], factors]

    yield from _groups(heads, matrix.indptr, entries)
    yield f"{changes[-1]} {_ONE} objective {_number(program.offset)}\n"

    yield "RHS\n"
    yield from _lines(" rhs ", rows[sides != 0], " ", _numbers(sides[sides != 0]))

    # Both bounds are always written: readers' defaults for an integer column differ.
    yield "BOUNDS\n"
    lower_kinds = _numbers(program.lower, lambda low: " MI bound " if low == -inf else " LO bound ")
    upper_kinds = _numbers(program.upper, lambda up: " PL bound " if up == inf else " UP bound ")
    lower, upper = _numbers(program.lower, _if_finite), _numbers(program.upper, _if_finite)
    yield from _lines(lower_kinds, columns, lower, "\n", upper_kinds, columns, upper)
    yield f" FX bound {_ONE} 1\nENDATA\n"


def lp_text(program: Program, columns: Texts, rows: Texts) -> Iterator[str]:
    """The model in CPLEX LP format, piece by piece. Readers limit a line, so each has one term."""
    # Zero costs are written too, so that readers number the columns as the model does.
    yield "Minimize\n objective:\n"
    yield from _lines(_numbers(program.cost, _signed), columns)
    yield f"{_signed(program.offset)}{_ONE}\n"

    yield "Subject To\n"
    matrix, rows, senses, sides = _sides(program, rows)

    def heads() -> Iterator[str]:
        """What stands between the terms of two rows."""
        tail = ""
        is_empty = np.diff(matrix.indptr) == 0
        for name, empty, sense, side in zip(rows, is_empty, senses, _numbers(sides), strict=True):
            yield f"{tail} {name}: 0 {_ONE}\n" if empty else f"{tail} {name}:\n"
            tail = f" {_SENSES[sense]} {side}\n"
        yield tail

    def terms(span: slice) -> list[Texts | str]:
        return [_numbers(matrix.data[span], _signed), columns[matrix.indices[span]], "\n"]

    yield from _groups(heads(), np.append(matrix.indptr, matrix.nnz), terms)

    yield "Bounds\n"
    upper = _numbers(program.upper, lambda up: "+inf" if up == inf else _number(up))
    yield from _lines(" ", _numbers(program.lower), " <= ", columns, " <= ", upper)
    yield f" {_ONE} = 1\n"
    if program.integer.any():
        yield "Generals\n"
        yield from _lines(" ", columns[program.integer])
    yield "End\n"


def _sides(program: Program, names: Texts) -> tuple[csr_array[np.float64], Texts, Texts, Floats]:
    """Rows with one side each, as terms, name, sense and value: LP readers share no range form."""
    lower, upper = program.row_lower, program.row_upper
    equal = lower == upper
    present = np.column_stack([equal, ~equal & (lower > -inf), ~equal & (upper < inf)])
    order, kinds = np.nonzero(present)
    names = names[order]
    halves = present.sum(axis=1)[order] == 2
    names[halves] += np.array(["", "_lower", "_upper"], object)[kinds[halves]]
    senses = np.array(list(_SENSES), object)[kinds]
    unchanged = np.array_equal(order, np.arange(program.num_rows))
    matrix = program.matrix if unchanged else program.matrix[order]
    return matrix, names, senses, np.where(senses == "L", upper[order], lower[order])


def _lines(*parts: Texts | str) -> Iterator[str]:
    """A line for each item of the arrays among `parts`. A plain text stands in every line."""
    count = next(len(part) for part in parts if not isinstance(part, str))
    for first in range(0, count, _PIECE):
        piece = [part if isinstance(part, str) else part[first : first + _PIECE] for part in parts]
        yield "".join(_in_turn([*piece, "\n"]).tolist())


def _groups(
    heads: Iterable[str], starts: NDArray[Any], entries: Callable[[slice], list[Texts | str]]
) -> Iterator[str]:
    """Each head, and after it the entries from its start up to the next head's."""
    heads = iter(heads)
    for first in range(0, len(starts) - 1, _PIECE):
        edges = starts[first : first + _PIECE + 1]
        parts = entries(slice(edges[0], edges[-1]))
        places = (edges[:-1] - edges[0]) * len(parts)
        own_heads = np.fromiter(islice(heads, len(places)), dtype=object)
        yield "".join(np.insert(_in_turn(parts), places, own_heads).tolist())


def _in_turn(parts: list[Texts | str]) -> Texts:
    """The first item of each part, then the second of each, and so on."""
    arrays = [np.asarray(part, dtype=object) for part in parts]
    return np.stack(np.broadcast_arrays(*arrays), axis=1).ravel()


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _numbers(values: Floats, worded: Callable[[float], str] = _number) -> Texts:
    """The text of each value. A model has few different ones, and each is worded once."""
    different = np.unique(values)
    texts = np.array([worded(value) for value in different.tolist()], dtype=object)
    return texts[np.searchsorted(different, values)]


def _signed(factor: float) -> str:
    return f" {'-' if factor < 0 else '+'} {_number(abs(factor))} "


def _if_finite(bound: float) -> str:
    return "" if math.isinf(bound) else f" {_number(bound)}"


def _safe(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore")
    return b"_".join(plain.translate(_SIGNS_TO_SPACES).split()).decode()


def read_values(text: str, names: list[str], source: str) -> Floats:
    """A value for each of the columns with these names. One that is not listed is 0."""
    text = re.sub(r"\r\n?", "\n", text)
    text, values = _AFTER_THE_VALUES.split(text)[0], np.full(len(names), np.nan)
    for match in (match for form in _FORMS for match in form.finditer(text)):
        name, index = match["name"], int(match["index"])
        try:
            value = float(match["value"])
        except ValueError:
            value = math.nan
        if names[index : index + 1] != [name]:
            fault = (
                f"the model has no column {name:.70}; "
                "give the input, the config and the flags that it was exported with"
            )
        elif not math.isfinite(value):
            fault = f"{name} has the value {match['value']!r:.30}; it must be a finite number"
        elif not np.isnan(values[index]):
            fault = f"{name} has a second value; keep one solution in the file"
        else:
            values[index] = value
            continue
        line = text.count("\n", 0, match.start("name")) + 1
        raise InputError(f"{source}, line {line}: {fault}")
    if np.isnan(values).all():
        raise InputError(
            f"{source}: holds no solution; have the solver write its solution file, in which a "
            "line has a column's name and its value, as in HiGHS's raw style"
        )
    return np.where(np.isnan(values), 0.0, values)
