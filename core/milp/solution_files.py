"""Reads the solution that a solver has written for an exported model."""

import math
import re

import numpy as np

from quayplan.errors import InputError
from quayplan.milp.program import Floats

_NAME = r"(?P<name>x(?P<index>\d{1,12})(?:_\w*)?)"
_FORMS = (
    # HiGHS, SCIP and Gurobi; CBC has a number, and perhaps a mark, before the name.
    re.compile(rf"^[ \t]*(?:\*\*[ \t]*)?(?:\d+[ \t]+)?{_NAME}[ \t]+(?P<value>\S+)", re.MULTILINE),
    # CPLEX
    re.compile(rf'<variable\s+name="{_NAME}"[^<>]*?\svalue="(?P<value>[^"]*)"'),
)
_AFTER_THE_VALUES = re.compile(r"^# (?:Dual solution values|Basis)", re.MULTILINE)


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
