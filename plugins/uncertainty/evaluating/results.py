"""How plans fared in scenarios that they never saw: as a file, and as text for people."""

import math
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from quayplan import Instance, Plan, fields
from quayplan.domain import display
from quayplan.domain.table import Column, Kind, Meter, Table
from quayplan.domain.words import printable
from quayplan.errors import InputError, located
from quayplan.files import disk, forms
from quayplan.files.plain_data import structure, unstructure

_HUGE = 1e30
FORMAT = "quayplan-evaluation/1"
CONFIDENCE = 0.95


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
    percentiles: Mapping[str, float] = fields.table()
    """Of the total, under keys such as "95"."""
    vessels: Mapping[str, VesselRisk] = fields.table()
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

    def risks(self, instance: Instance) -> Table:
        """Its vessels, with those most at risk first."""
        risks = self.vessels
        chance = Kind(lambda late: Meter(f"{late:.0%}", late, warns=True))
        columns = [
            Column("Vessel", instance.label),
            Column("Chance of leaving late", lambda name: risks[name].late, chance),
            Column("Mean lateness", lambda name: display.span(instance, risks[name].lateness)),
            Column("Mean wait", lambda name: display.span(instance, risks[name].waiting)),
        ]
        return Table.of(sorted(risks, key=lambda n: (-risks[n].late, -risks[n].lateness)), columns)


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


def estimate(sample: ArrayLike) -> Estimate:
    """The mean, with Student's interval."""
    from scipy.special import stdtrit

    values = np.asarray(sample, dtype=float)
    mean, count = float(values.mean()), len(values)
    if count < 2:
        return Estimate(mean=round(mean, 9))
    error = float(values.std(ddof=1)) / math.sqrt(count)
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
    return Estimate(mean=round(mean, 9), low=round(mean - half, 9), high=round(mean + half, 9))


def difference(first: ArrayLike, second: ArrayLike) -> Difference:
    """Of two samples that are paired."""
    ours, theirs = np.asarray(first, float), np.asarray(second, float)
    gaps, share = ours - theirs, None
    if (scale := theirs.mean()) > 0:
        # The delta method: the second plan's mean is an estimate too.
        ratio = gaps.mean() / scale
        share = estimate(ratio + (gaps - ratio * theirs) / scale)
    return Difference(
        total=estimate(gaps),
        share=share,
        pairs=len(gaps),
        first_cheaper=int((gaps < -1e-6).sum()),
        second_cheaper=int((gaps > 1e-6).sum()),
    )


@attrs.frozen(kw_only=True)
class Evaluation:
    """How one plan, or two, fared in fresh scenarios. `print` shows its tables."""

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
        title = f"{self.instance}: " if self.instance else ""
        title += f"{self.count} fresh scenarios, seed {self.seed}"
        parts = [printable(title), _vessels(self), str(self.costs())]
        return "\n\n".join(filter(None, [*parts, *map(printable, self.remarks())]))

    def costs(self) -> Table:
        """A column for each plan."""
        return Table.plain(("", *(plan.name for plan in self.plans)), _cost_rows(self))

    def remarks(self) -> list[str]:
        """What the figures leave out, and which of two plans is cheaper."""
        return [*_caveats(self), *_verdict(self)]

    def appraisal_of(self, plan: Plan, source: str = "") -> Appraisal:
        """The part that is about this plan, going by its vessels and cost."""
        for appraisal in self.plans:
            same = math.isclose(appraisal.baseline, plan.cost.baseline, rel_tol=1e-6, abs_tol=0.01)
            if same and appraisal.vessels.keys() in (set(), plan.baseline.keys()):
                return appraisal
        fault = "the evaluation is of another plan; run quayplan evaluate on this one"
        raise InputError(located(source, fault))


def read_evaluation(path: disk.StrPath) -> Evaluation:
    """Read an evaluation from JSON."""
    return structure(forms.body(disk.read_json(path), FORMAT, str(path)), Evaluation, str(path))


def write_evaluation(evaluation: Evaluation, path: disk.StrPath) -> None:
    """Save an evaluation as JSON."""
    disk.write_file(path, forms.to_json({"format": FORMAT, **unstructure(evaluation)}))


