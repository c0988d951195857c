"""The report's charts, as one panel at the page's zoom."""

from collections.abc import Iterable
from typing import Annotated, Literal

from fastapi import APIRouter, Query

from quayplan.plugins.board.replies import Answer, Chart
from quayplan.plugins.board.routing import TheBoard
from quayplan.plugins.formats.report.chart import berths, cranes, poster, strips, svg
from quayplan.plugins.formats.report.chart.axes import Window
from quayplan.plugins.formats.report.chart.shapes import Group, Panel
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record.record import Likely
from quayplan.plugins.running.forecasting import likely_times
from quayplan.plugins.running.published.edition import Words
from quayplan.plugins.running.steps import Step

api = APIRouter()


def steps_shown(view: View) -> int:
    """The cycle; or else the horizon, with a day to drag the last ship into."""
    horizon = view.instance.horizon
    if view.choices.cyclic:
        return horizon.steps
    last = max((call.departure for calls in view.schedule for call in calls), default=0)
    return min(max(horizon.steps, (-(-last // view.day) + 1) * view.day), horizon.total_steps)


def likely_of(step: Step) -> dict[str, Likely]:
    """Only a plan that exports feed can tell."""
    return likely_times(step.record, step.instance, step.plan) if step.record.exported else {}


@api.get("/chart")
def chart(
    board: TheBoard,
    of: Literal["berths", "cranes"] = "berths",
    scale: Annotated[float, Query(ge=0.01, le=1000, description="Pixels for a step.")] = 6,
    width: Annotated[int, Query(ge=100, le=100_000)] = 1000,
    scenario: Annotated[int, Query(ge=0, description="To lay over the chart, from 1.")] = 0,
) -> Chart | Answer:
    step, _ = board.planned()
    view = board.view(step)
    recovered = view.in_scenario(scenario) if scenario else view
    window = Window(view, 0, steps_shown(view), scale)
    if of == "cranes":
        panel = cranes.panel(recovered, window)
        found = drawn(panel, width, berths.legend([panel], cranes.LEGEND) | strips.legend(view))
    else:
        words = Words(step.instance)
        ranges = {name: words.in_steps(times) for name, times in likely_of(step).items()}
        quay = berths.BerthChart(view, window, likely={} if scenario else ranges)
        panel, overlay = quay.panel(), quay.recovery(scenario) if scenario else ()
        legend = berths.OVERLAY if scenario else berths.legend([panel])
        found = drawn(panel, width, legend | strips.legend(view), overlay)
    if more := strips.width(recovered):
        beside = drawn(strips.panel(recovered, window), more, {})
        found.strips, found.strips_top = beside.plot, beside.top
    return found


def drawn(panel: Panel, width: int, legend: dict[str, str], overlay: Iterable[Group] = ()) -> Chart:
    return Chart(
        top=svg.fluid([Group(panel.top)], width),
        left=svg.fluid([Group(panel.left)], width),
        plot=svg.fluid(panel.groups, width, stops=True),
        overlay=svg.fluid(overlay, width),
        legend=[(svg.fixed(poster.swatch(style)), text) for style, text in legend.items()],
    )
