"""Runs instances on every installed backend and method, and compares the answers."""

import attrs

from quayplan.api import check, solve
from quayplan.checking.plans import planned_part
from quayplan.domain.instance import Instance
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.solving.whole_model import solver_alone
from quayplan.testing.meaning import Fault, compare_statements, same

_ITERATIONS = 2000


def proven_optimum(instance: Instance, config: Config | None = None) -> float | None:
    """The least total, from the MILP with no search before it; None if no plan exists."""
    result = _checked(instance, solver_alone(config or Config()))
    proven = result.status in ("optimal", "infeasible")
    _require(proven, instance, f"{_who(result)} has no proof", f"its result is {result.status}")
    return result.plan.cost.total if result.plan else None


def cross_check(instance: Instance, config: Config | None = None) -> float | None:
    """The optimum, once the backends agree on it and no method's plan or bound contradicts it."""
    config = config or Config()
    problem = Problem.build(instance, config)
    optima = {
        backend.name: proven_optimum(instance, config.overridden(solver=backend.name))
        for _, backend in problem.registry.offers("backends")
        if backend.available()
    }
    optimum = next(iter(optima.values()))
    agreed = all(same(optimum, other) for other in optima.values())
    _require(agreed, instance, "the backends disagree", str(optima))
    iterations = config.solve.iterations or _ITERATIONS
    for _, method in problem.registry.offers("methods"):
        try:
            result = _checked(
                instance, config.overridden(method=method.name, iterations=iterations)
            )
        except InputError:
            # A method may refuse rows that cannot be traced.
            if not problem.tracing().untraced:
                raise
        else:
            _compare(result, optimum)
    if problem.row_rules and any(
        method.name == "auto" for _, method in problem.registry.offers("methods")
    ):
        # Only without a limit on its moves does `auto` price the rows in a bound.
        unlimited = attrs.evolve(config, solve=attrs.evolve(config.solve, iterations=None))
        _compare(_checked(instance, unlimited.overridden(method="auto")), optimum)
    return optimum


def _checked(instance: Instance, config: Config) -> Result:
    result = solve(instance, config, threads=config.solve.threads or 1)
    if result.plan and (result.warnings or result.status != "optimal"):
        # Where a rule contradicts itself, no solver or method is to blame.
        problem, schedule = planned_part(Problem.build(instance, config), result.plan)
        for rule in (rule for rule in problem.row_rules if rule.has("price")):
            compare_statements(problem, rule.name, schedules=[schedule])
    _require(not result.warnings, instance, f"{_who(result)} warns", "; ".join(result.warnings))
    for violation in check(instance, result.plan, config) if result.plan else ():
        _require(False, instance, f"the plan of {_who(result)} fails its check", str(violation))
    return result


def _compare(result: Result, optimum: float | None) -> None:
    if (plan := result.plan) is None:
        claim, holds = "that no plan exists", result.status != "infeasible" or optimum is None
    else:
        claim = f"a total of {plan.cost.total} ({plan.status}) and a bound of {plan.bound}"
        holds = optimum is not None and (
            (
                same(plan.cost.total, optimum)
                or (plan.cost.total > optimum and plan.status != "optimal")
            )
            and (plan.bound is None or plan.bound < optimum or same(plan.bound, optimum))
        )
    _require(
        holds,
        result.instance,
        f"{_who(result)} is wrong",
        f"it claims {claim}; the optimum is {optimum}",
    )


def _who(result: Result) -> str:
    return f"{result.config.solve.method} on {result.config.solve.solver}"


def _require(holds: bool, instance: Instance, kind: str, detail: str) -> None:
    if not holds:
        raise Fault(kind, detail, instance)
