"""From an incumbent to a plan or the reason for none."""

import attrs

from quayplan.checking.plans import plan_of
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.violation import Violation
from quayplan.domain.words import counted, joined
from quayplan.solving.explanation import explain
from quayplan.solving.incumbent import PROOF_GAP, Incumbent, beats
from quayplan.solving.method import NO_MEMORY, WITHDRAWN, Outcome
from quayplan.solving.run import Run


def final_plan(outcome: Outcome, run: Run, whole: Instance | None = None) -> Plan | None:
    """`whole` is the instance that the problem may have left vessels out of."""
    if (found := outcome.best.found) is None:
        return None
    plan = plan_of(outcome.best.problem.instance, found.schedule, found.verdict)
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
    return attrs.evolve(
        plan,
        status="optimal" if outcome.proven else "feasible",
        bound=total if closed else bound or None,
        objective=objective,
    )


def why_no_plan(best: Incumbent, run: Run) -> str:
    if best.infeasible:
        return "No plan exists. " + explain(best.problem, best.clash, run)
    if run.stop.is_set():
        return "No plan was found before the run was stopped; one may exist."
    if NO_MEMORY in run.warnings:
        return (
            "No plan was found before memory ran out; one may exist. "
            "Plan a shorter period, or use longer steps, tighter windows or fewer scenarios."
        )
    vessels = best.problem.instance.vessels
    unplaced = ", ".join(sorted({vessels[vessel].id for _, vessel in best.suspects})[:8])
    settings = run.config.solve
    limit = "--time-limit" if settings.iterations is None else "--iterations and --time-limit"
    other = "" if settings.method == "auto" else ", or try --method auto"
    return (
        "No plan was found in time; one may still exist. "
        + (_still_broken(best) or (f"There was no room for {unplaced}. " if unplaced else ""))
        + f"Raise {limit}{other}."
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
