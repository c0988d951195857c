"""Mixed-integer linear models, and one way to solve them on any backend."""

from quayplan.milp.expression import Constraint, Expression, Linear, Variable, dot, total
from quayplan.milp.model import Model, Row
from quayplan.milp.options import SolverOptions
from quayplan.milp.program import Program
from quayplan.milp.solution import Solution, Status

__all__ = [
    "Constraint",
    "Expression",
    "Linear",
    "Model",
    "Program",
    "Row",
    "Solution",
    "SolverOptions",
    "Status",
    "Variable",
    "dot",
    "total",
]
