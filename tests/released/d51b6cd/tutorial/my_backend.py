import numpy as np

from quayplan import InputError, hookimpl
from quayplan.milp import Solution, Status


class Scipy:
    name = "scipy"
    install_hint = "pip install scipy"

    def available(self):
        return True

    def solve(self, task, monitor):
        from scipy.optimize import milp

        if unknown := task.options.native.keys() - {"presolve", "node_limit"}:
            raise InputError(f"scipy has no option {min(unknown)!r}: use presolve or node_limit")
        program = task.program
        options = {"time_limit": task.seconds_left(), "mip_rel_gap": task.options.gap}
        result = milp(
            program.cost,
            integrality=program.integer.astype(np.uint8),
            bounds=(program.lower, program.upper),
            constraints=(program.matrix, program.row_lower, program.row_upper),
            options=options | dict(task.options.native),
        )
        if "unbounded" in result.message:
            return Solution(Status.UNBOUNDED)
        unproven = Status.UNKNOWN if result.x is None else Status.FEASIBLE
        status = {0: Status.OPTIMAL, 2: Status.INFEASIBLE}.get(result.status, unproven)
        return Solution(status, result.x, bound=result.mip_dual_bound)


@hookimpl
def backends():
    return [Scipy()]
