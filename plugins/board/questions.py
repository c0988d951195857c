"""What a planner asks of the plan. No question changes it."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Literal

import attrs
from fastapi import APIRouter, Query

from quayplan import InputError, Instance, Plan, Violation, check, read_plan
from quayplan.domain import display
from quayplan.domain.words import counted, joined, stretch
from quayplan.plugins import review
from quayplan.plugins.board import drawing, replies, requests
from quayplan.plugins.board.board import Board, same_plan
from quayplan.plugins.board.edits import editor_of
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.planning import short_run
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import FILE, Abandoned, Content, FileName, TheBoard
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

api = APIRouter()
_FRONT_SECONDS, _FRONT_WIDTH, _MOST_FAULTS = 12.0, 280, 6
_PATIENT_SECONDS = 16.0
"""For a question that is asked again, since its first answer was rough."""
Towards = Annotated[
    Literal["board", "own"], Query(description="The plan that the difference leads to.")
]


@api.get("/why")
def why(board: TheBoard, vessel: str) -> replies.Why | Answer:
    """A ship's call, and why it waits, lies off its berth or leaves late."""
    step, plan = board.planned()
    instance, view = step.instance, board.view(step)
    visit = next((visit for visit in view.week if visit.vessel.id == vessel), None)
    details = facts(wording.BASELINE_HEADS, wording.details(view)[0][visit.number]) if visit else []
    if visit and visit.sailed:
        return replies.Why(details=details, reasons=[])
    found = review.explain(instance, plan, vessel, step.config(board.config), alternative=False)
    reasons = [
        replies.Reasons(effect=effect, causes=[cause.text for cause in causes])
        for effect, causes in found.effects().items()
    ]
    return replies.Why(details=details, reasons=reasons)


@api.post("/on-arrival")
def on_arrival(
    board: TheBoard, stop: Abandoned, vessel: str, patient: bool = False
) -> replies.Difference | Answer:
    """Seeks a plan that serves the ship on arrival at its berth."""
    label = board.planned()[0].instance.label(vessel)
    title = f"Serve {label} on arrival"
    seconds = _PATIENT_SECONDS if patient else explanation.TIME_LIMIT
    with board.question(f"Pricing: {title}", seconds, stop) as (step, plan, job):
        with short_run(step.config(board.config), job, seconds) as run:
            found = review.explain(step.instance, plan, vessel, run)
        if found.alternative is None:
            raise InputError(found.no_alternative or f"{label} cannot be served any better.")
        _refuse_if_outdated(board, job, plan)
        other = unproven(found.alternative.after)
        editor = editor_of(step, board.config)
        lying = step.instance.vessels[step.instance.index[vessel]].alongside
        held = Edited(title, () if lying else _held(editor, other, vessel), vessel)
        answer = _compared(board, title, step, found.alternative)
        answer.offer = board.offer(step.then(title, plan=other), job, held)
    answer.notes += _waits_in_scenarios(step.instance, other, vessel)
    if found.is_rough:
        answer.notes.append("The price is rough; a longer search is likely to lower it.")
        answer.provisional = not patient
    return answer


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


@api.post("/slots")
def slots(
    board: TheBoard, stop: Abandoned, asked: requests.Asking, patient: bool = False
) -> replies.Slots | Answer:
    """Seeks the best few slots for an extra call."""
    name, any_time = asked.vessel.strip(), asked.arrival is None
    seconds = _PATIENT_SECONDS if patient else finding.TIME_LIMIT
    with board.question(f"Seeking slots for {name}", seconds, stop) as (step, plan, job):
        editor, call = editor_of(step, board.config), asked.model_dump(exclude={"arrival"})
        arrival = step.instance.now if asked.arrival is None else asked.arrival
        instance = finding.with_call(step.instance, editor.add(**call, arrival=arrival))
        with short_run(step.config(board.config), job, seconds) as run:
            found = finding.find_slots(instance, plan, name, any_time, run)
        _refuse_if_outdated(board, job, plan)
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


