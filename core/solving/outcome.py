"""From an incumbent to a plan or the reason for none."""

import attrs

from quayplan.checking.plans import plan_of
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan, RunRecord
from quayplan.domain.violation import Violation
from quayplan.domain.words import counted, joined
from quayplan.solving.explanation import explain
from quayplan.solving.incumbent import PROOF_GAP, Incumbent, beats
from quayplan.solving.method import NO_MEMORY, WITHDRAWN, Outcome
from quayplan.solving.result import Refusal, Result
from quayplan.solving.run import Run


def final_plan(outcome: Outcome, run: Run, whole: Instance | None = None) -> Plan | None:
    """`whole` is the instance that the problem may have left vessels out of."""
    if (found := outcome.best.found) is None:
        return None
    settings = run.config.solve
    record = RunRecord(
        method=settings.method,
        # What no method has made is an earlier plan, as it was or with calls pushed later.
        found_by=found.found_by or ("revision" if found.schedule[0] else settings.method),
        seed=settings.seed,
        solver=settings.solver,
        solver_calls=run.usage.calls,
    )
    plan = plan_of(outcome.best.problem.instance, found.schedule, found.verdict)
    plan = attrs.evolve(plan, run=record)
    total, bound, objective = plan.cost.total, outcome.bound or 0.0, outcome.objective
    left_out = [name for name in whole.index if name not in plan.baseline] if whole else []
    if left_out:
        # What is proven of the other vessels says nothing of the whole problem.
        objective = objective and attrs.evolve(objective, bound=None)
        return attrs.evolve(plan, left_out=left_out, objective=objective)
    # Bounds from other workers and other floors first meet this plan here.
    if outcome.best.contradicted or beats(total, bound):
        run.warn(WITHDRAWN)
        return attrs.evolve(plan, objective=objective and attrs.evolve(objective, bound=None))
    # An optimal plan has no gap to show, wherever within the tolerance its proof ended.
    closed = total - bound <= (PROOF_GAP if outcome.proven else 1e-9) * total + 1e-9
    if bound:
        record = attrs.evolve(record, proved_by=outcome.best.proved_by or settings.method)
    return attrs.evolve(
        plan,
        run=record,
        status="optimal" if outcome.proven else "feasible",
        bound=total if closed else bound or None,
        objective=objective,
    )


def no_plan(instance: Instance, best: Incumbent, run: Run) -> Result:
    reason, refusal = why_no_plan(best, run)
    return Result(
        instance=instance,
        config=run.config,
        status="infeasible" if best.infeasible else "unknown",
        reason=reason,
        refusal=refusal,
        seconds=run.seconds,
        solver_seconds=run.usage.seconds,
        warnings=run.warnings,
    )


def why_no_plan(best: Incumbent, run: Run) -> tuple[str, Refusal]:
    """In full, and as a typed value."""
    if best.infeasible:
        text, refusal = explain(best.problem, best.clash, run)
        return f"No plan exists. {text}", refusal
    if run.stop.is_set():
        text = "No plan was found before the run was stopped; one may exist."
        return text, Refusal("stopped", text)
    if NO_MEMORY in run.warnings:
        text = (
            "No plan was found before memory ran out; one may exist. "
            "Plan a shorter period, or use longer steps, tighter windows or fewer scenarios."
        )
        return text, Refusal("no_memory", text)
    if failure := run.usage.failure:
        text = f"No plan was found, and one may exist: {failure}."
        return text, Refusal("not_found", text)
    vessels = best.problem.instance.vessels
    unplaced = tuple(sorted({vessels[vessel].id for _, vessel in best.suspects}))
    settings = run.config.solve
    limit = "--time-limit" if settings.iterations is None else "--iterations and --time-limit"
    other = "" if settings.method == "auto" else ", or try --method auto"
    found, remedy = "No plan was found in time; one may still exist. ", f"Raise {limit}{other}."
    if run.usage.calls and run.config.solver_options.get(settings.solver):
        options = f"[solver_options.{settings.solver}]"
        remedy = (
            f"An option under {options} may have ended the solve; remove it. Else r{remedy[1:]}"
        )
    no_room = f"There was no room for {', '.join(unplaced[:8])}. " if unplaced else ""
    rules = tuple(dict.fromkeys(fault.rule for fault in best.broken))
    return (
        f"{found}{_still_broken(best) or no_room}{remedy}",
        Refusal("not_found", (found + no_room).strip(), unplaced, rules),
    )


def _still_broken(best: Incumbent) -> str:
    by_rule: dict[str, list[Violation]] = {}
    for fault in best.broken:
        by_rule.setdefault(fault.rule, []).append(fault)
    sentences = []
    for rule, faults in by_rule.items():
        ships = list(dict.fromkeys(name for fault in faults for name in fault.vessels))
        more = [f"{len(ships) - 8} more"] if len(ships) > 8 else []
        who = f", for {joined(ships[:8] + more)}" if ships else ""
        example = attrs.evolve(faults[0], rule="")
        rows = counted(len(faults), "row")
        sentences.append(f"{rows} of the rule {rule!r} stayed broken{who} ({example}). ")
    return "".join(sentences)
