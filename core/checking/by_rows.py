"""Checks and prices a schedule against a rule that is known only by its rows."""

from operator import attrgetter
from typing import Literal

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
from quayplan.formulation.fixed import Origin, PinnedCall, WatchedCall
from quayplan.milp import Program, Solver, SolverOptions, Status, dot, total
from quayplan.milp.backend import Usage
from quayplan.milp.expression import IF_ADVICE
from quayplan.milp.program import elastic

_SECONDS, _CLEARLY = 30, 1e-4

_Pinned = Literal["nothing", "values", "zeros too"]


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
    found = _written(rule_set, rule, schedule, "nothing")
    for pinned in ("values", "zeros too"):
        if any(rule_set.choices.now or not fault.vessels for fault in found.violations):
            closer = _written(rule_set, rule, schedule, pinned)
            found = attrs.evolve(closer, read=found.read, usage=found.usage + closer.usage)
    if found.violations:
        return found
    if rule.truth_tests and rule.has_own_rows:
        _refuse_if_it_branches(rule_set, rule, found)
    refuse_negative(rule, found.charges)
    return found


def refuse_negative(rule: Rule, charges: list[Charge]) -> None:
    """Bounds rest on costs that are never negative."""
    if any(charge.amount < -1e-6 for charge in charges):
        raise PluginError(
            f"plugin {rule.name!r} adds a negative cost; charge for the opposite instead"
        )


def _refuse_if_it_branches(rule_set: RuleSet, rule: Rule, plain: Findings) -> None:
    """A variable is always true, so the rows must not differ where its value would be false."""
    pinned = _written(rule_set, rule, plain.schedule, "zeros too")
    one, two = (StageCosts.of(rule_set.instance, f.charges).expected.total for f in (plain, pinned))
    if pinned.violations or abs(one - two) > 1e-5 * (1 + abs(one)):
        raise PluginError(
            f"plugin {rule.name!r} uses `if` on a variable, which has no value yet. {IF_ADVICE}"
        )


def _breach(name: str, facts: list[Origin]) -> Violation:
    return Violation(
        name,
        vessels=tuple(sorted({call.vessel.id for call, _ in facts})),
        step=max((step for _, step in facts if step is not None), default=None),
    )


def _written(rule_set: RuleSet, rule: Rule, schedule: Schedule, pinned: _Pinned) -> Findings:
    formulation, zeros = Formulation(rule_set.choices), pinned == "zeros too"
    model, read, origins = formulation.model, {"start", "end", "departure"}, dict[int, Origin]()
    # Only once each decided value is a variable is a row without any about the past alone.
    formulation.facts = "named" if zeros else "plain"
    if pinned == "nothing":
        formulation.set_decided(schedule, lambda call: WatchedCall(call, read))
    else:
        formulation.set_decided(schedule, lambda call: PinnedCall(call, model, origins, zeros))
    rule.write_rows(formulation)
    # Every stage counts, so that even one of no probability is priced at its least.
    weights = [stage.probability or 1e-3 for stage in rule_set.instance.stages]
    model.objectives["cost"] = dot(weights, formulation.stage_costs())
    program = model.compile("cost")
    values, usage = _own_variables(rule_set, rule, program)
    broken = program.violated(values)
    violations = [_violation(formulation, int(row), values, origins) for row in broken]
    charges = [
        Charge(index, total([amount]).value(values), recovery, label)
        for index, stage in enumerate(formulation.stages)
        for amount, recovery, label in stage.costs
    ]
    breaches = [_breach(name, facts) for name, facts in model.breaches]
    return Findings(violations, charges, breaches, schedule, read, usage)


def _own_variables(rule_set: RuleSet, rule: Rule, program: Program) -> tuple[Amounts, Usage]:
    """Values for the variables that the rule made: the cheapest, or else the least wrong."""
    if np.array_equal(program.lower, program.upper):
        return program.lower, Usage()
    if (values := _by_bounds(program)) is not None:
        return values, Usage()
    options = SolverOptions(time_limit=_SECONDS, gap=0)
    with Solver(rule_set.backend) as solver:
        solution = solver.solve(program, options)
        if solution.status is Status.INFEASIBLE:
            free = attrs.evolve(program, cost=np.zeros(program.num_columns))
            solution = solver.solve(elastic(free, np.arange(program.num_rows), 1.0), options)
    if solution.values is None:
        raise SolverError(
            f"the rows of plugin {rule.name!r} could not be checked "
            f"({solution.warning or solution.status.value}); "
            "bound its variables, or give it check and price hooks"
        )
    return solution.values[: program.num_columns], solver.usage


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
    model = formulation.model
    row = model.row(index)
    amount = sum(factor * values[column] for column, factor in row.terms.items())
    side = f"at most {row.upper:g}" if amount > row.upper else f"at least {row.lower:g}"
    message = f"{row.name or 'a row'} comes to {amount:g} and must be {side}"
    columns = [column for column, factor in row.terms.items() if column in origins and factor]
    if row.terms and origins and not columns:
        # The row speaks through the rule's own variables: follow them to the calls.
        others = (model.row(other).terms for other in range(model.num_rows))
        tied = (terms for terms in others if terms.keys() & row.terms.keys())
        columns = [column for terms in tied for column in terms if column in origins]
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
