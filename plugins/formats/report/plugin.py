"""The file types. Each imports late, since every command loads this module."""

from pathlib import Path

from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.solving.result import Columns, Result, Writer

PAGES = (".html", ".htm")


@hookimpl
def declare() -> Declaration:
    return Declaration("Plans as spreadsheets, charts and a report page")


@hookimpl
def writers() -> list[Writer]:
    return [
        Writer((".xlsx",), _sheets, tables=_tables),
        Writer((".csv",), _sheets, _companions),
        Writer((".svg", ".png", ".pdf"), _chart),
        Writer(PAGES, _page),
    ]


def _companions(path: Path) -> list[Path]:
    names = ("cranes", "recovery", "costs", "shifts", "quantities", "skipped")
    return [path.with_stem(f"{path.stem}-{name}") for name in names]


def _sheets(result: Result, path: Path) -> dict[Path, str | bytes]:
    from quayplan.plugins.formats.report import sheets, spreadsheet, view

    checked = view.View.of(result)
    usual, occasional = sheets.usual(checked), sheets.occasional(checked)
    if path.suffix.lower() == ".xlsx":
        return {path: spreadsheet.to_xlsx([*usual, *(s for s in occasional if s.values)], path)}
    files = zip([path, *_companions(path)], [*usual, *occasional], strict=True)
    return {
        file: spreadsheet.to_csv(sheet)
        for number, (file, sheet) in enumerate(files)
        # The rows of an earlier plan must not be left beside this one.
        if number < len(usual) or sheet.values or file.exists()
    }


def _tables(result: Result, plain: bool) -> dict[str, Columns]:
    from quayplan.plugins.formats.report import sheets, view

    return sheets.frames(view.View.of(result), plain)


def _chart(result: Result, path: Path) -> dict[Path, str | bytes]:
    from quayplan.plugins.formats.report import view
    from quayplan.plugins.formats.report.chart import poster, svg

    checked = view.View.of(result)
    pages = poster.posters(checked)
    if path.suffix.lower() == ".svg":
        return {path: svg.document(poster.stacked(pages), checked.title)}
    from quayplan.plugins.formats.report.chart import figure

    if path.suffix.lower() == ".pdf":
        return {path: figure.to_pdf(pages, path)}
    return {path: figure.to_png(poster.stacked(pages), path)}


def _page(result: Result, path: Path) -> dict[Path, str | bytes]:
    from quayplan.plugins.formats.report import page, view

    return {path: page.render(view.View.of(result))}
