"""What a planner asks of the plan. No question changes it."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from threading import Event
from typing import Any

import attrs

from quayplan import Config, InputError, Instance, Plan, Violation, check, read_plan
from quayplan.domain import display
from quayplan.domain.words import counted, joined, stretch
from quayplan.plugins import review
from quayplan.plugins.board import drawing, replies, requests
from quayplan.plugins.board.board import Board, same_plan
from quayplan.plugins.board.edits import editor_of
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.planning import short_run
from quayplan.plugins.board.showing import difference, facts
from quayplan.plugins.board.uploads import plain_name
from quayplan.plugins.formats.report import wording
from quayplan.plugins.formats.report.chart import costs
from quayplan.plugins.front import pareto
from quayplan.plugins.record.blocks import Locked
from quayplan.plugins.record.editor import Edited, Editor
from quayplan.plugins.record.edits import Edit
from quayplan.plugins.review import explanation
from quayplan.plugins.running.planning import unproven
from quayplan.plugins.running.steps import Step
from quayplan.plugins.slots import finding

_FRONT_SECONDS, _FRONT_WIDTH, _MOST_FAULTS = 12.0, 280, 6
_PATIENT_SECONDS = 16.0
"""For a question that is asked again, since its first answer was rough."""


def why(board: Board, name: str) -> replies.Why:
    step, plan = board.planned()
    instance, view = step.instance, board.view(step)
    visit = next((visit for visit in view.week if visit.vessel.id == name), None)
    details = facts(wording.BASELINE_HEADS, wording.details(view)[0][visit.number]) if visit else []
    if visit and visit.sailed:
        return replies.Why(details=details, reasons=[])
    found = review.explain(instance, plan, name, step.config(board.config), alternative=False)
    reasons = [
        replies.Reasons(effect=effect, causes=[cause.text for cause in causes])
        for effect, causes in found.effects().items()
    ]
    return replies.Why(details=details, reasons=reasons)


def on_arrival(board: Board, name: str, patient: bool, stop: Event) -> replies.Difference:
    """What it would take to serve a ship on arrival at its berth."""
    label = board.planned()[0].instance.label(name)
    title = f"Serve {label} on arrival"
    seconds = _PATIENT_SECONDS if patient else explanation.TIME_LIMIT
    with board.question(f"Pricing: {title}", seconds, stop) as (step, job):
        assert step.plan is not None
        config = step.config(board.config)
        with short_run(config, job, seconds) as run:
            found = review.explain(step.instance, step.plan, name, run)
        if found.alternative is None:
            raise InputError(found.no_alternative or f"{label} cannot be served any better.")
        if not same_plan(board.planned()[1], step.plan):
            raise InputError("The plan has improved meanwhile, so the answer no longer holds.")
        other = unproven(found.alternative.after)
        editor = editor_of(step, board.config)
        lying = step.instance.vessels[step.instance.index[name]].alongside
        held = Edited(title, () if lying else _held(editor, other, name), name)
        offer = board.offer(step.then(title, plan=other), job, held)
        answer = _compared(board, title, step, found.alternative)
        notes = [*answer.notes, *_waits_in_scenarios(step.instance, other, name)]
        if found.is_rough:
            notes.append("The price is rough; a longer search is likely to lower it.")
        return answer.model_copy(
            update={"offer": offer, "notes": notes, "provisional": found.is_rough and not patient}
        )


def _waits_in_scenarios(instance: Instance, plan: Plan, name: str) -> Iterator[str]:
    """It is only the plan that serves the ship on arrival, and not its recoveries."""
    stages, index = instance.stages[1:], instance.index[name]
    waits = [
        plan.scenarios[s.id][name].start - max(s.arrivals[index], instance.now) for s in stages
    ]
    if waits := [wait for wait in waits if wait > 0]:
        where = f"{len(waits)} of {counted(len(stages), 'scenario')}"
        yield f"It still waits in {where}, for up to {display.span(instance, max(waits))}."


def _held(editor: Editor, plan: Plan, name: str) -> tuple[Edit, ...]:
    """Lock the ship, or the next edit would send it back into the queue."""
    call = plan.baseline[name]
    return editor.locking(name, Locked(call.position, call.start))


def slots(board: Board, asked: requests.Asking, patient: bool, stop: Event) -> replies.Slots:
    name, any_time = asked.vessel.strip(), asked.arrival is None
    seconds = _PATIENT_SECONDS if patient else finding.TIME_LIMIT
    with board.question(f"Seeking slots for {name}", seconds, stop) as (step, job):
        assert step.plan is not None
        editor, call = editor_of(step, board.config), asked.model_dump(exclude={"arrival"})
        arrival = step.instance.now if asked.arrival is None else asked.arrival
        instance = finding.with_call(step.instance, editor.add(**call, arrival=arrival))
        with short_run(step.config(board.config), job, seconds) as run:
            found = finding.find_slots(instance, step.plan, name, any_time, run)
        if not same_plan(_latest(board, job)[1], step.plan):
            raise InputError("The plan has improved meanwhile, so the answer no longer holds.")
        if not found:
            raise InputError(f"No slot was found for {name}.")
        listed = []
        for slot in found:
            made = slot.result
            assert made.plan is not None
            added = editor.add(**call, arrival=slot.call.start if any_time else arrival)
            added = attrs.evolve(added, edits=added.edits + _held(editor, made.plan, name))
            taken = step.then(added.label, instance=made.instance, plan=unproven(made.plan))
            offer = board.offer(taken, job, added)
            listed.append(replies.Slot(cells=list(slot.cells()), cost=slot.extra_cost, offer=offer))
    is_rough = any(slot.is_rough for slot in found)
    return replies.Slots(
        heads=list(finding.HEADS),
        slots=listed,
        note='The costs that say "up to" are rough.' if is_rough else "",
        provisional=is_rough and not patient,
    )


def trade_off(board: Board) -> replies.TradeOff:
    seconds = min(_FRONT_SECONDS, board.config.solve.time_limit)
    with board.question("Tracing cost against service level", seconds) as (step, job):
        assert step.plan is not None
        config = step.config(board.config).overridden(steady=False, time_limit=seconds)
        front = pareto(step.instance, config, initial=step.plan, stop=job.stop)
        step, shown = _latest(board, job)
        points = [
            replies.Point(
                cost=plan.cost.total,
                service_level=plan.service_level,
                moved=len(difference(board, "", step, step.then("", plan=plan)).changes),
                offer=board.offer(
                    step.then(
                        f"Take a service level of {plan.service_level:.0%}",
                        plan=unproven(plan),
                    ),
                    job,
                ),
            )
            for plan in front.plans
        ]
    panel = costs.front(front.plans, shown) if front.plans else None
    return replies.TradeOff(
        points=points,
        exact=front.exact,
        reason=front.reason,
        chart=drawing.drawn(panel, _FRONT_WIDTH, {}) if panel else None,
        height=panel.height if panel else 0,
    )


def against_saved(board: Board) -> replies.Difference:
    (step, _), saved = board.planned(), board.saved()
    if saved is None:
        raise InputError("No plan has been saved yet.")
    if saved.instance.horizon.start != step.instance.horizon.start:
        raise InputError("The saved plan is for another week.")
    return difference(board, "From the saved plan to the board's", saved, step.then(""))


def against_own(board: Board, name: str, content: bytes, towards_own: bool) -> replies.Difference:
    with (
        board.question("Pricing your plan") as (step, job),
        tempfile.TemporaryDirectory() as folder,
    ):
        assert step.plan is not None
        instance, config, name = step.instance, step.config(board.config), plain_name(name)
        (path := Path(folder, f"plan{Path(name).suffix}")).write_bytes(content)
        own: Plan | None
        notes: list[str]
        try:
            if path.suffix.lower() == ".json":
                own, notes = read_plan(path), []
                faults = check(instance, own, config)
            else:
                bookings, notes = review.read_bookings(path, instance, config)
                made = review.complete_plan(
                    instance, bookings, config, beside=step.plan, stop=job.stop, **_limits(config)
                )
                own, faults, notes = made.plan, made.violations, [*notes, *made.notes]
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
        broken = _in_words(instance, faults)
        if own is None:
            raise InputError(
                "\n".join(["Your plan cannot be recovered in every scenario.", *broken])
            )
        step, shown = _latest(board, job)
        taken = step.then(f"Take {name}", plan=unproven(own))
        title, plans = "From your plan to the board's", (own, shown)
        if towards_own:
            title, plans = "From the board's plan to yours", (shown, own)
        return _compared(board, title, step, review.compare(instance, *plans, config)).model_copy(
            update={
                "notes": [note.replace(str(path), name) for note in notes],
                "faults": broken,
                "offer": None if faults else board.offer(taken, job),
            }
        )


def _latest(board: Board, job: Job) -> tuple[Step, Plan]:
    """What an answer is to be priced against, since Optimise may have gone on."""
    with board.lock:
        if job.cancelled or job.revision != board.folder.head.revision:
            raise InputError("The board was changed meanwhile; ask again.")
        return board.planned()


def _in_words(instance: Instance, faults: Sequence[Violation]) -> list[str]:
    def in_metres(found: re.Match[str]) -> str:
        return stretch(instance, int(found[1]), int(found[2]))

    def said(fault: Violation) -> str:
        time = "" if fault.step is None else display.instant(instance, fault.step)
        scenario = str(fault.stage) if fault.stage and not fault.stage.is_baseline else ""
        place = ", ".join(filter(None, (joined(fault.vessels), time, scenario)))
        message = re.sub(r"sections (\d+)-(\d+)", in_metres, fault.message)
        return ": ".join(filter(None, (place or fault.rule, message)))

    more = len(faults) - _MOST_FAULTS
    return [*map(said, faults[:_MOST_FAULTS]), *[f"And {more} more."] * (more > 0)]


def _limits(config: Config) -> dict[str, Any]:
    return {"iterations": config.solve.iterations}


def _compared(
    board: Board, title: str, step: Step, comparison: review.Comparison
) -> replies.Difference:
    before, after = (
        attrs.evolve(step.then(""), plan=plan) for plan in (comparison.before, comparison.after)
    )
    return difference(board, title, before, after, {s.vessel: -s.saving for s in comparison.ships})
