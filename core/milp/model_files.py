"""A model's names, its MPS and LP text, and the solution that a solver writes for that."""

from __future__ import annotations

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from math import inf

import attrs
import numpy as np

from quayplan.errors import InputError
from quayplan.milp.program import Floats, Program

_NAME_LENGTH = 60
_LINE_LENGTH = 200
# Readers disagree on the sign of an objective constant, or drop it, so a column fixed at 1 has it.
_ONE = "constant"
_MPS_SENSES = {"=": "E", ">=": "G", "<=": "L"}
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
        self._blocks: list[tuple[str, str, bool]] = []

    def add(self, owner: str, name: str, count: int = 1, numbered: bool = False) -> int:
        """Label the next `count` items, and return the index of the first."""
        first = self.count
        self._firsts.append(first)
        self._blocks.append((owner, name, numbered))
        self.count += count
        return first

    def find(self, index: int) -> tuple[str, str]:
        """The owner and the name of an item."""
        if not 0 <= index < self.count:
            raise IndexError(f"no {self.kind} {index}: the model has {self.count}")
        block = bisect_right(self._firsts, index) - 1
        owner, name, numbered = self._blocks[block]
        return owner, f"{name}[{index - self._firsts[block]}]" if name and numbered else name

    def owned_by(self, owners: Collection[str]) -> list[int]:
        blocks = zip(self._blocks, pairwise([*self._firsts, self.count]), strict=True)
        return [index for block, span in blocks if block[0] in owners for index in range(*span)]

    def describe(self, index: int) -> str:
        owner, name = self.find(index)
        text = f"{self.kind} {name!r}" if name else f"{self.kind} {index}"
        return f"{text} (written by {owner})" if owner else text


@attrs.frozen
class Names:
    """Names that are safe in both formats. The index in front makes each unique and no keyword."""

    columns: list[str]
    rows: list[str]

    @classmethod
    def of(cls, columns: Labels, rows: Labels) -> Names:
        return cls(
            [_safe(f"x{index}", columns.find(index)[1]) for index in range(columns.count)],
            [_safe(f"r{index}", *rows.find(index)) for index in range(rows.count)],
        )


def mps_text(program: Program, names: Names) -> str:
    sides = list(_sides(program, names))
    lines = ["NAME quayplan FREE", "ROWS", " N objective"]
    lines += [f" {_MPS_SENSES[sense]} {name}" for _, name, sense, _ in sides]
    lines += ["COLUMNS", *_mps_columns(program, names, sides)]
    lines += [f" {_ONE} objective {_number(program.offset)}", "RHS"]
    lines += [f" rhs {name} {_number(value)}" for _, name, _, value in sides if value]
    lines.append("BOUNDS")
    # Both bounds are always written: readers' defaults for an integer column differ.
    for name, lower, upper in _bounds(program, names):
        lines.append(f" MI bound {name}" if lower == -inf else f" LO bound {name} {_number(lower)}")
        lines.append(f" PL bound {name}" if upper == inf else f" UP bound {name} {_number(upper)}")
    return "\n".join([*lines, f" FX bound {_ONE} 1", "ENDATA", ""])


def lp_text(program: Program, names: Names) -> str:
    # Zero costs are written too, so that readers number the columns as the model does.
    costs = _lp_terms([*program.cost.tolist(), program.offset], [*names.columns, _ONE])
    lines = ["Minimize", *_wrap(["objective:", *costs]), "Subject To"]
    starts, columns = program.matrix.indptr.tolist(), program.matrix.indices.tolist()
    factors = program.matrix.data.tolist()
    for row, name, sense, value in _sides(program, names):
        span = slice(starts[row], starts[row + 1])
        terms = _lp_terms(factors[span], [names.columns[column] for column in columns[span]])
        lines += _wrap([f"{name}:", *(terms or [f"0 {_ONE}"]), f"{sense} {_number(value)}"])
    lines.append("Bounds")
    for name, lower, upper in _bounds(program, names):
        lines.append(f" {_number(lower)} <= {name} <= {'+inf' if upper == inf else _number(upper)}")
    lines.append(f" {_ONE} = 1")
    if whole := [names.columns[column] for column in np.flatnonzero(program.integer)]:
        lines += ["Generals", *_wrap(whole)]
    return "\n".join([*lines, "End", ""])


def _sides(program: Program, names: Names) -> Iterator[tuple[int, str, str, float]]:
    """Rows with one side each, as index, name, sense and value: LP readers share no range form."""
    limits = zip(names.rows, program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(limits):
        if lower == upper:
            yield row, name, "=", lower
            continue
        if lower > -inf:
            yield row, name if upper == inf else f"{name}_lower", ">=", lower
        if upper < inf:
            yield row, name if lower == -inf else f"{name}_upper", "<=", upper


def _mps_columns(
    program: Program, names: Names, sides: list[tuple[int, str, str, float]]
) -> Iterator[str]:
    matrix = program.matrix[np.array([side[0] for side in sides], dtype=np.intp)].tocsc()
    starts, rows, factors = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    marked = False
    for column, name in enumerate(names.columns):
        if marked != program.integer[column]:
            marked = not marked
            yield f" marker 'MARKER' '{'INTORG' if marked else 'INTEND'}'"
        yield f" {name} objective {_number(program.cost[column])}"
        for entry in range(starts[column], starts[column + 1]):
            yield f" {name} {sides[rows[entry]][1]} {_number(factors[entry])}"
    if marked:
        yield " marker 'MARKER' 'INTEND'"


def _bounds(program: Program, names: Names) -> Iterable[tuple[str, float, float]]:
    return zip(names.columns, program.lower.tolist(), program.upper.tolist(), strict=True)


def _lp_terms(factors: list[float], columns: list[str]) -> list[str]:
    return [
        f"{'-' if factor < 0 else '+'} {_number(abs(factor))} {column}"
        for factor, column in zip(factors, columns, strict=True)
    ]


def _wrap(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if len(line) + len(piece) >= _LINE_LENGTH:
            yield line
            line = ""
        line += " " + piece
    yield line


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _safe(*parts: str) -> str:
    plain = unicodedata.normalize("NFKD", " ".join(parts)).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain)[:_NAME_LENGTH].rstrip("_")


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