def _vessels(evaluation: Evaluation) -> str:
    plans = [plan for plan in evaluation.plans if plan.vessels]
    if not plans:
        return ""
    hours, first = evaluation.step_minutes / 60, plans[0].vessels

    def column(head: str, cell: Callable[[VesselRisk], str]) -> Column:
        return Column(head, lambda name: " / ".join(cell(plan.vessels[name]) for plan in plans))

    columns = [
        Column("Vessel", str),
        column("Leaves late", lambda risk: f"{risk.late:4.0%}"),
        column("Mean lateness (h)", lambda risk: f"{risk.lateness * hours:4.1f}"),
        column("Mean wait (h)", lambda risk: f"{risk.waiting * hours:4.1f}"),
    ]
    key = printable(" / ".join(plan.name for plan in plans)) + "\n" if len(plans) > 1 else ""
    return key + str(Table.of(sorted(first, key=lambda name: -first[name].late), columns))


def _cost_rows(evaluation: Evaluation) -> list[tuple[str, ...]]:
    def row(label: str, cell: Callable[[Appraisal], str]) -> tuple[str, ...]:
        return label, *(cell(plan) for plan in evaluation.plans)

    def percentile(level: str) -> tuple[str, ...]:
        return row(f"Percentile {level}", lambda plan: _amount(plan.percentiles.get(level)))

    rows = [
        row("Baseline", lambda plan: _amount(plan.baseline)),
        row("Scenarios", lambda plan: _amount(plan.scenarios.mean if plan.scenarios else None)),
        row("Recovery", lambda plan: _amount(plan.recovery.mean if plan.recovery else None)),
        row("Expected total", lambda plan: _amount(plan.total.mean if plan.total else None)),
        row(f"{evaluation.confidence:.0%} interval", lambda plan: interval(plan.total, ",.0f")),
        *map(percentile, {key: None for plan in evaluation.plans for key in plan.percentiles}),
        row("Recovered", lambda plan: f"{len(plan.recovered)} of {evaluation.count}"),
    ]
    for label, field in (
        ("No recovery exists", "impossible"),
        ("No recovery found", "unrecovered"),
        ("Out of time", "unfinished"),
    ):
        if any(counts := [len(getattr(plan, field)) for plan in evaluation.plans]):
            rows.append((label, *map(str, counts)))
    return rows


def _amount(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}"


def interval(estimate: Estimate | None, form: str) -> str:
    if estimate is None or estimate.low is None or estimate.high is None:
        return "none"
    return f"{estimate.low:{form}} to {estimate.high:{form}}"


def _caveats(evaluation: Evaluation) -> Iterator[str]:
    plans = evaluation.plans
    if failed := sorted({n for plan in plans for n in (*plan.impossible, *plan.unrecovered)}):
        numbers = ", ".join(str(n + 1) for n in failed[:10]) + (", ..." if failed[10:] else "")
        yield (
            f"{len(failed)} of the scenarios could not be recovered (numbers {numbers}). The "
            "figures leave them out, and so understate the risk. A longer horizon.extension gives "
            "late ships room."
        )
    if late := max(len(plan.unfinished) for plan in plans):
        yield f"The time ran out before {late} of the scenarios. Raise --time-limit to reach them."


def _verdict(evaluation: Evaluation) -> Iterator[str]:
    if (difference := evaluation.difference) is None:
        return
    (first, second), total, share = evaluation.plans, difference.total, difference.share
    lines = [f"{first.name} less {second.name}: {total.mean:+,.0f}"]
    lines[0] += f" ({share.mean:+.2%})" if share else ""
    if total.low is not None and total.high is not None:
        lines[0] += f", {evaluation.confidence:.0%} interval {interval(total, '+,.0f')}"
        lines.append(
            "The interval holds 0, so these scenarios do not show which plan is cheaper."
            if total.low <= 0 <= total.high
            else f"{first.name} is {'cheaper' if total.mean < 0 else 'more expensive'} on average."
        )
    lines.append(
        f"{first.name} costs less in {difference.first_cheaper} of {difference.pairs} scenarios, "
        f"and more in {difference.second_cheaper}."
    )
    yield "\n".join(lines)
