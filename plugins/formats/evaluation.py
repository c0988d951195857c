"""How plans fared in scenarios that they never saw: as a file, and as text for people."""

from collections.abc import Callable, Iterator

import attrs

from quayplan import fields
from quayplan.domain.display import table
from quayplan.domain.words import printable
from quayplan.errors import InputError
from quayplan.files import disk, forms
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.formats.appraisal import Appraisal, Difference, Estimate

FORMAT = "quayplan-evaluation/1"
CONFIDENCE = 0.95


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
        parts = [printable(title), _vessels(self), _costs(self)]
        parts += map(printable, (*_caveats(self), *_verdict(self)))
        return "\n\n".join(filter(None, parts))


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
    hours = evaluation.step_minutes / 60
    rows = []
    for name in sorted(plans[0].vessels, key=lambda name: -plans[0].vessels[name].late):
        risks = [plan.vessels[name] for plan in plans]
        rows.append(
            (
                name,
                " / ".join(f"{risk.late:4.0%}" for risk in risks),
                " / ".join(f"{risk.lateness * hours:4.1f}" for risk in risks),
                " / ".join(f"{risk.waiting * hours:4.1f}" for risk in risks),
            )
        )
    key = printable(" / ".join(plan.name for plan in plans)) + "\n" if len(plans) > 1 else ""
    return key + table(("Vessel", "Leaves late", "Mean lateness (h)", "Mean wait (h)"), rows)


def _costs(evaluation: Evaluation) -> str:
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
    return table(("", *(plan.name for plan in evaluation.plans)), rows)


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
