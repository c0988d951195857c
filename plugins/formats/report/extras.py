"""What the page can show beside a plan: a front, and an evaluation."""

import math
from collections.abc import Sequence

from quayplan.api import check
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Front, Plan
from quayplan.domain.words import counted
from quayplan.errors import InputError, located
from quayplan.extension.config import Config
from quayplan.plugins.formats.appraisal import Appraisal, Estimate
from quayplan.plugins.formats.evaluation import Evaluation
from quayplan.plugins.formats.report.tables import Meter, Table
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.formats.report.wording import length, money


def front_faults(front: Front, instance: Instance, config: Config) -> list[str]:
    return [
        f"plan {number}: {fault}"
        for number, plan in enumerate(front.plans, 1)
        for fault in check(instance, plan, config)
    ]


def front_table(front: Front, shown: Plan) -> Table:
    cheapest = min(plan.cost.total for plan in front.plans)
    rows = [
        [
            f"{number} (this plan)" if plan == shown else str(number),
            f"{plan.service_level:.1%}",
            money(plan.cost.total),
            money(plan.cost.total - cheapest),
            "unknown" if plan.gap is None else f"{plan.gap:.2%}",
        ]
        for number, plan in enumerate(front.plans, 1)
    ]
    return Table(("Plan", "Service level", "Total cost", "Above the cheapest", "Gap"), rows)


def appraisal_of(evaluation: Evaluation, plan: Plan, source: str = "") -> Appraisal:
    """The part of the evaluation that is about this plan, going by its vessels and cost."""
    for appraisal in evaluation.plans:
        same_cost = math.isclose(appraisal.baseline, plan.cost.baseline, rel_tol=1e-6, abs_tol=0.01)
        if same_cost and appraisal.vessels.keys() in (set(), plan.baseline.keys()):
            return appraisal
    fault = "the evaluation is of another plan; run quayplan evaluate on this one"
    raise InputError(located(source, fault))


def outcomes(evaluation: Evaluation) -> Table:
    plans = evaluation.plans
    rows: list[Sequence[str]] = [
        ["Mean total", *(_estimate(plan.total) for plan in plans)],
        ["Baseline", *(money(plan.baseline) for plan in plans)],
        ["Scenarios", *(_estimate(plan.scenarios) for plan in plans)],
        ["Recovery", *(_estimate(plan.recovery) for plan in plans)],
    ]
    for key in ("50", "90", "95", "99"):
        values = (plan.percentiles.get(key) for plan in plans)
        rows.append([f"{key}% cost at most", *("" if v is None else money(v) for v in values)])
    rows.append(["Recovered", *(f"{len(p.recovered)} of {evaluation.count}" for p in plans)])
    for name, counts in (
        ("No recovery exists", [len(plan.impossible) for plan in plans]),
        ("No recovery found", [len(plan.unrecovered) for plan in plans]),
        ("Out of time", [len(plan.unfinished) for plan in plans]),
    ):
        if any(counts):
            rows.append([name, *map(str, counts)])
    return Table(("Figure", *(plan.name for plan in plans)), rows)


def comparison(evaluation: Evaluation) -> str:
    if (difference := evaluation.difference) is None:
        return ""
    (first, second), total = evaluation.plans, difference.total
    pairs = f"the {counted(difference.pairs, 'scenario')} in which both plans recovered"
    if total.low is None or total.high is None or total.low <= 0 <= total.high:
        return f"Neither plan is clearly cheaper over {pairs}: they differ by {_estimate(total)}."
    if total.mean < 0:
        total = Estimate(mean=-total.mean, low=-total.high, high=-total.low)
    cheaper = first if difference.total.mean < 0 else second
    return f"{cheaper.name} is cheaper by {_estimate(total)}, on average over {pairs}."


def risks(view: View, appraisal: Appraisal) -> Table:
    ranked = sorted(appraisal.vessels.items(), key=lambda item: (-item[1].late, -item[1].lateness))
    rows: list[Sequence[str | Meter]] = [
        [
            view.instance.label(name),
            Meter(f"{risk.late:.0%}", risk.late, True),
            length(view, risk.lateness),
            length(view, risk.waiting),
        ]
        for name, risk in ranked
    ]
    return Table(("Vessel", "Chance of leaving late", "Mean lateness", "Mean wait"), rows)


def _estimate(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    if estimate.low is None or estimate.high is None:
        return money(estimate.mean)
    return f"{money(estimate.mean)} ({money(estimate.low)} to {money(estimate.high)})"
