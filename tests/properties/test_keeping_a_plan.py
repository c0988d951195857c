"""A plan is kept alive through edits, their opposites, news, and moves of now and of step 0."""

from datetime import datetime, timedelta
from random import Random

import attrs
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

import quayplan
from quayplan.domain.past import whole_call
from quayplan.revising.steady import least_saving
from quayplan.solving import explanation
from quayplan.testing.strategies import add_rules, draw_small
from tests.row_rules import RandomRule

QUICK = {"threads": 1, "iterations": 1500, "time_limit": 600}
STANDING = [
    *("berth_gap", "crane_reach", "gang_changes", "labour", "movements", "moving"),
    *("precedence", "tides", "distance", "earliness", "steady_gangs", "transshipment"),
    *("port_stay", "stoppages", "longest_bay"),
]
seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True)
def _brief_refusals(monkeypatch):
    monkeypatch.setattr(explanation, "_MOST_SECONDS", 0)


def in_dates(instance, plan):
    """Each ship's berth in metres, berthing and departure, read with no help from the product."""
    start, step = instance.horizon.start, timedelta(minutes=instance.horizon.step_minutes)
    calls = {v.id: whole_call(v, plan.baseline[v.id]) for v in instance.vessels}
    calls |= {gone.vessel.id: gone.call for gone in instance.sailed}
    return {
        name: (
            c.position * instance.terminal.section_metres,
            start + c.start * step,
            start + c.departure * step,
        )
        for name, c in calls.items()
    }


def with_vessel(instance, vessel, **changes):
    vessels = [attrs.evolve(v, **changes) if v is vessel else v for v in instance.vessels]
    return attrs.evolve(instance, vessels=vessels)


def with_entry(instance, name, entry):
    rules = {**instance.rules, name: [*instance.rules.get(name, ()), entry]}
    return attrs.evolve(instance, rules=rules)


