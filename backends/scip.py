"""SCIP, through PySCIPOpt."""

import re
from importlib.util import find_spec
from math import inf
from typing import Any

import numpy as np

from quayplan.errors import InputError, suggest
from quayplan.extension.hooks import hookimpl
from quayplan.milp import Backend, Monitor, Program, Solution, Status, Task
from quayplan.milp.program import Floats

__all__ = ["Scip"]

# Limits, logs, heuristics, the order of the search, and how often its own parts run.
_SAFE = re.compile(
    r"(limits|display|table|visual|timing|memory|randomization|heuristics|branching"
    r"|nodeselection|cutselection|parallel)/.+"
    r"|(separating|presolving|propagating)/(\w+/)?"
    r"(freq|poolfreq|priority|maxrestarts|max\w*(rounds|cuts)(root)?)"
    r"|lp/(pricing|presolving|initalgorithm|resolvealgorithm|threads)"
    r"|conflict/enable|misc/usesymmetry"
)
_PROOFS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
}


class Scip:
    """Uses one thread: PySCIPOpt calls its concurrent solve experimental."""

    name = "scip"
    install_hint = "pip install pyscipopt"

    def available(self) -> bool:
        return find_spec("pyscipopt") is not None

    def keeps_proofs(self, name: str) -> bool:
        return _SAFE.fullmatch(name) is not None

    def solve(self, task: Task, monitor: Monitor) -> Solution:
        import pyscipopt

        model = pyscipopt.Model()
        model.hideOutput()
        try:
            columns = _load(model, task.program)
            if task.start is not None:
                _add_start(model, columns, task.start)
            _watch(model, columns, monitor)
            _configure(model, task)
            model.optimizeNogil()
            return _answer(model, columns)
        finally:
            model.freeProb()  # the event handler makes a cycle, which would hold the memory


def _load(model: Any, program: Program) -> list[Any]:
    from pyscipopt import Expr, ExprCons

    kinds = np.where(program.integer, "I", "C")
    kinds[program.integer & (program.lower == 0) & (program.upper == 1)] = "B"
    fields = (kinds, program.lower, program.upper, program.cost)
    columns = [
        model.addVar(vtype=kind, lb=_side(lower), ub=_side(upper), obj=cost)
        for kind, lower, upper, cost in zip(*(field.tolist() for field in fields), strict=True)
    ]
    matrix = program.matrix
    starts, indices, factors = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for index, (lower, upper) in enumerate(sides):
        # Filling an empty row is faster than building an expression.
        row = model.addCons(ExprCons(Expr(), lhs=_side(lower), rhs=_side(upper)))
        for entry in range(starts[index], starts[index + 1]):
            model.addCoefLinear(row, columns[indices[entry]], factors[entry])
    return columns


def _side(value: float) -> float | None:
    return value if abs(value) < inf else None


def _add_start(model: Any, columns: list[Any], start: Floats) -> None:
    solution = model.createSol()
    for index in np.flatnonzero(start):
        model.setSolVal(solution, columns[index], start[index])
    model.addSol(solution)


def _watch(model: Any, columns: list[Any], monitor: Monitor) -> None:
    from pyscipopt import SCIP_EVENTTYPE as EVENT

    def happened(_: Any, event: Any) -> None:
        if event.getType() == EVENT.BESTSOLFOUND:
            monitor.report(values=_best_values(model, columns))
        # Once it has a status, it frees the tree, and the bound jumps to the incumbent's objective.
        elif model.getStageName() == "SOLVING" and model.getStatus() == "unknown":
            monitor.report(bound=model.getDualbound())
            if monitor.stop_requested:
                model.interruptSolve()

    events = [EVENT.BESTSOLFOUND, EVENT.DUALBOUNDIMPROVED, EVENT.NODEFOCUSED]
    model.attachEventHandlerCallback(happened, events)


def _configure(model: Any, task: Task) -> None:
    model.setParam("misc/catchctrlc", False)
    model.setParam("limits/time", min(task.seconds_left(), model.infinity()))
    model.setParam("limits/gap", task.options.gap)
    model.setParam("randomization/randomseedshift", task.options.seed)
    if task.strict:
        # The tolerance is relative: by default, a row with a side of 1e7 may be broken by 10.
        model.setParam("numerics/feastol", 1e-9)
    for name, value in task.options.native.items():
        _set_native(model, name, value)


def _set_native(model: Any, name: str, value: object) -> None:
    try:
        current = model.getParam(name)
    except KeyError:
        raise InputError(
            f"scip has no option {name!r}: {suggest(name, model.getParams())}"
        ) from None
    try:
        model.setParam(name, value)
        taken = model.getParam(name) == value  # 2.5 for a count is cut to 2 without a word
    except (ValueError, TypeError, OverflowError, AttributeError, LookupError):
        taken = False
    if not taken:
        raise InputError(
            f"scip refuses {value!r} for the option {name!r}, which is {current!r} by default: "
            "look up its type and range in SCIP's list of parameters"
        )


def _answer(model: Any, columns: list[Any]) -> Solution:
    proof = _PROOFS.get(model.getStatus())
    if proof in (Status.INFEASIBLE, Status.UNBOUNDED):
        return Solution(proof)
    bound = model.getDualbound()
    if not model.getNSols():
        return Solution(Status.UNKNOWN, bound=bound)
    return Solution(proof or Status.FEASIBLE, _best_values(model, columns), bound=bound)


def _best_values(model: Any, columns: list[Any]) -> Floats:
    best = model.getBestSol()
    return np.array([model.getSolVal(best, column) for column in columns])


@hookimpl
def backends() -> list[Backend]:
    return [Scip()]
