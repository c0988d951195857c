"""A free solve that begins with an earlier plan."""

from collections.abc import Iterator

import attrs

from quayplan.domain.plan import Plan
from quayplan.revising.reasons import causes_of_changes
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import Revision, displaced, firm_price
from quayplan.revising.wording import Remark, notice
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice
from quayplan.solving.run import Run


def start_from(
    best: Incumbent, plan: Plan | None, run: Run, whole: Problem | None = None
) -> Incumbent:
    """Offer `best` the plan, or else what still fits of it, with the rest planned around that.

    `whole` is the problem that `best` may have left vessels out of.
    """
    if plan is None:
        return best
    reviser = Reviser.of(whole or best.problem, attrs.evolve(plan, left_out=()))
    reviser = attrs.evolve(reviser, problem=best.problem, free=())
    part = run.using(partial=False).share(0.3)
    revision = reviser.first(part, firm_price(best.problem.instance))
    if revision.plan:
        best.keep(revision.plan)
    for each in (*reviser.notices, *_what_was_not_kept(reviser, revision)):
        run.warn(each.text)
    return best


def _what_was_not_kept(reviser: Reviser, revision: Revision) -> Iterator[Notice]:
    instance = reviser.problem.instance
    if (found := revision.plan) is None:
        yield notice(instance, Remark.UNUSED)
        return
    causes, others = causes_of_changes(revision, found, reviser.known, ()), []
    for name in (instance.vessels[vessel].id for vessel in sorted(revision.moved())):
        if causes[name][0].kind in ("news", "rule"):
            yield notice(instance, Remark.PLANNED_ANEW, [name], causes=causes[name])
        else:
            others.append(name)
    if others:
        yield notice(instance, Remark.CALLS_CHANGED, others)
    elif not revision.moved() and displaced(revision.earlier, found.schedule):
        yield notice(instance, Remark.RENEWED)
