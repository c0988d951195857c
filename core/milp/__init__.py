"""Mixed-integer linear models, and one way to solve them on any backend."""

from quayplan.milp.backend import Backend, Monitor, Solution, SolverOptions, Status, Task
from quayplan.milp.expression import Expression, Linear, Variable, dot, total
from quayplan.milp.model import Model
from quayplan.milp.program import Program
from quayplan.milp.solver import Solver

__all__ = [
    "Backend",
    "Expression",
    "Linear",
    "Model",
    "Monitor",
    "Program",
    "Solution",
    "Solver",
    "SolverOptions",
    "Status",
    "Task",
    "Variable",
    "dot",
    "total",
]
