"""The file types. Each imports late, since every command loads this module."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.solving.result import Columns, Result, Writer

if TYPE_CHECKING:
    from quayplan.plugins.formats.report.view import View

Files = dict[Path, str | bytes]


@hookimpl
def declare() -> Declaration:
    return Declaration("Plans as spreadsheets, charts and a report page")


@hookimpl
def writers() -> list[Writer]:
    return [
        Writer((".xlsx",), _checked(_workbook), tables=_tables),
        Writer((".csv",), _checked(_csv), _companions),
        Writer((".svg",), _checked(_svg)),
        Writer((".png", ".pdf"), _checked(_figure)),
        Writer(PAGES, _checked(_page)),
    ]


PAGES = (".html", ".htm")


def _checked(render: Callable[["View", Path], Files]) -> Callable[[Result, Path], Files]:
    def render_result(result: Result, path: Path) -> Files:
        from quayplan.plugins.formats.report.view import View

        return render(View.of(result), path)

    return render_result


def _companions(path: Path) -> list[Path]:
    names = ("cranes", "recovery", "costs", "shifts", "quantities", "skipped")
    return [path.with_stem(f"{path.stem}-{name}") for name in names]


def _csv(view: "View", path: Path) -> Files:
    from quayplan.plugins.formats.report import sheets, spreadsheet

    usual = sheets.usual(view)
    found = [*usual, *sheets.occasional(view)]
    return {
        file: spreadsheet.to_csv(sheet)
        for number, (file, sheet) in enumerate(zip([path, *_companions(path)], found, strict=True))
        # The rows of an earlier plan must not be left beside this one.
        if number < len(usual) or sheet.values or file.exists()
    }


def _workbook(view: "View", path: Path) -> Files:
    from quayplan.plugins.formats.report import sheets, spreadsheet

    found = [*sheets.usual(view), *(sheet for sheet in sheets.occasional(view) if sheet.values)]
    return {path: spreadsheet.to_xlsx(found, path)}


def _tables(result: Result, plain: bool) -> dict[str, Columns]:
    from quayplan.plugins.formats.report import sheets
    from quayplan.plugins.formats.report.view import View

    return sheets.frames(View.of(result), plain)


def _svg(view: "View", path: Path) -> Files:
    from quayplan.plugins.formats.report.chart import poster, svg

    return {path: svg.document(poster.stacked(poster.posters(view)), view.title)}


def _figure(view: "View", path: Path) -> Files:
    from quayplan.plugins.formats.report.chart import figure, poster

    pages = poster.posters(view)
    if path.suffix.lower() == ".pdf":
        return {path: figure.to_pdf(pages, path)}
    return {path: figure.to_png(poster.stacked(pages), path)}


def _page(view: "View", path: Path) -> Files:
    from quayplan.plugins.formats.report import page

    return {path: page.render(view)}
