"""From a rule's `add_rows` to its traced rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from quayplan.domain.choices import Amounts, Choices, Counts, Flags
from quayplan.domain.plan import Call
from quayplan.formulation.builder import Formulation
from quayplan.formulation.domain import ranks
from quayplan.formulation.fixed import FixedCall
from quayplan.formulation.tracing.calls import Columns, SymbolicCall, Value
from quayplan.formulation.tracing.chains import Inequalities
from quayplan.formulation.tracing.names import usable_cranes
from quayplan.formulation.tracing.rows import LINK, TERM, VARIABLE, Records, TracedRows, run_starts
from quayplan.formulation.tracing.variables import Untraceable, settle_variables
from quayplan.milp import Expression, Model

_MOST_COLUMNS = 6_000_000
_MANY_TERMS = 2_000_000
"""With the copies for the search and the bound, these take about a gigabyte."""
Trace = tuple[TracedRows, Flags]
"""A rule's rows, and the cranes that they let each vessel use."""


def trace(
    choices: Choices,
    write_rows: Callable[[Formulation], None],
    baseline: Sequence[Call] | None = None,
    watch: Callable[[], None] = lambda: None,
    warn: Callable[[], None] = lambda: None,
) -> Trace:
    """Raises `Untraceable` for rows that the search cannot follow.

    `warn` is called while the rows are still being written, once they will take gigabytes.
    """

    def watch_size() -> None:
        watch()
        if formulation.model.num_terms > _MANY_TERMS:
            warn()
        if formulation.model.num_columns > _MOST_COLUMNS:
            raise Untraceable(
                "it has too many rows to keep; write rows only for the steps in which it can bind"
            )

    formulation, instance = Formulation(choices, watch_size), choices.instance
    model, columns = formulation.model, list[Columns]()
    formulation.set_calls(
        [
            FixedCall(instance, 0, vessel, baseline[vessel])
            if baseline is not None and stage == 0
            else SymbolicCall(model, choices, (stage, vessel), columns)
            for vessel in range(len(instance.vessels))
        ]
        for stage in range(len(instance.stages))
    )
    write_rows(formulation)
    costs = formulation.stage_costs()
    charged = _charge_variables(model, costs, _meanings(columns, model.num_columns))
    program, constant = model.compile(), np.array([cost.constant for cost in costs])
    meanings, payers = _meanings(columns, model.num_columns), np.zeros(model.num_columns, int)
    paid = np.array(list(charged), int)
    payers[paid], program.cost[paid] = np.reshape([*charged.values()], (-1, 2)).T
    rows = Inequalities(program, meanings["call"] < 0)
    ways = rows.columns["way"][rows.columns["own"] > 0]
    traced = settle_variables(TracedRows(*_as_arrays(rows, meanings, payers), constant), ways)
    if (traced.terms["factor"][traced.terms["value"] == Value.BUFFER_CRANES] < 0).any():
        raise Untraceable(
            "it demands or rewards buffer cranes, which are shared out only after the search; "
            "to keep cranes spare, limit the cranes at work"
        )
    return usable_cranes(traced, choices, range(baseline is not None, len(instance.stages)))


def _meanings(columns: list[Columns], count: int) -> Records:
    """What each column stands for. A variable of the rule's own has the call -1."""
    meanings = np.zeros(count, TERM)
    meanings["call"] = -1
    runs = np.array([(c.first, len(c.keys), c.keys.start, *c[2:]) for c in columns], np.int64)
    firsts, lengths, keys, *others = runs.reshape(-1, 6).T
    places = np.repeat(firsts, lengths) + ranks(lengths)
    meanings["key"][places] = np.repeat(keys, lengths) + ranks(lengths)
    for name, values in zip(("call", "value", "size"), others, strict=True):
        meanings[name][places] = np.repeat(values, lengths)
    return meanings


def _charge_variables(
    model: Model, costs: list[Expression], meanings: Records
) -> dict[int, tuple[int, float]]:
    """Put every cost on a variable that only one stage pays for; returns its stage and price."""
    calls, charged = meanings["call"].tolist(), {}
    payers = Counter(column for cost in costs for column, price in cost.terms.items() if price)
    for stage, cost in enumerate(costs):
        by_call: dict[int, dict[int, float]] = defaultdict(dict)
        for column, price in cost.terms.items():
            if price and calls[column] < 0 and payers[column] == 1:
                charged[column] = stage, price
            elif price:
                by_call[calls[column]][column] = price
        for terms in by_call.values():
            amount = model.continuous(-inf)
            model.add(Expression(terms) <= amount)
            charged[amount.index] = stage, 1.0
    return charged


def _as_arrays(
    system: Inequalities, meanings: Records, payers: Counts
) -> tuple[Amounts, Records, Records, Records]:
    matrix, rows, upper = system.matrix, system.rows, system.upper
    is_own = system.columns["own"] > 0
    numbers, own = np.cumsum(is_own) - 1, is_own[matrix.indices]

    links = np.zeros(own.sum(), LINK)
    links["row"], links["variable"] = rows[own], numbers[matrix.indices[own]]
    links["factor"] = matrix.data[own]
    variables = np.zeros(is_own.sum(), VARIABLE)
    for name in ("integer", "lower", "upper", "cost"):
        variables[name] = system.columns[name][is_own]
    variables["stage"] = payers[system.columns["source"][is_own]]

    columns = matrix.indices[~own]
    terms = meanings[columns]
    terms["row"], terms["factor"] = rows[~own], matrix.data[~own]
    ends = [terms["factor"] * system.columns[name][columns] for name in ("lower", "upper")]
    terms["least"], terms["most"] = np.minimum(*ends), np.maximum(*ends)
    _count_one_of_each(terms)
    return upper, terms, links, variables


def _count_one_of_each(terms: Records) -> None:
    """A call has one position, start and leave, so only one such term of a row can count."""
    single = np.flatnonzero(
        (terms["value"] >= Value.AT_POSITION) & (terms["value"] <= Value.LEAVES_AT)
    )
    firsts = run_starts(*(terms[name][single] for name in ("row", "call", "value")))
    for name, extreme in (("least", np.minimum), ("most", np.maximum)):
        ends = extreme.reduceat(terms[name][single], firsts)
        terms[name][single] = 0
        terms[name][single[firsts]] = ends
