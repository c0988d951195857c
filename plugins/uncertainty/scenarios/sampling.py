"""Draws scenarios from the distributions of a recipe."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from quayplan import limits
from quayplan.domain.instance import Instance, Realisation, Scenario, Vessel
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.plugins.uncertainty.scenarios.distributions import Delay, Factor, chance
from quayplan.plugins.uncertainty.scenarios.history import read_delays
from quayplan.plugins.uncertainty.scenarios.settings import Recipe, Shock, Variation, place
from quayplan.units import Offset

_DEFAULT_HOURS = (-2, 0, 6)
_DEFAULT_WORKLOAD = Factor(uniform=(0.9, 1.2))


class _Law(NamedTuple):
    delay: Delay | None
    workload: Factor | None


@attrs.frozen
class Sampler:
    instance: Instance
    laws: tuple[_Law, ...]
    """One for each vessel."""
    shocks: tuple[Shock, ...]
    words: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, instance: Instance, config: Config, recipe: Recipe) -> "Sampler":
        notes: list[str] = []

        def law(variation: Variation, otherwise: _Law) -> _Law:
            delay = variation.delay
            if variation.history:
                delay = read_delays(variation.history, instance, config, notes)
            return _Law(delay or otherwise.delay, variation.workload or otherwise.workload)

        common = law(recipe, _Law(None, None)) if recipe.has_distributions else _default(instance)
        laws: dict[str, _Law] = {}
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
            effect = _words(instance, _Law(shock.delay, shock.workload))
            parts.append(f"{shock.name} in {shock.probability * 100:.4g}% of scenarios: {effect}")
        words = ("" if recipe.has_distributions else "the defaults, ") + "; ".join(parts)
        by_vessel = tuple(laws.get(vessel.id, common) for vessel in instance.vessels)
        return cls(instance, by_vessel, recipe.shocks, words, tuple(notes))

    def draw(self, stream: str, seed: int, count: int) -> list[Scenario]:
        """Equally likely scenarios. Streams are independent, and a larger count only adds more."""
        return [
            Scenario(
                id=f"S{number:02}",
                probability=1 / count,
                vessels=dict(self._realisations((stream, seed, number))),
            )
            for number in range(1, count + 1)
        ]

    def _realisations(self, key: tuple[object, ...]) -> Iterator[tuple[str, Realisation]]:
        struck = [
            (shock, (*key, "shock", number))
            for number, shock in enumerate(self.shocks)
            if chance(key, "strikes", number) < shock.probability
        ]
        for vessel, law in zip(self.instance.vessels, self.laws, strict=True):
            delay, factor = _outcome(law, (*key, "vessel", vessel.id))
            for shock, shock_key in struck:
                if self._hits(shock, shock_key, vessel):
                    more, heavier = _outcome(_Law(shock.delay, shock.workload), shock_key)
                    delay, factor = delay + more, factor * heavier
            now = self.instance.now
            delay = 0 if vessel.alongside or (now and vessel.expected_start < now) else delay
            arrival = vessel.expected_start + math.floor(delay + 0.5)
            workload = vessel.workload if factor == 1 else round(vessel.workload * factor, 3)
            yield (
                vessel.id,
                Realisation(
                    arrival=min(max(arrival, min(now, vessel.expected_start)), int(limits.NUMBER)),
                    workload=min(workload, limits.NUMBER),
                ),
            )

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


def _default(instance: Instance) -> _Law:
    steps = (Offset(hours * 60 / instance.horizon.step_minutes) for hours in _DEFAULT_HOURS)
    return _Law(Delay(triangular=tuple(steps)), _DEFAULT_WORKLOAD)


def _period(instance: Instance, shock: Shock) -> range:
    return range(shock.start or 0, instance.horizon.steps if shock.end is None else shock.end)


def _outcome(law: _Law, key: tuple[object, ...]) -> tuple[float, float]:
    delay = law.delay.quantile(chance(key, "delay")) if law.delay else 0.0
    factor = law.workload.quantile(chance(key, "workload")) if law.workload else 1.0
    return delay, max(factor, 0.0)


def _words(instance: Instance, law: _Law) -> str:
    hours = instance.horizon.step_minutes / 60
    parts = [f"delay {law.delay.words(hours, ' h')}"] if law.delay else []
    parts += [f"workload times {law.workload.words()}"] if law.workload else []
    return " and ".join(parts) or "as expected"