@api.post("/trade-off")
def trade_off(board: TheBoard) -> replies.TradeOff | Answer:
    """Traces the front of cost against service level."""

    def point(plan: Plan) -> replies.Point:
        level = plan.service_level
        taken = step.then(f"Take a service level of {level:.0%}", plan=unproven(plan))
        moved = len(difference(board, "", step, taken).changes)
        offer = board.offer(taken, job)
        return replies.Point(cost=plan.cost.total, service_level=level, moved=moved, offer=offer)

    seconds = min(_FRONT_SECONDS, board.config.solve.time_limit)
    with board.question("Tracing cost against service level", seconds) as (step, plan, job):
        config = step.config(board.config).overridden(steady=False, time_limit=seconds)
        front = pareto(step.instance, config, initial=plan, stop=job.stop)
        step, shown = _latest(board, job)
        points = list(map(point, front.plans))
    panel = costs.front(front.plans, shown) if front.plans else None
    return replies.TradeOff(
        points=points,
        exact=front.exact,
        reason=front.reason,
        chart=drawing.drawn(panel, _FRONT_WIDTH, {}) if panel else None,
        height=panel.height if panel else 0,
    )


@api.get("/compare/saved")
def compare_saved(board: TheBoard) -> replies.Difference | Answer:
    (step, _), saved = board.planned(), board.saved()
    if saved is None:
        raise InputError("No plan has been saved yet.")
    if saved.instance.horizon.start != step.instance.horizon.start:
        raise InputError("The saved plan is for another week.")
    return difference(board, "From the saved plan to the board's", saved, step.then(""))


@api.post("/compare/own", openapi_extra=FILE)
def compare_own(
    board: TheBoard, name: FileName, content: Content, towards: Towards = "board"
) -> replies.Difference | Answer:
    """Completes, checks and prices a plan in a table or a JSON file."""
    name = plain_name(name)
    with (
        board.question("Pricing your plan") as (step, plan, job),
        tempfile.TemporaryDirectory() as folder,
    ):
        instance, config = step.instance, step.config(board.config)
        path = Path(folder, f"plan{Path(name).suffix}")
        path.write_bytes(content)
        own: Plan | None
        notes: list[str]
        try:
            if path.suffix.lower() == ".json":
                own, notes = read_plan(path), []
                faults = check(instance, own, config)
            else:
                bookings, notes = review.read_bookings(path, instance, config)
                moves = config.solve.iterations
                made = review.complete_plan(
                    instance, bookings, config, beside=plan, stop=job.stop, iterations=moves
                )
                own, faults, notes = made.plan, made.violations, [*notes, *made.notes]
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
        broken = _in_words(instance, faults)
        if own is None:
            fault = "Your plan cannot be recovered in every scenario."
            raise InputError("\n".join([fault, *broken]))
        step, shown = _latest(board, job)
        title, plans = "From your plan to the board's", (own, shown)
        if towards == "own":
            title, plans = "From the board's plan to yours", (shown, own)
        answer = _compared(board, title, step, review.compare(instance, *plans, config))
        answer.notes = [note.replace(str(path), name) for note in notes]
        answer.faults = broken
        if not faults:
            answer.offer = board.offer(step.then(f"Take {name}", plan=unproven(own)), job)
    return answer


def _refuse_if_outdated(board: Board, job: Job, plan: Plan) -> None:
    if not same_plan(_latest(board, job)[1], plan):
        raise InputError("The plan has improved meanwhile, so the answer no longer holds.")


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


def _compared(
    board: Board, title: str, step: Step, comparison: review.Comparison
) -> replies.Difference:
    before, after = (step.then("", plan=plan) for plan in (comparison.before, comparison.after))
    return difference(board, title, before, after, {s.vessel: -s.saving for s in comparison.ships})
