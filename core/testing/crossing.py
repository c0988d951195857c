"""Compares the answers of all backends and methods, and the ways in which a rule is stated."""

import math
from collections.abc import Iterator, Mapping, Sequence
from random import Random

import attrs

from quayplan.api import check, solve
from quayplan.checking import by_data, by_rows
from quayplan.checking.plans import planned_part, quantities
from quayplan.domain.choices import Choices
from quayplan.domain.costs import Charge
from quayplan.domain.instance import Instance, Stage
from quayplan.domain.past import whole_instance, whole_schedule
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.config_rules import with_config_rules
from quayplan.extension.registry import Registry
from quayplan.extension.rules import Rule
from quayplan.files import forms
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.solving.run import Run
from quayplan.solving.whole_model import solver_alone
from quayplan.testing.brute import Statement

_ITERATIONS = 2000
_SCHEDULES = 12


def proven_optimum(instance: Instance, config: Config | None = None) -> float | None:
    """The least total, from the MILP with no search before it; None if no plan exists."""
    config = solver_alone(config or Config())
    result = _checked(with_config_rules(instance, config, Registry(config)), config)
    if result.status not in ("optimal", "infeasible"):
        raise Fault(f"{_who(result)} has no proof", f"its result is {result.status}", instance)
    return result.plan.cost.total if result.plan else None


def cross_check(instance: Instance, config: Config | None = None) -> float | None:
    """The optimum, once the backends agree on it and no method's plan or bound contradicts it."""
    config = config or Config()
    problem = Problem.build(instance, config)
    instance = problem.instance
    optima = {
        backend.name: proven_optimum(instance, config.overridden(solver=backend.name))
        for _, backend in problem.registry.offers("backends")
        if backend.available()
    }
    optimum = next(iter(optima.values()))
    if not all(same(optimum, other) for other in optima.values()):
        raise Fault("the backends disagree", str(optima), instance)
    limited = config.overridden(iterations=config.solve.iterations or _ITERATIONS)
    methods = [method.name for _, method in problem.registry.offers("methods")]
    for method in methods:
        try:
            _compare(_checked(instance, limited.overridden(method=method)), optimum)
        except InputError:
            # A method may refuse rows that cannot be traced.
            if not problem.tracing().untraced:
                raise
    if problem.row_rules and "auto" in methods:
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
    if result.warnings:
        raise Fault(f"{_who(result)} warns", "; ".join(result.warnings), instance)
    for violation in check(instance, result.plan, config) if result.plan else ():
        raise Fault(f"the plan of {_who(result)} fails its check", str(violation), instance)
    return result


def _compare(result: Result, optimum: float | None) -> None:
    if (plan := result.plan) is None:
        claim, holds = "that no plan exists", result.status != "infeasible" or optimum is None
    else:
        total, bound = plan.cost.total, plan.bound
        claim = f"a total of {total} ({plan.status}) and a bound of {bound}"
        may_cost_more = optimum is not None and total > optimum and plan.status != "optimal"
        is_bound = bound is None or bound < (optimum or 0) or same(bound, optimum)
        holds = is_bound and (may_cost_more or same(total, optimum))
    if not holds:
        detail = f"it claims {claim}; the optimum is {optimum}"
        raise Fault(f"{_who(result)} is wrong", detail, result.instance)


def _who(result: Result) -> str:
    return f"{result.config.solve.method} on {result.config.solve.solver}"


class Fault(AssertionError):
    """A failure on an instance. Its `kind` stays the same as the instance is made smaller."""

    is_ours = False
    """Whether the rule that is being tested cannot be the cause."""

    def __init__(self, kind: str, detail: str, instance: Instance) -> None:
        self.kind, self.text, self.instance = kind, f"{kind}: {detail}", instance
        text = forms.to_json(forms.instance_to_data(instance))
        super().__init__(f"{self.text}\nSave this as a .json file to try it again:\n{text}")


def same(one: float | None, two: float | None) -> bool:
    if one is None or two is None:
        return one is two
    return math.isclose(one, two, rel_tol=2e-6, abs_tol=1e-5)


