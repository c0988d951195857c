"""What a planner asks of the plan. No question changes it."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from quayplan import Config, InputError, Instance, Plan, Violation, check, read_plan
from quayplan.domain import display
from quayplan.domain.words import joined
from quayplan.plugins import review
from quayplan.plugins.board import drawing, replies, requests
from quayplan.plugins.board.board import Board, same_plan
from quayplan.plugins.board.edits import Editor
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.locks import Locked, locks_of, with_locks
from quayplan.plugins.board.planning import unproven
from quayplan.plugins.board.showing import difference, facts
from quayplan.plugins.board.state import State
from quayplan.plugins.board.uploads import plain_name
from quayplan.plugins.formats.report import wording
from quayplan.plugins.formats.report.chart import costs
from quayplan.plugins.front import pareto
from quayplan.plugins.slots import finding
from quayplan.solving.run import Run

_FRONT_SECONDS, _FRONT_WIDTH, _MOST_FAULTS = 12.0, 280, 6


def why(board: Board, name: str) -> replies.Why:
    state, plan = board.planned()
    instance, view = state.instance, board.view(state)
    visit = next((visit for visit in view.week if visit.vessel.id == name), None)
    details = facts(wording.BASELINE_HEADS, wording.details(view)[0][visit.number]) if visit else []
    if visit and visit.sailed:
        return replies.Why(details=details, reasons=[])
    found = review.explain(instance, plan, name, state.config(board.config), alternative=False)
    if visit is None:
        return replies.Why(details=[], reasons=[])
    vessel, call = visit.vessel, visit.call
    berth = display.place(instance, vessel.preferred_position or 0)
    late = display.span(instance, call.departure - vessel.expected_end)
    effects = {
        f"It waits {display.span(instance, call.start - found.arrival)}": found.waits,
        f"It lies off its preferred berth at {berth}": found.off_berth,
        f"It leaves {late} late": found.late,
    }
    return replies.Why(
        details=details,
        reasons=[
            replies.Reasons(effect=effect, causes=[cause.text for cause in causes])
            for effect, causes in effects.items()
            if causes
        ],
    )


def on_arrival(board: Board, name: str) -> replies.Difference:
    """What it would take to serve a ship on arrival at its berth."""
    label = board.planned()[0].instance.label(name)
    title = f"Serve {label} on arrival"
    with board.question(f"Pricing: {title}") as (state, job):
        assert state.plan is not None
        config = state.config(board.config)
        found = review.explain(
            state.instance, state.plan, name, config, stop=job.stop, **_limits(config)
        )
        if found.alternative is None:
            raise InputError(found.no_alternative or f"{label} cannot be served any better.")
        if not same_plan(board.planned()[1], state.plan):
            raise InputError("The plan has improved meanwhile, so the answer no longer holds.")
        other = unproven(found.alternative.after)
        offered = state.then(title, instance=_held(state.instance, other, name), plan=other)
        reply = _compared(board, title, state, found.alternative)
        return reply.model_copy(update={"offer": board.offer(offered, job)})


def _held(instance: Instance, plan: Plan, name: str) -> Instance:
    """With the ship locked, or the next edit would send it back into the queue."""
    if instance.vessels[instance.index[name]].alongside:
        return instance
    call = plan.baseline[name]
    stays = all(calls[name].position == call.position for calls in plan.scenarios.values())
    lock = Locked(call.position if stays else None, call.start)
    return with_locks(instance, locks_of(instance) | {name: lock})


def slots(board: Board, asked: requests.Asking) -> replies.Slots:
    name, any_time = asked.vessel.strip(), asked.arrival is None
    with board.question(f"Seeking slots for {name}", finding.TIME_LIMIT) as (state, job):
        assert state.plan is not None
        call: dict[str, Any] = asked.model_dump() | (
            {"arrival": state.instance.now} if any_time else {}
        )
        edited = Editor(state.instance, board.view(state)).edited(requests.Add(kind="add", **call))
        config = state.config(board.config)
        config = config.with_own_limits(finding.TIME_LIMIT).overridden(**_limits(config))
        run, listed = Run.start(config, stop=job.stop), []
        found = finding.find_slots(edited.instance, state.plan, name, any_time, run)
        if not same_plan(_latest(board, job)[1], state.plan):
            raise InputError("The plan has improved meanwhile, so the answer no longer holds.")
        if not found:
            raise InputError(f"No slot was found for {name}.")
        for slot in found:
            made = slot.result
            assert made.plan is not None
            instance = _held(made.instance, made.plan, name)
            taken = state.then(f"Add {name}", instance=instance, plan=unproven(made.plan))
            taken = attrs.evolve(taken, why=dict(made.why_changed))
            listed.append(replies.Slot(cells=list(slot.cells()), offer=board.offer(taken, job)))
    return replies.Slots(heads=list(finding.HEADS), slots=listed)


def trade_off(board: Board) -> replies.TradeOff:
    seconds = min(_FRONT_SECONDS, board.config.solve.time_limit)
    with board.question("Tracing cost against service level", seconds) as (state, job):
        assert state.plan is not None
        config = state.config(board.config).overridden(steady=False, time_limit=seconds)
        front = pareto(state.instance, config, initial=state.plan, stop=job.stop)
        state, shown = _latest(board, job)
        points = [
            replies.Point(
                cost=plan.cost.total,
                service_level=plan.service_level,
                moved=len(difference(board, "", state, state.then("", plan=plan)).changes),
                offer=board.offer(
                    state.then(
                        f"Take a service level of {display.share(plan.service_level)}",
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
    (state, _), saved = board.planned(), board.saved()
    if saved is None:
        raise InputError("No plan has been saved yet.")
    if saved.instance.horizon.start != state.instance.horizon.start:
        raise InputError("The saved plan is for another week.")
    return difference(board, "From the saved plan to the board's", saved, state.then(""))


def against_own(board: Board, name: str, content: bytes, towards_own: bool) -> replies.Difference:
    with (
        board.question("Pricing your plan") as (state, job),
        tempfile.TemporaryDirectory() as folder,
    ):
        assert state.plan is not None
        instance, config, name = state.instance, state.config(board.config), plain_name(name)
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
                    instance, bookings, config, beside=state.plan, stop=job.stop, **_limits(config)
                )
                own, faults, notes = made.plan, made.violations, [*notes, *made.notes]
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
        broken = _in_words(instance, faults)
        if own is None:
            raise InputError(
                "\n".join(["Your plan cannot be recovered in every scenario.", *broken])
            )
        state, shown = _latest(board, job)
        taken = state.then(f"Take {name}", plan=unproven(own))
        title, plans = "From your plan to the board's", (own, shown)
        if towards_own:
            title, plans = "From the board's plan to yours", (shown, own)
        return _compared(board, title, state, review.compare(instance, *plans, config)).model_copy(
            update={
                "notes": [note.replace(str(path), name) for note in notes],
                "faults": broken,
                "offer": None if faults else board.offer(taken, job),
            }
        )


def _latest(board: Board, job: Job) -> tuple[State, Plan]:
    """What an answer is to be priced against, since Optimise may have gone on."""
    with board.lock:
        if job.cancelled:
            raise InputError("The board was changed meanwhile; ask again.")
        return board.planned()


def _in_words(instance: Instance, faults: Sequence[Violation]) -> list[str]:
    def said(fault: Violation) -> str:
        time = "" if fault.step is None else display.instant(instance, fault.step)
        scenario = str(fault.stage) if fault.stage and not fault.stage.is_baseline else ""
        place = ", ".join(filter(None, (joined(fault.vessels), time, scenario)))
        return ": ".join(filter(None, (place or fault.rule, fault.message)))

    more = len(faults) - _MOST_FAULTS
    return [*map(said, faults[:_MOST_FAULTS]), *[f"And {more} more."] * (more > 0)]


def _limits(config: Config) -> dict[str, Any]:
    return {"iterations": config.solve.iterations}


def _compared(
    board: Board, title: str, state: State, comparison: review.Comparison
) -> replies.Difference:
    before, after = (
        attrs.evolve(state.then(""), plan=plan) for plan in (comparison.before, comparison.after)
    )
    return difference(board, title, before, after, {s.vessel: -s.saving for s in comparison.ships})
