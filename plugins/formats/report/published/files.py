"""A copy as a web page, a PDF or a workbook."""

from collections.abc import Callable
from pathlib import Path

from quayplan.errors import InputError
from quayplan.plugins.formats.report import page, spreadsheet
from quayplan.plugins.formats.report.chart import berths, poster
from quayplan.plugins.formats.report.published import chart, pages
from quayplan.plugins.formats.report.published.contents import ADVICE, Copy
from quayplan.plugins.formats.report.sheets import Column, Sheet, Units, mooring_columns, sheet_of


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

    units, amended = Units(copy.view), [[a.name, a.text] for a in copy.amendments]
    heading = [f"{copy.title} · {copy.edition.stamp}", copy.scope]
    since = f"{copy.changes_title}. {copy.changes_note}".strip()
    notes = {
        "Calls": ADVICE,
        "Changes": since if copy.edition.version > 1 else "This is the first version.",
        "Gangs tomorrow": f"The shifts of {copy.tomorrow[0]}.",
    }
    sheets = [
        _calls(copy, units),
        Sheet("Changes", [Column("Ship", str), Column("Change", str)], [[*row] for row in amended]),
        _gangs(copy, units),
    ]
    picture = figure.to_png(poster.stacked(pages.charts(copy)), path)
    headings = {name: [*heading, note] for name, note in notes.items()}
    return spreadsheet.to_xlsx(sheets, path, headings, picture)


def _calls(copy: Copy, units: Units) -> Sheet:
    columns = [
        Column("Ship", lambda v: v.vessel.label),
        Column("No.", lambda v: copy.visits.index(v) + 1),
        units.quay("From", lambda v: v.call.position),
        units.quay("To", lambda v: v.call.position + v.vessel.length),
        units.time("Berths", lambda v: v.call.start),
        units.time("Leaves", lambda v: v.call.departure),
        Column("Most cranes", lambda v: max(v.call.cranes)),
        units.time("ETA", lambda v: v.arrival),
        units.time("Advised arrival", copy.advised),
        *mooring_columns(copy.view),
        Column("Remark", lambda v: copy.remark(v) + "; changed" * copy.changed(v)),
    ]
    sheet = sheet_of("Calls", columns, copy.visits)
    blank = [None] * (len(columns) - 2)
    sheet.rows.extend([v.label, *blank, "has no berth yet"] for v in copy.view.left_out)
    return sheet


def _gangs(copy: Copy, units: Units) -> Sheet:
    columns = [
        units.time("Shift starts", lambda shift: shift.start),
        units.time("Ends", lambda shift: shift.end),
        Column("Gangs", lambda shift: shift.gangs),
        Column("Ordered", copy.ordered),
        Column("Most gangs on each ship", lambda shift: copy.by_ship(shift) or None),
    ]
    return sheet_of("Gangs tomorrow", columns, copy.shifts)
