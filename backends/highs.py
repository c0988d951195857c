"""HiGHS, through highspy."""

from __future__ import annotations

import re
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from quayplan.errors import InputError, SolverError, suggest
from quayplan.extension.hooks import hookimpl
from quayplan.milp import Backend, Monitor, Program, Solution, Status, Task

if TYPE_CHECKING:
    import highspy

__all__ = ["Highs"]

_ROW_WISE, _MINIMISE, _FEASIBLE_POINT = 2, 1, 2
_JUMP_ENTRIES = 200_000  # on larger programs, feasibility jump runs far past the time limit
_CHANGE_THE_PROBLEM = (
    "objective_bound",
    "solve_relaxation",
    "user_bound_scale",
    "user_objective_scale",  # the callbacks' bounds are not scaled back
)
# Limits, logs, heuristics and the order of the search. No tolerance is among them.
_SAFE = re.compile(
    r"time_limit|threads|parallel|random_seed|presolve|objective_target|output_flag|log_\w+"
    r"|timeless_log|highs_(analysis|debug)_level|write_\w+|solution_file"
    r"|mip_(rel_gap|abs_gap|max_\w+|heuristic_\w+|detect_symmetry|allow_restart|pool_\w+"
    r"|lp_age_limit|pscost_minreliable|report_level|min_logging_interval|improving_solution_\w+)"
    r"|simplex_(\w+_)?strategy|simplex_m(in|ax)_concurrency"
)
_PROOFS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
}


class Highs:
    """HiGHS, through highspy."""

    name = "highs"
    install_hint = "pip install highspy"

    def available(self) -> bool:
        return find_spec("highspy") is not None

    def keeps_proofs(self, name: str) -> bool:
        return _SAFE.fullmatch(name) is not None

    def solve(self, task: Task, monitor: Monitor) -> Solution:
        import highspy

        # The thread pool keeps its first size, and a run that asks for another fails.
        highspy.Highs.resetGlobalScheduler(True)
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        _check(highs.setOptionValue("output_flag", False), "be silent")
        _load(highs, task.program)
        _configure(highs, task)
        if task.start is not None:
            columns = np.arange(len(task.start), dtype=np.int32)
            _check(highs.setSolution(len(columns), columns, task.start), "take the start")
        _watch(highs, monitor)
        outcome = highs.run()
        if highs.getModelStatus().name == "kMemoryLimit":
            raise MemoryError
        _check(outcome, f"solve ({highs.modelStatusToString(highs.getModelStatus())})")
        return _answer(highs)


def _load(highs: Any, program: Program) -> None:
    matrix = program.matrix
    sizes = (program.num_columns, program.num_rows, matrix.nnz)
    columns = (program.cost, program.lower, program.upper)
    rows = (program.row_lower, program.row_upper)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    integer = program.integer.astype(np.int32)
    loaded = highs.passModel(*sizes, _ROW_WISE, _MINIMISE, 0.0, *columns, *rows, *entries, integer)
    _check(loaded, "load the model")


def _configure(highs: Any, task: Task) -> None:
    # Feasibility jump only seeks a first solution, and doubles the time of a small solve.
    jump = task.start is None and task.program.matrix.nnz <= _JUMP_ENTRIES
    settings: dict[str, object] = {
        "time_limit": task.seconds_left(),
        "mip_rel_gap": task.options.gap,
        "mip_abs_gap": 1e-7,
        "threads": task.options.threads,
        "random_seed": task.options.seed,
        "mip_heuristic_run_feasibility_jump": jump,
    }
    if task.strict:
        settings |= {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
    for name, value in settings.items():
        _check(highs.setOptionValue(name, value), f"set {name}")
    for name, value in task.options.native.items():
        _set_native(highs, name, value)


def _set_native(highs: Any, name: str, value: object) -> None:
    if highs.getOptionType(name)[0].name == "kError":
        known = [option for option in dir(highs.getOptions()) if not option.startswith("_")]
        raise InputError(f"highs has no option {name!r}: {suggest(name, known)}")
    if name in _CHANGE_THE_PROBLEM:
        raise InputError(f"highs's option {name!r} would falsify its proofs: remove it")
    # As text, HiGHS parses the value for the option's type, so 5 serves where 5.0 is wanted.
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if highs.setOptionValue(name, text).name == "kError":
        raise InputError(
            f"highs refuses {value!r} for the option {name!r}: "
            "look up its type and range in HiGHS's list of options"
        )


def _watch(highs: Any, monitor: Monitor) -> None:
    def improved(event: Any) -> None:
        monitor.report(values=event.data_out.mip_solution, bound=event.data_out.mip_dual_bound)

    def ticked(event: Any) -> None:
        monitor.report(bound=event.data_out.mip_dual_bound)
        if monitor.stop_requested:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(ticked)


def _answer(highs: Any) -> Solution:
    info, proof = highs.getInfo(), _PROOFS.get(highs.getModelStatus().name)
    if proof in (Status.INFEASIBLE, Status.UNBOUNDED):
        return Solution(proof)
    if info.valid and info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    else:  # unless the MIP solver ran, mip_dual_bound is left at 0
        bound = info.objective_function_value if proof else None
    if not proof and info.primal_solution_status != _FEASIBLE_POINT:
        return Solution(Status.UNKNOWN, bound=bound)
    return Solution(proof or Status.FEASIBLE, np.array(highs.getSolution().col_value), bound=bound)


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status.name == "kError":
        raise SolverError(f"HiGHS could not {action}")


@hookimpl
def backends() -> list[Backend]:
    return [Highs()]
