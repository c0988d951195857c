"""The commands `explain`, `compare` and `report`. Each imports late, so that --help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import quayplan
from quayplan.cli import options
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running, say, while_reading
from quayplan.domain.words import counted, joined, when
from quayplan.errors import InputError, listed, located

if TYPE_CHECKING:
    from quayplan import Front, Instance, Plan, Violation
    from quayplan.plugins.review.own_plan import OwnPlan
    from quayplan.solving.run import Run


@options.with_search_flags("Wall time for the whole command. Default: 3.5.")
def explain(
    source: options.Input,
    plan: options.PlanFile,
    vessel: Annotated[str, Argument(metavar="VESSEL", help="Its name.", show_default=False)],
    config: options.ConfigFile = None,
    **flags: Any,
) -> None:
    """Say why a ship waits, lies off its berth or leaves late, and what a change would cost."""
    from quayplan.plugins.review import explanation

    settings = options.configured_for(config, explanation.TIME_LIMIT, flags)
    with running(settings) as run:
        instance, saved = options.read_passing(source, plan, run)
        found = explanation.explain(instance, saved, vessel, run)
    print(found)


@options.with_search_flags("Wall time for the whole command. Default: 10.")
def compare(
    source: options.Input,
    plan: options.PlanFile,
    own: Annotated[
        Path,
        Argument(
            metavar="YOURS", help="Your plan, as a table or a saved plan.", show_default=False
        ),
    ],
    config: options.ConfigFile = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Save your plan, in any type that solve can. Repeatable."),
    ] = None,
    **flags: Any,
) -> None:
    """Complete, check and price your own plan, and show it beside a saved one."""
    from quayplan.plugins.review import comparison, own_plan

    settings, saver = options.configured_for(config, own_plan.TIME_LIMIT, flags), Saver()
    options.guard_outputs(settings, [source, plan, own], results=out)
    with running(settings) as run:
        instance, ours = options.read_passing(source, plan, run)
        yours = _completed(instance, own, ours, run)
        complain("note", *yours.notes)
        saver.save(lambda made, path: _save(instance, made, path, run), yours, *out or ())
    if yours.plan is None:
        say(f"{own} has no price, since a scenario was not recovered in time.")
    else:
        print(comparison.compare(instance, yours.plan, ours, settings, names=("yours", "ours")))
    if faults := yours.violations:
        head = f"{own} cannot be worked as it is written. It has {counted(len(faults), 'fault')}:"
        say("", head, *(f"  {_in_words(instance, fault)}" for fault in faults))
    else:
        say(f"\n{own} keeps every rule.")
    saver.end(yours.plan and not faults)


def _completed(instance: "Instance", path: Path, ours: "Plan", run: "Run") -> "OwnPlan":
    from quayplan.plugins.review import Booking, OwnPlan, complete_plan, read_bookings

    if path.suffix.lower() == ".json":
        saved = quayplan.read_plan(path)
        if not quayplan.check(instance, saved, run.config):
            return OwnPlan(plan=saved, violations=())
        bookings = {name: Booking.of(call) for name, call in saved.baseline.items()}
        notes = [f"{path} fails its check here, so only its baseline is taken"]
    else:
        with while_reading(run):
            bookings, notes = read_bookings(path, instance, run.config)
    complain("note", *notes)
    return complete_plan(instance, bookings, run, beside=ours)


def _in_words(instance: "Instance", fault: "Violation") -> str:
    time = "" if fault.step is None else when(instance, fault.step)
    where = ", ".join(filter(None, (joined(fault.vessels), time)))
    return f"{located(where, fault.message)} (rule {fault.rule})"


def _save(instance: "Instance", yours: "OwnPlan", path: Path, run: "Run") -> None:
    unwritten = f"{path} was not written, since your plan"
    if (plan := yours.plan) is None:
        complain("warning", f"{unwritten} has no price")
    elif yours.violations and path.suffix.lower() != ".json":
        complain("warning", f"{unwritten} breaks a rule, so it is saved only as .json")
    else:
        result = quayplan.Result(instance=instance, config=run.config, status="feasible", plan=plan)
        quayplan.write_result(result, path)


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
    from quayplan.files import disk
    from quayplan.plugins.formats.report import page
    from quayplan.plugins.formats.report.plugin import PAGES
    from quayplan.plugins.formats.report.view import View
    from quayplan.plugins.uncertainty.evaluating.results import read_evaluation

    settings = options.configured(config)
    outputs = options.guard_outputs(settings, [source, plan, front, evaluation], results=out)
    pages = [path for path in out if path.suffix.lower() in PAGES]
    if (front or evaluation) and not pages:
        raise InputError("only the page shows --front and --evaluation; add --out REPORT.html")
    instance = options.read_input(source, settings)
    saved, its_front = _read_plan(plan, point)
    shown_front = quayplan.read_front(front) if front else its_front
    evaluated = read_evaluation(evaluation) if evaluation else None

    _require(plan, source, [str(fault) for fault in quayplan.check(instance, saved, settings)])
    if shown_front and pages:
        _require(front or plan, source, page.front_faults(shown_front, instance, settings))
    if evaluated:
        evaluated.appraisal_of(saved, str(evaluation))

    result = quayplan.Result(instance=instance, config=settings, status=saved.status, plan=saved)
    for path in out:
        if path in pages and (shown_front or evaluated):
            disk.write_file(path, page.render(View.of(result), shown_front, evaluated))
        else:
            quayplan.write_result(result, path)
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

    if faults:
        remedy = "give the input and config that it was made for, or plan again"
        head = f"{path} fails its check against {source}, so nothing was written; {remedy}"
        complain("error", listed([head, *faults]))
        raise typer.Exit(1)
