"""A copy as a web page, a PDF or a workbook."""

from collections.abc import Callable
from pathlib import Path

from quayplan.errors import InputError
from quayplan.plugins.formats.report import page, spreadsheet
from quayplan.plugins.formats.report.chart import berths, poster
from quayplan.plugins.formats.report.published import chart, pages
from quayplan.plugins.formats.report.published.contents import ADVICE, Copy


def writer_for(path: Path) -> Callable[[Copy, Path], str | bytes]:
    writers: dict[str, Callable[[Copy, Path], str | bytes]]
    writers = {".html": _html, ".htm": _html, ".pdf": _pdf, ".xlsx": _workbook}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: unknown kind of copy; end the name in .html, .pdf or .xlsx")
    return writers[path.suffix.lower()]


def _html(copy: Copy, _: Path) -> str:
    panels = chart.panels(copy)
    return page.filled(
        "copy.html",
        copy=copy,
        panels=[page.drawn(panel, berths.least_width(copy.view)) for panel in panels],
        meanings=page.legend(chart.meanings(copy, panels)),
    )


def _pdf(copy: Copy, path: Path) -> bytes:
    from quayplan.plugins.formats.report.chart import figure

    return figure.to_pdf([*pages.charts(copy), *pages.tables(copy)], path)


def _workbook(copy: Copy, path: Path) -> bytes:
    from quayplan.plugins.formats.report.chart import figure

    heading = [f"{copy.title} · {copy.edition.stamp}", copy.scope]
    since = f"{copy.changes_title}. {copy.changes_note}".strip()
    notes = {
        "Calls": ADVICE,
        "Changes": since if copy.edition.version > 1 else "This is the first version.",
        "Gangs tomorrow": f"The shifts of {copy.tomorrow[0]}.",
    }
    sheets = [copy.calls(as_sheet=True), copy.changes(), copy.gangs()]
    picture = figure.to_png(poster.stacked(pages.charts(copy)), path)
    headings = {name: [*heading, note] for name, note in notes.items()}
    return spreadsheet.to_xlsx(sheets, path, headings, picture)
