"""Mixed-integer linear models, and one way to solve them on any backend."""

from quayplan.milp.backend import Backend, Monitor, Task
from quayplan.milp.expression import Constraint, Expression, Linear, Variable, dot, total
from quayplan.milp.model import Model, Row
from quayplan.milp.options import SolverOptions
from quayplan.milp.program import Program
from quayplan.milp.solution import Solution, Status
from quayplan.milp.solver import Solver

__all__ = [
    "Backend",
    "Constraint",
    "Expression",
    "Linear",
    "Model",
    "Monitor",
    "Program",
    "Row",
    "Solution",
    "Solver",
    "SolverOptions",
    "Status",
    "Task",
    "Variable",
    "dot",
    "total",
]
