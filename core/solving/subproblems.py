"""Parts of a problem that can be solved by themselves, and what is safe to leave out of them."""

import math
from collections.abc import Collection

from quayplan.domain.choices import UNLIMITED
from quayplan.domain.work import longest_span, work_needed
from quayplan.formulation import Domain, Window, open_domain
from quayplan.formulation.domain import fits_alone
from quayplan.milp import Status
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run

Key = tuple[int, int]
"""A stage and a vessel."""

_MOST_STAYS = 400_000


def useful_window(problem: Problem, stage: int, vessel: int, priced: bool = True) -> Window:
    """Leaves out stays so long that dropping their last step breaks no rule and costs nothing."""
    choices, ship = problem.choices, problem.instance.vessels[vessel]
    linked = any(vessel in link[:2] for link in choices.precedence)
    if problem.row_rules or linked or choices.given_steps(vessel):
        return Window()
    if (handling := choices.handling[stage, vessel]).any():
        return Window(longest=longest_span(choices, vessel, int(handling.max())))
    if priced and (choices.leave_cost[vessel].any() or choices.baseline_leave_cost[vessel].any()):
        return Window()
    work = work_needed(
        choices, vessel, choices.required_work[stage, vessel], choices.positions(vessel)
    )
    slowest = work.max(initial=0) / problem.instance.terminal.output(choices.smallest_gangs[vessel])
    longest = longest_span(choices, vessel, max(1, math.ceil(min(slowest, UNLIMITED))))
    if stage > 0 or not (priced and problem.instance.scenarios):
        return Window(longest=longest)
    if choices.min_gang_steps:
        return Window()
    # A longer baseline call eases recovery, but past its expected end a buffer does so for less.
    buffer_is_cheaper = (
        choices.buffers
        and choices.may_leave[vessel].all()
        and choices.lateness_rate[vessel] >= choices.recovery_rate[vessel]
        and choices.crane_cost >= choices.setup_cost
    )
    return Window(longest=longest, free_until=ship.expected_end) if buffer_is_cheaper else Window()


def _listed_domain(problem: Problem, key: Key) -> Domain | None:
    """Every useful choice of a call, whatever it costs; None if there are too many to list."""
    choices, window = problem.choices, useful_window(problem, *key, priced=False)
    last = min(choices.latest_end[key], problem.instance.horizon.total_steps)
    width = max(int(last - max(choices.earliest_start[key], 0)), 0)
    if width * min(width / 2, window.longest) > _MOST_STAYS:
        return None
    return open_domain(choices, *key, window)


def can_be_placed(problem: Problem, calls: Collection[Key], run: Run) -> bool | None:
    """Whether these calls fit, were there no others; None if that is not known in time.

    False proves that the whole problem has no plan.
    """
    domains, stays = {}, 0
    try:
        for key in calls:
            run.watch()
            if not fits_alone(problem.choices, *key):
                return False
            domain = _listed_domain(problem, key)
            if domain is None or (stays := stays + len(domain.starts)) > _MOST_STAYS:
                return None
            domains[key] = domain
        program = problem.formulate(domains, run.watch, priced=False).model.compile()
    except OutOfTime:
        return None
    with run.solver(problem.backend) as solver:
        solution = solver.solve(program, run.solver_options(), stop=run.stop)
    run.warn(solution.warning)
    if solution.status is Status.INFEASIBLE:
        return False
    return None if solution.values is None else True
