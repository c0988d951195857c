"""How plans fared in scenarios that they never saw, and the file that holds it."""

from collections.abc import Mapping

import attrs

from quayplan import fields, files, forms
from quayplan.errors import InputError
from quayplan.structure import structure, unstructure

FORMAT = "quayplan-evaluation/1"
PERCENTILES = (5, 25, 50, 75, 90, 95, 99)
CONFIDENCE = 0.95
_HUGE = 1e30


@attrs.frozen(kw_only=True)
class Estimate:
    """A mean, and its confidence interval. One scenario gives no interval."""

    mean: float = fields.number(-_HUGE, _HUGE)
    low: float | None = fields.number(-_HUGE, _HUGE, default=None)
    high: float | None = fields.number(-_HUGE, _HUGE, default=None)


@attrs.frozen(kw_only=True)
class VesselRisk:
    late: float = fields.number(0, 1)
    """The chance of leaving after `expected_end`."""
    lateness: float = fields.number()
    """The mean number of steps past `expected_end`, with 0 for leaving on time."""
    waiting: float = fields.number()
    """The mean number of steps from arrival to berthing."""


@attrs.frozen(kw_only=True)
class Appraisal:
    """One plan. The statistics are over the recovered scenarios, and None or empty without any."""

    name: str = fields.text()
    baseline: float = fields.number(-_HUGE, _HUGE)
    """The baseline's own cost, which is part of every total."""
    total: Estimate | None = None
    scenarios: Estimate | None = None
    recovery: Estimate | None = None
    percentiles: Mapping[str, float] = attrs.field(
        factory=dict, converter=fields.frozen, hash=False
    )
    """Of the total, under keys such as "95"."""
    vessels: Mapping[str, VesselRisk] = attrs.field(
        factory=dict, converter=fields.frozen, hash=False
    )
    impossible: tuple[int, ...] = fields.wholes(default=())
    """Scenarios, as places in `totals`, that are proven to have no recovery."""
    unrecovered: tuple[int, ...] = fields.wholes(default=())
    """Those in which the method found none, though one may exist."""
    unfinished: tuple[int, ...] = fields.wholes(default=())
    """Those for which the time ran out. They say nothing about the plan."""
    totals: tuple[float | None, ...] = ()
    """The total in each scenario; None where it was not recovered."""

    def __attrs_post_init__(self) -> None:
        if any(abs(total) > _HUGE for total in self.recovered):
            raise InputError(f"totals must be at most {_HUGE:g}; evaluate the plan again")

    @property
    def recovered(self) -> tuple[float, ...]:
        return tuple(total for total in self.totals if total is not None)


@attrs.frozen(kw_only=True)
class Difference:
    """The first plan's total less the second's, scenario by scenario: below 0, the first wins."""

    total: Estimate
    share: Estimate | None = None
    """The same as a share of the second plan's mean total, unless that is 0."""
    pairs: int = fields.whole(1)
    """The scenarios in which both plans were recovered."""
    first_cheaper: int = fields.whole()
    second_cheaper: int = fields.whole()


@attrs.frozen(kw_only=True)
class Evaluation:
    instance: str = fields.text(default="")
    """The instance's name."""
    step_minutes: int = fields.whole(1, default=60)
    count: int = fields.whole(1)
    """The number of scenarios drawn. All are equally likely, and all plans meet the same ones."""
    seed: int = fields.whole(0, 2**63 - 1, default=0)
    confidence: float = fields.number(0, 1, default=CONFIDENCE)
    drawn_from: str = fields.text(default="")
    """The distributions, in words."""
    plans: tuple[Appraisal, ...]
    """One plan, or two that are compared."""
    difference: Difference | None = None
    warnings: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        if len(self.plans) not in (1, 2):
            raise InputError(f"plans must hold one plan or two, not {len(self.plans)}")
        if self.difference and len(self.plans) == 1:
            raise InputError("difference needs two plans; remove it, or evaluate them again")
        if len({frozenset(plan.vessels) for plan in self.plans if plan.vessels}) > 1:
            raise InputError("the two plans differ in their vessels; evaluate them again")
        for plan in self.plans:
            if len(plan.totals) != self.count:
                raise InputError(
                    f"{plan.name}: totals has {len(plan.totals)} entries for {self.count} scenarios"
                )

    def __str__(self) -> str:
        from quayplan.plugins.uncertainty.evaluating.summary import summary

        return summary(self)


def read_evaluation(path: files.StrPath) -> Evaluation:
    return structure(forms.body(files.read_json(path), FORMAT, str(path)), Evaluation, str(path))


def write_evaluation(evaluation: Evaluation, path: files.StrPath) -> None:
    files.write_file(path, forms.to_json({"format": FORMAT, **unstructure(evaluation)}))
