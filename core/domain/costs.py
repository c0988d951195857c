"""A schedule's costs, stage by stage."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Cost


class Charge(NamedTuple):
    """An amount that falls due in one stage, before the stage's probability is applied."""

    stage: int
    amount: float
    recovery: bool = False
    label: str = ""
    """Names a part of the rule's cost, in `Plan.cost_by_label`."""


@attrs.frozen
class StageCosts:
    """By stage, the baseline first: what it costs by itself, and what recovering costs on top."""

    probabilities: tuple[float, ...]
    own: tuple[float, ...]
    recovery: tuple[float, ...]

    @classmethod
    def of(cls, instance: Instance, charges: Iterable[Charge]) -> "StageCosts":
        own, recovery = [0.0] * len(instance.stages), [0.0] * len(instance.stages)
        for charge in charges:
            part = recovery if charge.recovery and charge.stage > 0 else own
            part[charge.stage] += float(charge.amount)
        probabilities = tuple(stage.probability for stage in instance.stages)
        return cls(probabilities, tuple(own), tuple(recovery))

    @property
    def by_scenario(self) -> tuple[float, ...]:
        """Each scenario's own cost and recovery together."""
        return tuple(a + b for a, b in zip(self.own[1:], self.recovery[1:], strict=True))

    @property
    def expected(self) -> Cost:
        def mean(amounts: tuple[float, ...]) -> float:
            return sum(p * a for p, a in zip(self.probabilities[1:], amounts[1:], strict=True))

        baseline, recovery, scenarios = self.own[0], mean(self.recovery), mean(self.own)
        # Nine places drop the noise of summing and nothing that a proof could tell apart.
        return Cost(
            total=round(baseline + recovery + scenarios, 9),
            baseline=round(baseline, 9),
            recovery=round(recovery, 9),
            scenarios=round(scenarios, 9),
        )
