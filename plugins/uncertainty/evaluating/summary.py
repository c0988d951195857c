"""An evaluation as text for people."""

from collections.abc import Callable, Iterator

from quayplan.display import table
from quayplan.plugins.uncertainty.evaluation import Appraisal, Estimate, Evaluation
from quayplan.words import printable


def summary(evaluation: Evaluation) -> str:
    title = f"{evaluation.instance}: " if evaluation.instance else ""
    title += f"{evaluation.count} fresh scenarios, seed {evaluation.seed}"
    parts = [printable(title), _vessels(evaluation), _costs(evaluation)]
    parts += map(printable, (*_caveats(evaluation), *_verdict(evaluation)))
    return "\n\n".join(filter(None, parts))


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
            else f"{first.name} is {'cheaper' if total.mean < 0 else 'dearer'} on average."
        )
    lines.append(
        f"{first.name} costs less in {difference.first_cheaper} of {difference.pairs} scenarios, "
        f"and more in {difference.second_cheaper}."
    )
    yield "\n".join(lines)
