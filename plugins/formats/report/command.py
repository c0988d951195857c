"""`quayplan report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from quayplan.cli import options
from quayplan.cli.terminal import complain
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan.plan import Plan
    from quayplan.result import Front


def report(
    source: options.Input,
    plan: Annotated[
        Path, Argument(metavar="PLAN.json", help="A saved plan, or a front.", show_default=False)
    ],
    out: Annotated[
        list[Path],
        Option(metavar="REPORT.html", help="Also .xlsx, .csv, .png, .svg or .pdf. Repeatable."),
    ],
    config: options.ConfigFile = None,
    front: Annotated[
        Path | None, Option(metavar="FRONT.json", help="Show this front in the page.")
    ] = None,
    point: Annotated[
        int | None,
        Option(metavar="N", help="If PLAN.json is a front: its plan to draw. Default: 1."),
    ] = None,
    evaluation: Annotated[
        Path | None, Option(metavar="EVALUATION.json", help="Show this evaluation in the page.")
    ] = None,
) -> None:
    """Check a saved plan, and show it as a page, a chart or a spreadsheet."""
    from quayplan import checking, files, io
    from quayplan.plugins.formats.report import extras, page
    from quayplan.plugins.formats.report.plugin import PAGES
    from quayplan.plugins.formats.report.view import View
    from quayplan.plugins.uncertainty.evaluation import read_evaluation
    from quayplan.result import Result

    settings = options.configured(config)
    outputs = options.with_companions(out, settings)
    options.guard_outputs(outputs, settings, source, plan, front, evaluation)
    pages = [path for path in out if path.suffix.lower() in PAGES]
    if (front or evaluation) and not pages:
        raise InputError("only the page shows --front and --evaluation; add --out REPORT.html")
    instance = options.read_input(source, settings)
    saved, its_front = _read_plan(plan, point)
    shown_front = io.read_front(front) if front else its_front
    evaluated = read_evaluation(evaluation) if evaluation else None

    _require(plan, source, [str(fault) for fault in checking.check(instance, saved, settings)])
    if shown_front and pages:
        _require(front or plan, source, extras.front_faults(shown_front, instance, settings))
    if evaluated:
        extras.appraisal_of(evaluated, saved, str(evaluation))

    result = Result(instance=instance, config=settings, status=saved.status, plan=saved)
    for path in out:
        if path in pages and (shown_front or evaluated):
            files.write_file(path, page.render(View.of(result), shown_front, evaluated))
        else:
            io.write_result(result, path)
    complain("note", f"wrote {', '.join(map(str, outputs))}")


def _read_plan(path: Path, point: int | None) -> tuple["Plan", "Front | None"]:
    from quayplan import files, forms
    from quayplan.result import Front

    data = files.read_json(path)
    form = str(data.get("format")) if isinstance(data, dict) else ""
    if form.partition("/")[0] != forms.FRONT.partition("/")[0]:
        if point is not None:
            raise InputError(f"{path}: is no front, so --point has nothing to choose; leave it out")
        return forms.plan_from_data(data, str(path)), None
    plans, exact = forms.front_from_data(data, str(path))
    if not plans:
        raise InputError(f"{path}: this front has no plans; run quayplan pareto again")
    if point is None:
        point = 1
        complain("note", f"drawing plan 1 of the front's {len(plans)}; choose with --point")
    if not 1 <= point <= len(plans):
        raise InputError(f"{path}: has no plan {point}; give --point from 1 to {len(plans)}")
    return plans[point - 1], Front(plans=plans, exact=exact)


def _require(path: Path, source: Path, faults: list[str]) -> None:
    from quayplan.structure import listed

    if faults:
        remedy = "give the input and config that it was made for, or plan again"
        head = f"{path} fails its check against {source}, so nothing was written; {remedy}"
        complain("error", listed([head, *faults]))
        raise typer.Exit(1)
