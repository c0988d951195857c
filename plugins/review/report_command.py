"""`quayplan report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from quayplan.cli import options
from quayplan.cli.terminal import complain
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan.domain.plan import Front, Plan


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
    from quayplan import api
    from quayplan.files import disk, forms
    from quayplan.plugins.formats.report import page
    from quayplan.plugins.formats.report.plugin import PAGES
    from quayplan.plugins.formats.report.view import View
    from quayplan.plugins.uncertainty.evaluating.results import read_evaluation
    from quayplan.solving.result import Result

    settings = options.configured(config)
    outputs = options.with_companions(out, settings)
    options.guard_outputs(outputs, settings, source, plan, front, evaluation)
    pages = [path for path in out if path.suffix.lower() in PAGES]
    if (front or evaluation) and not pages:
        raise InputError("only the page shows --front and --evaluation; add --out REPORT.html")
    instance = options.read_input(source, settings)
    saved, its_front = _read_plan(plan, point)
    shown_front = forms.read_front(front) if front else its_front
    evaluated = read_evaluation(evaluation) if evaluation else None

    _require(plan, source, [str(fault) for fault in api.check(instance, saved, settings)])
    if shown_front and pages:
        _require(front or plan, source, page.front_faults(shown_front, instance, settings))
    if evaluated:
        evaluated.appraisal_of(saved, str(evaluation))

    result = Result(instance=instance, config=settings, status=saved.status, plan=saved)
    for path in out:
        if path in pages and (shown_front or evaluated):
            disk.write_file(path, page.render(View.of(result), shown_front, evaluated))
        else:
            api.write_result(result, path)
    complain("note", f"wrote {', '.join(map(str, outputs))}")


def _read_plan(path: Path, point: int | None) -> tuple["Plan", "Front | None"]:
    from quayplan.files import disk, forms

    data = disk.read_json(path)
    form = str(data.get("format")) if isinstance(data, dict) else ""
    if form.partition("/")[0] != forms.FRONT.partition("/")[0]:
        if point is not None:
            raise InputError(f"{path}: is no front, so --point has nothing to choose; leave it out")
        return forms.plan_from_data(data, str(path)), None
    front = forms.front_from_data(data, str(path))
    if not (plans := front.plans):
        raise InputError(f"{path}: this front has no plans; run quayplan pareto again")
    if point is None:
        point = 1
        complain("note", f"drawing plan 1 of the front's {len(plans)}; choose with --point")
    if not 1 <= point <= len(plans):
        raise InputError(f"{path}: has no plan {point}; give --point from 1 to {len(plans)}")
    return plans[point - 1], front


def _require(path: Path, source: Path, faults: list[str]) -> None:
    from quayplan.errors import listed

    if faults:
        remedy = "give the input and config that it was made for, or plan again"
        head = f"{path} fails its check against {source}, so nothing was written; {remedy}"
        complain("error", listed([head, *faults]))
        raise typer.Exit(1)
