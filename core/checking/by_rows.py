"""Checks and prices a schedule against a rule that is known only by its rows."""

from collections.abc import Callable
from operator import attrgetter

import attrs
import numpy as np

from quayplan.domain.choices import Amounts
from quayplan.domain.costs import Charge, StageCosts
from quayplan.domain.plan import Schedule
from quayplan.domain.violation import Violation
from quayplan.errors import PluginError, SolverError
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
from quayplan.formulation import Formulation
from quayplan.formulation.fixed import FixedCall
from quayplan.formulation.stand_in import Origin, PinnedCall, WatchedCall
from quayplan.milp import Model, Program, Solver, SolverOptions, Status, total
from quayplan.milp.backend import Usage
from quayplan.milp.expression import IF_ADVICE
from quayplan.milp.program import elastic

_SECONDS, _CLEARLY = 30, 1e-4


@attrs.frozen
class Findings:
    violations: list[Violation]
    charges: list[Charge]
    breaches: list[Violation]
    """The broken rows that are about the past alone."""
    schedule: Schedule
    read: set[str]
    """The fields of the calls on which they depend."""
    usage: Usage

    def hold_for(self, schedule: Schedule) -> bool:
        fields = attrgetter(*self.read)
        return all(
            old is new or fields(old) == fields(new)
            for stages in zip(self.schedule, schedule, strict=True)
            for old, new in zip(*stages, strict=True)
        )


def evaluate(rule_set: RuleSet, rule: Rule, schedule: Schedule) -> Findings:
    """Write the rule's rows for this very schedule.

    Plain numbers are quick. Only if a row is broken are they pinned variables, which tell whom it
    concerns; and only if that is still unknown, or the past may be to blame, the zeros too.
    """
    read, origins = {"start", "end", "departure"}, dict[int, Origin]()
    stand_ins: list[Callable[[FixedCall, Model], FixedCall]] = [
        lambda call, _: WatchedCall(call, read),
        lambda call, model: PinnedCall(call, model, origins, zeros=False),
        lambda call, model: PinnedCall(call, model, origins, zeros=True),
    ]
    usages: list[Usage] = []
    for stand_in in stand_ins:
        origins.clear()
        formulation = Formulation(rule_set.choices)
        # Only once each decided value is a variable is a row without any about the past alone.
        formulation.facts = "named" if stand_in is stand_ins[-1] else "plain"
        violations, charges = _written(
            formulation, rule_set, rule, schedule, stand_in, origins, usages
        )
        if all(violation.vessels and not rule_set.choices.now for violation in violations):
            break
    if rule.truth_tests and rule.has_own_rows and not violations:
        _refuse_if_it_branches(rule_set, rule, schedule, stand_ins[-1], charges)
    breaches = [_breach(name, facts) for name, facts in formulation.model.breaches]
    if not violations and any(charge.amount < -1e-6 for charge in charges):
        raise PluginError(
            f"plugin {rule.name!r} adds a negative cost; charge for the opposite instead"
        )
    return Findings(violations, charges, breaches, schedule, read, sum(usages, Usage()))


def _refuse_if_it_branches(
    rule_set: RuleSet,
    rule: Rule,
    schedule: Schedule,
    pinned: Callable[[FixedCall, Model], FixedCall],
    charges: list[Charge],
) -> None:
    """A variable is always true, so the rows must not differ where its value would be false."""
    broken, others = _written(
        Formulation(rule_set.choices), rule_set, rule, schedule, pinned, {}, []
    )
    one, two = (StageCosts.of(rule_set.instance, each).expected.total for each in (charges, others))
    if broken or abs(one - two) > 1e-5 * (1 + abs(one)):
        raise PluginError(
            f"plugin {rule.name!r} uses `if` on a variable, which has no value yet. {IF_ADVICE}"
        )


def _breach(name: str, facts: list[Origin]) -> Violation:
    return Violation(
        name,
        vessels=tuple(sorted({call.vessel.id for call, _ in facts})),
        step=max((step for _, step in facts if step is not None), default=None),
    )


def _written(
    formulation: Formulation,
    rule_set: RuleSet,
    rule: Rule,
    schedule: Schedule,
    stand_in: Callable[[FixedCall, Model], FixedCall],
    origins: dict[int, Origin],
    usages: list[Usage],
) -> tuple[list[Violation], list[Charge]]:
    model, instance = formulation.model, rule_set.instance
    formulation.set_calls(
        [stand_in(FixedCall(instance, stage, *item), model) for item in enumerate(calls)]
        for stage, calls in enumerate(schedule)
    )
    rule.write_rows(formulation)
    # Every stage counts, so that even one of no probability is priced at its least.
    weights = [stage.probability or 1e-3 for stage in instance.stages]
    costs = formulation.stage_costs()
    model.objectives["cost"] = total(w * cost for w, cost in zip(weights, costs, strict=True))
    program = model.compile("cost")
    values = _own_variables(rule_set, rule, program, usages)
    broken = program.violated(values)
    violations = [_violation(formulation, int(row), values, origins) for row in broken]
    return violations, [
        Charge(index, total([amount]).value(values), recovery, label)
        for index, stage in enumerate(formulation.stages)
        for amount, recovery, label in stage.costs
    ]


