"""A copy as a web page, a PDF, a workbook or data."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from quayplan.domain.instance import Instance
from quayplan.domain.table import Table
from quayplan.errors import InputError
from quayplan.files import forms
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.report import page, spreadsheet
from quayplan.plugins.formats.report.chart import berths, poster
from quayplan.plugins.running.published import chart, pages
from quayplan.plugins.running.published.contents import ADVICE, Copy
from quayplan.plugins.running.published.edition import Edition, Listed

FORMAT = "quayplan-schedule/1"
_FIELDS = (
    *("id", "name", "voyage", "state", "eta", "etd", "berth", "from_metres", "to_metres"),
    *("berths", "leaves", "likely", "assumed", "remark"),
)
_PERCENTILES = [(event, n) for event in ("berths", "leaves") for n in (10, 50, 90)]
ENDINGS = ".html, .pdf, .xlsx, .json or .csv"
_PHONE = 280
"""The width of a chart that needs no scrolling on a phone."""


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf", ".xlsx", ".json", ".csv"):
        raise InputError(f"{path}: unknown kind of copy; end the name in {ENDINGS}")


def rendered(copy: Copy, path: Path) -> str | bytes:
    kind = path.suffix.lower()
    if kind in (".json", ".csv"):
        calls = copy.listed if copy.is_chosen else copy.edition.calls.values()
        data = as_data(copy.view.instance, copy.edition, calls)
        return forms.to_json(data) if kind == ".json" else spreadsheet.to_csv(_as_table(data))
    if kind == ".pdf":
        return _pdf(copy, path)
    return _workbook(copy, path) if kind == ".xlsx" else as_page(copy, renews=False)


def as_page(copy: Copy, renews: bool) -> str:
    """One that `renews` is for a board to serve, and loads each later version by itself."""
    panels = chart.panels(copy)
    return page.filled(
        "copy.html",
        copy=copy,
        renews=renews,
        panels=[page.drawn(panel, berths.least_width(copy.view)) for panel in panels],
        narrow_panels=[page.drawn(panel, _PHONE) for panel in panels],
        meanings=page.legend(chart.meanings(copy, panels)),
    )


def _pdf(copy: Copy, path: Path) -> bytes:
    from quayplan.plugins.formats.report.chart import figure

    return figure.to_pdf([*pages.charts(copy), *pages.tables(copy)], path)


def _workbook(copy: Copy, path: Path) -> bytes:
    from quayplan.plugins.formats.report.chart import figure

    heading = [f"{copy.title} · {copy.edition.stamp}", copy.scope]
    notes = {
        "Calls": ADVICE,
        "Changes": f"{copy.changes_title}." if copy.edition.since else "This is the first version.",
        "Gangs tomorrow": f"The shifts of {copy.tomorrow[0]}.",
    }
    sheets = [copy.calls(as_sheet=True), copy.changes(), copy.gangs()]
    if (notices := copy.notices()).rows:
        sheets.append(notices)
        notes["Notices"] = "Closures, outages, stoppages and ordered gangs."
    picture = figure.to_png(poster.stacked(pages.charts(copy)), path)
    headings = {name: [*heading, note] for name, note in notes.items()}
    return spreadsheet.to_xlsx(sheets, path, headings, picture)


def as_data(instance: Instance, edition: Edition, calls: Iterable[Listed]) -> dict[str, Any]:
    """For other systems, without the calls that are over."""
    if instance.horizon.start is None or not instance.terminal.section_metres:
        raise InputError("This plan has no dates or no metres; publish it as a page or workbook.")
    return {
        "format": FORMAT,
        "version": edition.version,
        "now": unstructure(edition.now),
        "calls": [
            {name: unstructure(getattr(call, name)) for name in _FIELDS}
            for call in calls
            if call.state != "sailed"
        ],
    }


def _as_table(data: dict[str, Any]) -> Table:
    """A row for each call, with a column for each percentile."""
    own = [name for name in _FIELDS if name != "likely"]
    rows = []
    for call in data["calls"]:
        flat = call | {"assumed": " ".join(call["assumed"])}
        likely = [*call["likely"]["berths"], *call["likely"]["leaves"]] if call["likely"] else []
        likely += [None] * (len(_PERCENTILES) - len(likely))
        rows.append([data["version"], data["now"], *(flat[name] for name in own), *likely])
    percentiles = (f"likely_{event}_{n}" for event, n in _PERCENTILES)
    return Table.plain(["version", "now", *own, *percentiles], rows)
