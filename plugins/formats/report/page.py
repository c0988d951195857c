"""The report: one HTML page that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from importlib import metadata, resources
from typing import Any, NamedTuple, Protocol

import jinja2
from markupsafe import Markup

from quayplan import Config, Front, Instance, Plan, Result, check
from quayplan.domain import figures, gaps
from quayplan.domain.words import counted, printable
from quayplan.errors import InputError, listed
from quayplan.files import disk
from quayplan.plugins.formats.report import tables, wording
from quayplan.plugins.formats.report.chart import berths, costs, cranes, poster, strips, svg
from quayplan.plugins.formats.report.chart.axes import windows
from quayplan.plugins.formats.report.chart.shapes import LEFT, TOP, Group, Panel
from quayplan.plugins.formats.report.view import View

_PAPER = 690, 830
"""The room for a chart on a sheet of A4 or Letter, in pixels."""


class Evaluation(Protocol):
    """What `evaluate` gives. The page's template shows its own tables."""

    def appraisal_of(self, plan: Plan) -> Any: ...


class Drawn(NamedTuple):
    """A panel as the page holds it."""

    top: Markup
    left: Markup
    plot: Markup
    height: float
    least_width: int
    overlays: Sequence[Markup] = ()
    """By scenario."""
    strips: "Drawn | None" = None
    """The rules' quantities, beside the plot."""

    @property
    def print_zoom(self) -> float:
        width = self.least_width + LEFT + (self.strips.least_width if self.strips else 0)
        return round(min(1, _PAPER[0] / width, _PAPER[1] / self.height), 3)


def write_report(
    result: Result,
    path: disk.StrPath,
    *,
    front: Front | None = None,
    evaluation: Evaluation | None = None,
) -> None:
    """Save the report page, with a front or an evaluation of the plan if one is given."""
    view = View.of(result)
    if front and (faults := front_faults(front, result.instance, result.config)):
        raise InputError(listed(["the front fails its check; plan it again", *faults]))
    disk.write_file(path, render(view, front, evaluation))


def render(view: View, front: Front | None = None, evaluation: Evaluation | None = None) -> str:
    script, details = _asset("page.js"), wording.details(view)
    return filled(
        "page.html",
        view=view,
        scope=[*wording.scope(view), *gaps.summary(view.instance)],
        tiles=tables.tiles(view),
        vessels=tables.vessels(view),
        costs=tables.costs(view),
        origin=figures.origin(view.plan),
        rule_costs=figures.rule_costs(view.plan),
        quantities=tables.quantities(view),
        quantity_values=tables.quantity_values(view),
        scenarios=tables.scenarios(view),
        delays=tables.delays(view),
        left_out=wording.left_out(view),
        gangs=tables.gangs(view),
        roster=tables.roster(view),
        **_charts(view),
        front=front and front.plans and _front(view, front),
        evaluation=evaluation and _evaluation(view, evaluation),
        data={"heads": [wording.BASELINE_HEADS, wording.RECOVERY_HEADS], "calls": details},
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=metadata.version("quayplan"),
    )


def front_faults(front: Front, instance: Instance, config: Config) -> list[str]:
    return [
        f"plan {number}: {fault}"
        for number, plan in enumerate(front.plans, 1)
        for fault in check(instance, plan, config)
    ]


def filled(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.get_template(template).render(
        axes={"top": TOP, "left": LEFT},
        patterns=Markup(svg.patterns()),
        style=Markup(f"{svg.style_sheet()}\n{_asset('page.css')}"),
        **values,
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _charts(view: View) -> dict[str, Any]:
    spans, width = windows(view), berths.least_width(view)
    charts = [berths.BerthChart(view, window) for window in spans]
    quay = [chart.panel() for chart in charts]
    work = [cranes.panel(view, window) for window in spans] if view.roster else []
    stages, more = [stage.index for stage in view.scenarios], strips.width(view)
    return {
        "berth_panels": [
            drawn(panel, width, map(chart.recovery, stages), stops=True)._replace(
                strips=drawn(strips.panel(view, window), more) if more else None
            )
            for chart, panel, window in zip(charts, quay, spans, strict=True)
        ],
        "berth_legend": legend(berths.legend(quay) | strips.legend(view)),
        "overlay_legend": legend(berths.OVERLAY | berths.legend(quay, {"closed": "Closed"})),
        "crane_panels": [drawn(panel, cranes.least_width(view)) for panel in work],
        "crane_legend": legend(berths.legend(work, cranes.LEGEND)),
    }


def drawn(
    panel: Panel, width: int = 260, overlays: Iterable[list[Group]] = (), stops: bool = False
) -> Drawn:
    top, left = (Markup(svg.fluid([Group(axis)], width)) for axis in (panel.top, panel.left))
    plot = Markup(svg.fluid(panel.groups, width, stops))
    laid_over = [Markup(svg.fluid(groups, width)) for groups in overlays]
    return Drawn(top, left, plot, round(panel.height, 2), width, laid_over)


def legend(meanings: dict[str, str]) -> list[tuple[Markup, str]]:
    return [(Markup(svg.fixed(poster.swatch(style))), text) for style, text in meanings.items()]


def _front(view: View, front: Front) -> dict[str, Any]:
    panel = drawn(costs.front(front.plans, view.plan))
    return {"exact": front.exact, "panel": panel, "table": figures.front(front, view.plan)}


def _evaluation(view: View, evaluation: Evaluation) -> dict[str, Any]:
    appraisal = evaluation.appraisal_of(view.plan)
    totals = appraisal.recovered
    return {
        "file": evaluation,
        "name": appraisal.name,
        "count": counted(len(appraisal.totals), "fresh scenario"),
        "panel": totals and drawn(costs.histogram(totals, view.plan.cost.total)),
        "risks": appraisal.risks(view.instance),
    }