def _own_variables(rule_set: RuleSet, rule: Rule, program: Program, usages: list[Usage]) -> Amounts:
    """Values for the variables that the rule made: the cheapest, or else the least wrong."""
    if np.array_equal(program.lower, program.upper):
        return program.lower
    if (values := _by_bounds(program)) is not None:
        return values
    options = SolverOptions(time_limit=_SECONDS, gap=0)
    with Solver(rule_set.backend) as solver:
        solution = solver.solve(program, options)
        if solution.status is Status.INFEASIBLE:
            free = attrs.evolve(program, cost=np.zeros(program.num_columns))
            solution = solver.solve(elastic(free, np.arange(program.num_rows), 1.0), options)
        usages.append(solver.usage)
    if solution.values is None:
        raise SolverError(
            f"the rows of plugin {rule.name!r} could not be checked "
            f"({solution.warning or solution.status.value}); "
            "bound its variables, or give it check and price hooks"
        )
    return solution.values[: program.num_columns]


def _by_bounds(program: Program) -> Amounts | None:
    """The solution, with no solver, if the rows hold with each variable at its cheapest bound.

    Each row narrows its newest variable, so one pass follows a stock to its end. A row
    that leaves it no value is broken, and the pass goes on from the nearest value.
    """
    is_open = program.lower < program.upper
    matrix, settled = program.matrix[:, is_open], np.where(is_open, 0, program.lower)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    rows, rest = np.flatnonzero(np.diff(matrix.indptr)), program.matrix @ settled
    lower, upper = program.lower[is_open].tolist(), program.upper[is_open].tolist()
    floors, ceilings = (program.row_lower - rest).tolist(), (program.row_upper - rest).tolist()
    starts, whole = matrix.indptr.tolist(), program.integer[is_open] > 0
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    broken = set()
    for row in sorted(rows.tolist(), key=lambda row: entries[starts[row + 1] - 1][0]):
        *others, (column, own) = entries[starts[row] : starts[row + 1]]
        low, high = floors[row], ceilings[row]
        for other, factor in others:
            ends = factor * lower[other], factor * upper[other]
            low, high = low - max(ends), high - min(ends)
        low, high = (low / own, high / own) if own > 0 else (high / own, low / own)
        if whole[column]:
            low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
        least, most = lower[column], upper[column]
        if low > most + _CLEARLY or high < least - _CLEARLY:
            broken.add(row)
        lower[column], upper[column] = min(max(least, low), most), max(min(most, high), least)
    cost = program.cost[is_open]
    for free in (lower, upper, np.clip(0, lower, upper)):
        values = np.where(cost > 0, lower, np.where(cost < 0, upper, free))
        settled[is_open] = values
        sound = np.all(np.isfinite(values)) and np.all((values == np.rint(values))[whole])
        if sound and set(np.intersect1d(program.violated(settled), rows)) == broken:
            return settled
    return None


def _violation(
    formulation: Formulation, index: int, values: Amounts, origins: dict[int, Origin]
) -> Violation:
    row = formulation.model.row(index)
    amount = sum(factor * values[column] for column, factor in row.terms.items())
    side = f"at most {row.upper:g}" if amount > row.upper else f"at least {row.lower:g}"
    message = f"{row.name or 'a row'} comes to {amount:g} and must be {side}"
    columns = [column for column, factor in row.terms.items() if column in origins and factor]
    if not columns:
        # The row speaks through the rule's own variables: follow them to the calls.
        columns = _neighbours(formulation, set(row.terms), origins)
    # Of the values that belong to a step, those at zero do not add to the fault.
    involved = [origins[c] for c in columns if values[c] or origins[c][1] is None]
    involved = involved or [origins[c] for c in columns]
    stages = {call.stage.index for call, _ in involved}
    steps = [step for _, step in involved if step is not None]
    return Violation(
        message,
        stage=formulation.instance.stages[max(stages)] if stages else None,
        vessels=tuple(dict.fromkeys(call.vessel.id for call, _ in involved)),
        step=min(steps, default=None),
        excess=max(amount - row.upper, row.lower - amount),
    )


def _neighbours(
    formulation: Formulation, columns: set[int], origins: dict[int, Origin]
) -> list[int]:
    rows = map(formulation.model.row, range(formulation.model.num_rows) if columns else ())
    return [c for row in rows if columns & row.terms.keys() for c in row.terms if c in origins]
