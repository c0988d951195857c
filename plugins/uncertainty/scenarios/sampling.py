"""Draws scenarios from the distributions of a recipe."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import attrs

from quayplan import Config, InputError, Instance, Realisation, Scenario, Vessel, limits
from quayplan.plugins.uncertainty.scenarios.distributions import (
    ByLead,
    Delay,
    Factor,
    chance,
    stratified,
)
from quayplan.plugins.uncertainty.scenarios.history import read_delays
from quayplan.plugins.uncertainty.scenarios.settings import Recipe, Shock, Variation, place
from quayplan.units import Offset

_DEFAULT_HOURS = (-2, 0, 6)
_DEFAULT_WORKLOAD = Factor(uniform=(0.9, 1.2))


class Law(NamedTuple):
    delay: Delay | ByLead | None
    workload: Factor | None

    def delay_at(self, share: float, lead: float) -> float:
        """This quantile of the delay of a ship that is expected in so many steps."""
        if isinstance(self.delay, ByLead):
            return self.delay.quantile(share, lead)
        return self.delay.quantile(share) if self.delay else 0.0


_Chances = Callable[..., float]


@attrs.frozen
class Sampler:
    instance: Instance
    laws: Mapping[str, Law]
    """By vessel."""
    common: Law
    """That of a vessel in no class."""
    shocks: tuple[Shock, ...]
    words: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, instance: Instance, config: Config, recipe: Recipe) -> "Sampler":
        notes: list[str] = []

        def law(variation: Variation, otherwise: Law) -> Law:
            delay = ByLead(variation.leads) if variation.leads else variation.delay
            if variation.history:
                delay = read_delays(variation.history, instance, config, notes)
            return Law(delay or otherwise.delay, variation.workload or otherwise.workload)

        common = law(recipe, Law(None, None)) if recipe.has_distributions else _default(instance)
        laws: dict[str, Law] = {}
        parts = []
        for number, kind in enumerate(recipe.classes, 1):
            own, name = law(kind, common), kind.name or f"class {number}"
            members = [v.id for v in instance.vessels if v.id not in laws and kind.holds(v)]
            laws |= dict.fromkeys(members, own)
            parts.append(f"{name} ({len(members)} of the vessels): {_words(instance, own)}")
        if len(laws) < len(instance.vessels) or not parts:
            parts.append(("other vessels: " if parts else "") + _words(instance, common))
        for shock in recipe.shocks:
            if not _period(instance, shock):
                raise InputError(f"{place(config)}: {shock.name}: end must come after start")
            effect = _words(instance, Law(shock.delay, shock.workload))
            parts.append(f"{shock.name} in {shock.probability * 100:.4g}% of scenarios: {effect}")
        words = ("" if recipe.has_distributions else "the defaults, ") + "; ".join(parts)
        by_vessel = {vessel.id: laws.get(vessel.id, common) for vessel in instance.vessels}
        return cls(instance, by_vessel, common, recipe.shocks, words, tuple(notes))

    def only(self, names: Collection[str], instance: Instance | None = None) -> "Sampler":
        """For these vessels alone, as `instance` now expects them."""
        instance = instance or self.instance
        vessels = [vessel for vessel in instance.vessels if vessel.id in names]
        return attrs.evolve(self, instance=attrs.evolve(instance, vessels=vessels, scenarios=()))

    def draw(self, stream: str, seed: int, count: int, spread: bool = False) -> list[Scenario]:
        """Equally likely scenarios. Streams are independent, and a larger count only adds more.

        With `spread` they are a Latin hypercube, which shows each vessel's whole range in few.
        """

        def own(number: int) -> _Chances:
            if spread:
                return lambda *key: stratified(number - 1, count, stream, seed, *key)
            return lambda name, what: chance((stream, seed, number, "vessel", name), what)

        return [
            Scenario(
                id=f"S{number:02}",
                probability=1 / count,
                vessels=dict(self.realisations((stream, seed, number), own(number))),
            )
            for number in range(1, count + 1)
        ]

    def realisations(
        self, key: tuple[object, ...], own: _Chances
    ) -> Iterator[tuple[str, Realisation]]:
        """`own(id, "delay")` and `own(id, "workload")` are each vessel's chances."""
        struck = [
            (shock, (*key, "shock", number))
            for number, shock in enumerate(self.shocks)
            if chance(key, "strikes", number) < shock.probability
        ]
        now = self.instance.now
        for vessel in self.instance.vessels:
            lead = vessel.expected_start - now
            delay, factor = _outcome(self.laws[vessel.id], partial(own, vessel.id), lead)
            for shock, shock_key in struck:
                if self._hits(shock, shock_key, vessel):
                    law = Law(shock.delay, shock.workload)
                    more, heavier = _outcome(law, partial(chance, shock_key), lead)
                    delay, factor = delay + more, factor * heavier
            delay = 0 if vessel.alongside or (now and vessel.expected_start < now) else delay
            arrival = vessel.expected_start + math.floor(delay + 0.5)
            workload = vessel.workload if factor == 1 else round(vessel.workload * factor, 3)
            arrival = min(max(arrival, min(now, vessel.expected_start)), int(limits.NUMBER))
            yield vessel.id, Realisation(arrival=arrival, workload=min(workload, limits.NUMBER))

    def _hits(self, shock: Shock, key: tuple[object, ...], vessel: Vessel) -> bool:
        if shock.vessels is not None and vessel.id not in shock.vessels:
            return False
        period, horizon = _period(self.instance, shock), self.instance.horizon
        if shock.lasting is not None:
            begins = period[int(chance(key, "begins") * len(period))]
            period = range(begins, begins + shock.lasting)
        elif shock.start is None and shock.end is None:
            return True
        since = vessel.expected_start - period.start
        return 0 <= (since % horizon.steps if horizon.cyclic else since) < len(period)


def _default(instance: Instance) -> Law:
    steps = (Offset(hours * 60 / instance.horizon.step_minutes) for hours in _DEFAULT_HOURS)
    return Law(Delay(triangular=tuple(steps)), _DEFAULT_WORKLOAD)


def _period(instance: Instance, shock: Shock) -> range:
    return range(shock.start or 0, instance.horizon.steps if shock.end is None else shock.end)


def _outcome(law: Law, chances: _Chances, lead: int) -> tuple[float, float]:
    factor = law.workload.quantile(chances("workload")) if law.workload else 1.0
    return law.delay_at(chances("delay"), lead), max(factor, 0.0)


def _words(instance: Instance, law: Law) -> str:
    hours = instance.horizon.step_minutes / 60
    parts = [f"delay {law.delay.words(hours, ' h')}"] if law.delay else []
    parts += [f"workload times {law.workload.words()}"] if law.workload else []
    return " and ".join(parts) or "as expected"
