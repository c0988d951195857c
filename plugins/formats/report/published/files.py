"""A copy as a web page, a PDF, a workbook or data."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from quayplan.errors import InputError
from quayplan.files import forms
from quayplan.plugins.formats.report import page, spreadsheet
from quayplan.plugins.formats.report.chart import berths, poster
from quayplan.plugins.formats.report.published import chart, data, pages
from quayplan.plugins.formats.report.published.contents import ADVICE, Copy

ENDINGS = ".html, .pdf, .xlsx, .json or .csv"
_PHONE = 280
"""The width of a chart that needs no scrolling on a phone."""


def writer_for(path: Path) -> Callable[[Copy, Path], str | bytes]:
    writers: dict[str, Callable[[Copy, Path], str | bytes]]
    writers = {".html": _html, ".htm": _html, ".pdf": _pdf, ".xlsx": _workbook}
    writers |= {".json": _json, ".csv": _csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: unknown kind of copy; end the name in {ENDINGS}")
    return writers[path.suffix.lower()]


def _data(copy: Copy) -> dict[str, Any]:
    calls = copy.listed if copy.is_chosen else copy.edition.calls.values()
    return data.as_data(copy.words, copy.edition, calls)


def _json(copy: Copy, _: Path) -> str:
    return forms.to_json(_data(copy))


def _csv(copy: Copy, _: Path) -> bytes:
    return spreadsheet.to_csv(data.as_table(_data(copy)))


def _html(copy: Copy, _: Path) -> str:
    return as_page(copy, renews=False)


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
