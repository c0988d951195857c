"""The past is history: no rule binds it, and it binds what is still to be planned."""

from collections.abc import Mapping

import numpy as np

from quayplan.domain.choices import FIELDS, PRICES, UNLIMITED, Choices
from quayplan.domain.work import steps_for

RULE = "history"
_OF_BERTHING = ("earliest_start", "latest_start", "may_start", "may_berth")
_PRICES_OF_BERTHING = ("start_cost", "baseline_start_cost", "baseline_position_cost")
_LIMITS_OF_A_SHIP = [n for n, field in FIELDS.items() if "vessel" in field.axes and n not in PRICES]


def waive(rule: str, part: Choices, begun: Mapping[int, int], now: int) -> None:
    """Take out of one rule's data all about what has happened, and about excused ships."""
    instance = part.instance
    for vessel, position in begun.items():
        ship = instance.vessels[vessel]
        # What is left of its time before work becomes a pause, unless it has been worked.
        past = None if ship.past_unknown else ship.berthed
        if "before_work" in part.given and past and not past.gangs:
            part.pace[vessel, now : max(past.start + part.before_work[vessel], now)] = 0
        fields = ["before_work", "waiting_rate", "earliness_rate"]
        fields += [*_OF_BERTHING, *_PRICES_OF_BERTHING]
        # Without a record of its past, nobody knows what is left of its longest bay.
        fields += ["longest_bay"] * ship.past_unknown
        if ship.stays_until and "closed" in part.given:
            part.closed[: ship.stays_until, position : position + ship.length] = False
        if rule in ship.excused:
            fields += _LIMITS_OF_A_SHIP
        for name in part.given.keys() & fields:
            field = FIELDS[name]
            np.moveaxis(part.given[name], field.axes.index("vessel"), 0)[vessel] = field.blank
    for name in part.given.keys() & {"closed", "crane_out"}:
        part.given[name][:now] = False
    if "crane_limit" in part.given:
        limits = part.crane_limit[:now]
        limits[:] = np.maximum(limits, instance.terminal.cranes)
    excused = {vessel for vessel in begun if rule in instance.vessels[vessel].excused}
    if part.uses("precedence"):
        part.precedence = [link for link in part.precedence if excused.isdisjoint(link[:2])]


def settle(facts: Choices, rules: Choices) -> None:
    """Write what has happened into `facts`. `rules` holds the data of all the rules."""
    instance, now = facts.instance, rules.now
    facts.earliest_start[:] = now
    taken = np.zeros(facts.sizes["section"], np.bool_)
    for vessel, position in rules.begun.items():
        taken[position : position + instance.vessels[vessel].length] = True
        facts.latest_start[:, vessel] = now
        facts.may_berth[vessel] = np.arange(facts.sizes["section"]) == position
        if until := instance.vessels[vessel].stays_until:
            facts.may_leave[vessel, : max(until - _shortest_call(rules) + 1, 0)] = False
        if rules.steady[vessel]:
            _keep_block(facts, rules, vessel)
    for gone in instance.sailed:
        call, right = gone.call, gone.call.position + gone.vessel.length
        if rules.exclusive and now < (free := call.departure + rules.gap):
            facts.closed[now:free, call.position : right] |= ~taken[call.position : right]
        for name in gone.followers.keys() & instance.index.keys():
            first = min(call.departure + gone.followers[name], UNLIMITED)
            facts.may_leave[instance.index[name], : max(first, 0)] = False


def _shortest_call(rules: Choices) -> int:
    """Quay that is closed but for one ship must not fall free for long enough to take another."""
    coming = [v for v in range(rules.sizes["vessel"]) if v not in rules.begun]
    terminal, ships = rules.instance.terminal, rules.instance.vessels
    steps = [
        steps_for(terminal, rules.required_work[:, v].min(), ships[v].max_cranes) for v in coming
    ]
    return min(steps, default=UNLIMITED)


def _keep_block(facts: Choices, rules: Choices, vessel: int) -> None:
    """A steady gang keeps its cranes for the rest of the stay, unless one of them goes out."""
    ship, now = facts.instance.vessels[vessel], rules.now
    past = ship.berthed
    assert past is not None
    blocks = [b for b in zip(past.first_crane or (), past.cranes, strict=False) if b[1]]
    first, gang = blocks[-1] if blocks else (0, 0)
    if not ship.min_cranes <= gang <= ship.max_cranes:
        return
    block = slice(first - 1, first - 1 + gang)
    if not rules.crane_out[now:, block].any():
        facts.gangs[vessel, now + np.flatnonzero(rules.paces[vessel, now:])[:1]] = gang
        facts.may_use[vessel] = False
        facts.may_use[vessel, block] = True