class KeepingAPlan(RuleBasedStateMachine):
    plan = None

    @initialize(seed=seeds, drawn=st.booleans())
    def plan_the_week(self, seed, drawn):
        random = Random(seed)
        week = draw_small(random)
        horizon = attrs.evolve(
            week.horizon, start=datetime(2027, 3, 15), extension=24, cyclic=False
        )
        week = attrs.evolve(week, terminal=attrs.evolve(week.terminal, section_metres=10))
        vessels = [attrs.evolve(v, latest_end=horizon.total_steps) for v in week.vessels]
        week = attrs.evolve(week, horizon=horizon, vessels=vessels)
        tries = [add_rules(random, week, random.sample(STANDING, n)) for n in (2, 1, 0)]
        for plugins in ({"drawn": RandomRule(seed, buffered=False)} if drawn else {}, {}):
            self.config = quayplan.Config(plugins=plugins)
            for instance in tries:
                self.instance = instance
                limits = QUICK | {"method": "search"}
                try:
                    self.plan = quayplan.solve(self.instance, self.config, **limits).plan
                except quayplan.InputError:  # the search cannot follow these rows
                    break
                if self.plan:
                    return
        raise AssertionError("a week without rules has no plan")

    def revise(self, instance, now=None, before=True, eases=False):
        """Returns whether the change was made."""
        old, plan = self.instance, self.plan
        result = quayplan.revise(
            instance, plan, now, self.config, before=old if before else None, **QUICK
        )
        if result.plan is None:
            assert not eases, result.reason
            assert result.refusal.text
            return False
        assert quayplan.check(result.instance, result.plan, self.config) == ()
        was, is_now = in_dates(old, plan), in_dates(result.instance, result.plan)
        differing = {name for name in was | is_now if was.get(name) != is_now.get(name)}
        assert {change.vessel for change in result.changes} == differing
        assert all(result.why_changed[name] for name in differing)
        self.reasons_are_true(result)
        moment = result.instance.horizon.moment(result.instance.now)
        for name, (metres, berths, leaves) in was.items():
            if berths < moment:
                assert is_now[name][:2] == (metres, berths)
                assert leaves > moment or is_now[name][2] == leaves
            elif name in is_now:
                assert is_now[name][1] >= moment
        if eases:
            assert result.plan.cost.total <= plan.cost.total + 1e-6
        self.instance, self.plan = result.instance, result.plan
        return True

    def reasons_are_true(self, result):
        vessels = {vessel.id: vessel for vessel in result.instance.vessels}
        gap = result.instance.rules.get("berth_gap", {}).get("steps", 0)
        for name, old, new in result.changes:
            for cause in result.causes[name]:
                if cause.kind == "quay":
                    for other in set(cause.vessels) & vessels.keys():
                        call = result.plan.baseline[other]
                        assert any(
                            call.start < own.departure + gap and own.start < call.departure + gap
                            for own in (old, new)
                        )
                        assert call.position < old.position + vessels[name].length
                        assert old.position < call.position + vessels[other].length
                if "cuts its waiting" in cause.text:
                    assert vessels[name].delay(*new.slot[1:]) < vessels[name].delay(*old.slot[1:])

    def a_ship(self, random, to_come=False):
        ships = [v for v in self.instance.vessels if not (to_come and v.alongside)]
        return random.choice(ships) if ships else None

    @rule(
        seed=seeds,
        kind=st.sampled_from(["closures", "crane_outages", "pins", "work"]),
        known=st.booleans(),
    )
    def tighten_and_take_it_back(self, seed, kind, known):
        random, old, cost = Random(seed), self.instance, self.plan.cost.total
        if (ship := self.a_ship(random, to_come=kind == "pins")) is None:
            return
        call = (calls := self.plan.baseline)[ship.id]
        period = {"start": call.start + random.randint(0, 2)}
        period["end"] = period["start"] + random.randint(1, 3)
        entry = {
            "closures": period
            | {"from_section": call.position, "to_section": call.position + ship.length},
            "crane_outages": period | {"crane": call.first_crane[0]},
            "pins": {"vessel": ship.id, "start": period["start"] + 1},
        }
        if kind == "work":
            edited = with_vessel(old, ship, workload=ship.workload * 1.3 + 1)
        else:
            edited = with_entry(old, kind, entry[kind])
        tabled = kind == "work" and "handling_steps" in ship.extra
        if self.revise(edited, before=known):
            pairs = (zip(c.slot, self.plan.baseline[n].slot, strict=True) for n, c in calls.items())
            changes = sum(one != two for pair in pairs for one, two in pair)
            # A ship alongside that was short of cranes must have its least again.
            short = kind == "crane_outages" and any(v.alongside for v in old.vessels)
            assert self.revise(old, before=known, eases=not (tabled or short))
            # A change that is taken back is a change too, and must pay as each other does.
            price = changes * least_saving(old, self.config.solve)
            assert self.plan.cost.total <= cost * 1.05 + price, (cost, self.plan.cost.total, price)

    @rule(seed=seeds)
    def lighten_a_ship(self, seed):
        ship = self.a_ship(Random(seed))
        if ship and "handling_steps" not in ship.extra:
            self.revise(with_vessel(self.instance, ship, workload=ship.workload / 3), eases=True)

    @rule(seed=seeds, shift=st.integers(-2, 4), known=st.booleans())
    def hear_of_a_new_eta(self, seed, shift, known):
        if ship := self.a_ship(Random(seed), to_come=True):
            times = ("earliest_start", "expected_start", "expected_end")
            moved = {name: getattr(ship, name) + shift for name in times}
            self.revise(with_vessel(self.instance, ship, **moved), before=known)

    @rule(steps=st.integers(1, 3), known=st.booleans())
    def let_time_pass(self, steps, known):
        self.revise(self.instance, self.instance.now + steps, before=known)

    # Drawn rows name steps, so for them another step 0 is another rule.
    @precondition(lambda self: not self.config.plugins and not self.instance.rules)
    @rule(steps=st.integers(1, 30))
    def begin_the_horizon_earlier(self, steps):
        old = self.instance

        def later(item, *names):
            values = {name: getattr(item, name) for name in names}
            return attrs.evolve(item, **{n: v + steps for n, v in values.items() if v is not None})

        def ship(vessel):
            vessel = later(vessel, "earliest_start", "expected_start", "expected_end", "latest_end")
            return attrs.evolve(vessel, berthed=vessel.berthed and later(vessel.berthed, "start"))

        horizon = later(old.horizon, "steps", "now")
        instance = attrs.evolve(
            old,
            horizon=attrs.evolve(horizon, start=horizon.start - timedelta(hours=steps)),
            vessels=map(ship, old.vessels),
            scenarios=[
                attrs.evolve(s, vessels={n: later(r, "arrival") for n, r in s.vessels.items()})
                for s in old.scenarios
            ],
            sailed=tuple(
                attrs.evolve(
                    gone, vessel=ship(gone.vessel), call=later(gone.call, "start", "leave")
                )
                for gone in old.sailed
            ),
        )
        was = in_dates(old, self.plan)
        result = quayplan.revise(instance, self.plan, steady_saving=1e7, **QUICK)
        assert (result.changes, in_dates(instance, result.plan)) == ((), was)
        self.instance, self.plan = instance, result.plan


TestKeepingAPlan = KeepingAPlan.TestCase
TestKeepingAPlan.settings = settings(
    max_examples=settings().max_examples // 2, stateful_step_count=6
)