def compare_statements(
    problem: Problem,
    name: str,
    keeps: Statement | None = None,
    price: Statement | None = None,
    schedules: Sequence[Schedule] = (),
) -> None:
    """Raise a `Fault` if, for some schedule, the rule's rows, hooks and plain Python differ."""
    if (rule := next((rule for rule in problem.rules if rule.name == name), None)) is None:
        return
    instance, whole = problem.instance, whole_instance(problem.instance)
    own = "its rows" if rule.has_own_rows else "its data"
    on_record = rule.has_own_rows and not any(v.past_unknown for v in instance.vessels)
    states = rule.has_own_rows or not (rule.has("add_rows") or name not in problem.parts)
    for schedule in schedules or _schedules(problem.without(name)):
        by_id = [dict(zip(whole.index, c, strict=True)) for c in whole_schedule(instance, schedule)]
        stages = list(zip(by_id, whole.stages, strict=True))
        quantities(problem, schedule, len(schedule) - 1)  # a hook `report` that fails raises here
        faults = [fault for fault in problem.judge(schedule).violations if fault.rule == name]
        broken, charges = _as_stated(problem, rule, schedule)
        broken = broken if states else faults
        verdicts = {own: not broken, "its check hook": not faults}
        if keeps is not None:
            kept = all(keeps(whole, *stage) for stage in stages)
            # Plain Python cannot tell which of the past a rule sets aside.
            verdicts |= {"`keeps`": kept} if kept or not instance.has_begun else {}
        for other in (other for other, holds in verdicts.items() if holds != (not broken)):
            how = f"break it ({broken[0]})" if broken else "keep it"
            said = f"by {own} these calls {how}, and by {other} they do not"
            raise Fault(f"{own} and {other} disagree", f"{said}:\n{_listed(stages)}", instance)
        prices = {own: _by_stage(charges, whole)} if states or not rule.has("price") else {}
        if rule.has("price"):
            charges = rule.findings("price", Charge, schedule=schedule)
            prices["its price hook"] = _by_stage(charges, whole)
        if price is not None and (on_record or not instance.has_begun):
            prices["`price`"] = [price(whole, *stage) for stage in stages]
        (first, amounts), *others = prices.items()
        for other, stated in others if not broken else ():
            for stage, one, two in zip(stages, amounts, stated, strict=True):
                if not same(one, two):
                    said = f"these calls cost {one:g} by {first}, and {two:g} by {other}"
                    calls = _listed([stage])
                    raise Fault(f"{first} and {other} disagree", f"{said}:\n{calls}", instance)


def _schedules(problem: Problem) -> Iterator[Schedule]:
    """Varied schedules that keep the problem's rules: the first fit under random prices."""
    random, run = Random(0), Run.start(problem.config.overridden(method="fcfs", threads=1))
    problem = problem.without(*problem.tracing().untraced)
    for number in range(_SCHEDULES):
        prices = Choices(problem.instance)
        for table in (prices.start_cost, prices.leave_cost, prices.position_cost) if number else ():
            table.flat[:] = [random.uniform(0, 1e4) for _ in range(table.size)]
        best = Incumbent(problem.with_prices(prices))
        part = run.lasting(run.config.solve.time_limit)
        prepare_method(best.problem, part)(best, part)
        if best.found:
            yield best.found.schedule


def _as_stated(
    problem: Problem, rule: Rule, schedule: Schedule
) -> tuple[list[Violation], list[Charge]]:
    """What the methods go by: the rule's data and rows, and not its `check` and `price`."""
    broken, charges = list[Violation](), list[Charge]()
    if part := problem.parts.get(rule.name):
        broken += by_data.violations(part, problem.choices, schedule)
        charges += by_data.charges(part, schedule)
    if rule.has_own_rows:
        rows = by_rows.evaluate(problem, rule, schedule)
        broken, charges = broken + rows.violations, charges + rows.charges
    return [attrs.evolve(fault, rule="") for fault in broken], charges


def _by_stage(charges: list[Charge], instance: Instance) -> list[float]:
    return [sum(c.amount for c in charges if c.stage == stage.index) for stage in instance.stages]


def _listed(stages: Sequence[tuple[Mapping[str, Call], Stage]]) -> str:
    return "\n".join(
        f"  {name} in {stage}: position {call.position}, start {call.start}, "
        f"departure {call.departure}, cranes {list(call.cranes)}"
        for calls, stage in stages
        for name, call in calls.items()
    )
