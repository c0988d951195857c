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
from quayplan.formulation.tracing.calls import Columns, SymbolicCall, Value, possible_steps
from quayplan.formulation.tracing.chains import Inequalities
from quayplan.formulation.tracing.rows import LINK, TERM, VARIABLE, Records, TracedRows, run_starts
from quayplan.formulation.tracing.variables import Untraceable, settle_variables
from quayplan.milp import Expression, Model

_MOST_COLUMNS = 6_000_000
_MANY_TERMS = 2_000_000
"""With the copies for the search and the bound, these take about a gigabyte."""
Trace = tuple[TracedRows, Flags]
"""A rule's rows, and the cranes that they let each vessel use."""
_REASON = (
    "it says more of first_crane than which cranes a ship may use in every step and stage, and "
    "cranes get their names only after the search; state it as data, with choices.reach, "
    "choices.crane_out or choices.steady"
)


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


def usable_cranes(traced: TracedRows, choices: Choices, stages: range) -> tuple[TracedRows, Flags]:
    """The other rows, and by vessel the cranes that those over `first_crane` leave it.

    Cranes get their names only after the search, which knows of them only what `Choices` can say.
    """
    vessels, terms = choices.sizes["vessel"], traced.terms
    may_use = np.ones((vessels, choices.sizes["crane"]), np.bool_)
    naming = traced.by_row(terms["row"], terms["value"] == Value.FIRST_CRANE) > 0
    if not naming.any():
        return traced, may_use
    named = traced.keeping(naming)
    terms, places = named.terms, np.zeros((len(named.upper), 2), np.int32)
    places[terms["row"]] = own = np.column_stack([terms["call"], terms["key"]])
    known = (Value.FIRST_CRANE, Value.WORKING, Value.CRANES, Value.GANG)
    is_local = np.array_equal(places[terms["row"]], own) and np.isin(terms["value"], known).all()
    if len(named.links) or not is_local or not choices.named:
        raise Untraceable(_REASON)
    patterns = _patterns(named.upper, terms, choices.sizes["gang"])
    for vessel in np.unique(places[:, 0] % vessels):
        its = places[:, 0] % vessels == vessel
        unique, kinds = np.unique(patterns[its], axis=0, return_inverse=True)
        steps = sum(len(possible_steps(choices, stage, vessel)) for stage in stages)
        if len(np.unique(np.column_stack([kinds, places[its]]), axis=0)) < steps * len(unique):
            raise Untraceable(_REASON)
        may_use[vessel] = _usable(choices, vessel, unique)
    return traced.keeping(~naming), may_use


def _patterns(upper: Records, terms: Records, sizes: int) -> Records:
    """By row: its excess for each size of gang from 0, and last the factor of `first_crane`."""
    patterns, gangs = np.zeros((len(upper), sizes + 1)), np.arange(sizes + 1)
    working, value = (gangs > 0) & (gangs < sizes), terms["value"][:, None]
    amounts = (value == Value.WORKING) * working + (value == Value.CRANES) * working * gangs
    amounts += (value == Value.GANG) * (gangs == terms["size"][:, None])
    amounts += (value == Value.FIRST_CRANE) * (gangs == sizes)
    np.add.at(patterns, terms["row"], amounts * terms["factor"][:, None])
    patterns[:, :-1] -= upper[:, None]
    return patterns


def _usable(choices: Choices, vessel: int, patterns: Records) -> Flags:
    ship, cranes = choices.instance.vessels[vessel], choices.sizes["crane"]

    def holds(first: int, size: int) -> bool:
        return bool(np.all(patterns[:, size] + patterns[:, -1] * (first + 1) <= 1e-7))

    sizes, usable = range(ship.min_cranes, ship.max_cranes + 1), np.zeros(cranes, np.bool_)
    blocks = {(at, size): holds(at, size) for size in sizes for at in range(cranes - size + 1)}
    for (first, size), allowed in blocks.items():
        usable[first : first + size] |= allowed
    # A call that is not being worked counts as beginning at crane 1.
    if not holds(0, 0) or any(usable[f : f + n].all() != ok for (f, n), ok in blocks.items()):
        raise Untraceable(_REASON)
    return usable
