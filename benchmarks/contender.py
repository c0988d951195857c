"""Runs one contender on one instance, in this process, and prints what it measured as JSON."""

import time

STARTED = time.monotonic()

import contextlib  # noqa: E402
import gc  # noqa: E402
import json  # noqa: E402
import resource  # noqa: E402
import sys  # noqa: E402
from pathlib import Path  # noqa: E402

import dbap  # noqa: E402

import quayplan  # noqa: E402
from quayplan.checking.plans import schedule_of  # noqa: E402
from quayplan.solving.incumbent import Incumbent  # noqa: E402
from quayplan.solving.problem import Problem  # noqa: E402


def elapsed() -> float:
    return time.monotonic() - STARTED


class Meter:
    """Listens to a solve: when each cost was reached, and how long models took to build."""

    def __init__(self):
        self.trace, self.first_plan, self.building, self.solver_megabytes = [], None, 0.0, 0.0
        formulate, keep = Problem.formulate, Incumbent.keep

        def timed(*arguments, **named):
            began = elapsed()
            try:
                return formulate(*arguments, **named)
            finally:
                self.building += elapsed() - began

        def watched(best, candidate):
            keep(best, candidate)
            if best.found and self.first_plan is None:
                self.first_plan = elapsed()

        Problem.formulate, Incumbent.keep = timed, watched

    def note(self, cost):
        if cost is not None and (not self.trace or cost < self.trace[-1][1] - 1e-6):
            self.trace.append((round(elapsed(), 2), cost))

    def megabytes(self) -> float:
        """This process's peak, plus those of its solver processes, living or ended."""
        peaks = [
            resource.getrusage(who).ru_maxrss
            for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        ]
        for children in Path("/proc/self/task").glob("*/children"):
            with contextlib.suppress(OSError, IndexError):
                for child in children.read_text().split():
                    peaks.append(
                        int(Path(f"/proc/{child}/status").read_text().split("VmHWM:")[1].split()[0])
                    )
        return sum(peaks) / 1024


def with_rule(name):
    """A config with a rule from the cookbook, or from twins.py."""
    path = Path(__file__).parents[1] / "examples" / "cookbook" / f"{name}.py"
    if not name or path.exists():
        return quayplan.Config(load=[str(path)] if name else [])
    import twins

    return twins.config(name)


def ours(instance, contender, seconds, seed, meter):
    contender, _, rule = contender.partition("+")
    (method, _, solver), config = contender.partition("-"), with_rule(rule)
    result = quayplan.solve(
        instance,
        config,
        method=method,
        solver=solver or None,
        time_limit=max(seconds - elapsed(), 0.01),
        seed=seed,
        on_progress=lambda progress: meter.note(progress.cost),
    )
    if result.plan is None:
        return {"note": "no plan"}
    if faults := quayplan.check(instance, result.plan, config):
        raise SystemExit(f"{contender}: {faults[0]}")
    return {
        "cost": result.plan.cost.total,
        "bound": result.plan.bound,
        "status": result.plan.status,
    }


def cp_sat(instance, seconds, seed, meter):
    from cpsat import Peer

    first = quayplan.solve(instance, method="fcfs").plan
    # Where first come, first served places not everyone, it gets our search's first plan.
    for iterations in (10**4, 10**5, 10**6):
        first = first or quayplan.solve(instance, method="search", iterations=iterations).plan
    if first is None:
        return {"note": "no first plan"}
    best = Incumbent(Problem.build(instance, quayplan.Config()))
    best.offer(schedule_of(instance, first))
    meter.note(best.value)
    began = elapsed()
    peer = Peer.build(best.problem.choices, best.found.schedule)
    meter.building = elapsed() - began
    schedule = peer.solve(seconds - elapsed(), seed, meter.note)
    # Its plan gets the best buffers and the names of cranes, as ours do, and the same check.
    if schedule and (faults := best.offer(schedule).verdict.violations):
        raise SystemExit(f"cp-sat: {faults[0]}")
    return {
        "cost": best.value,
        "status": "feasible",
        "note": "" if schedule else "kept its first plan",
    }


def main(path, contender, seconds, seed):
    gc.set_threshold(100_000, 20, 20)  # As the command does.
    is_dbap = path.endswith(".txt")
    instance, meter = (dbap.read if is_dbap else quayplan.read_instance)(path), Meter()
    try:
        if contender == "cpsat":
            outcome = cp_sat(instance, float(seconds), int(seed), meter)
        else:
            outcome = ours(instance, contender, float(seconds), int(seed), meter)
    except quayplan.InputError:
        outcome = {"note": "refused"}
    meter.note(outcome.get("cost"))
    for figure in ("cost", "bound") if is_dbap and "cost" in outcome else ():
        outcome[figure] = (outcome.get(figure) or 0) + dbap.offset(path)
    measured = {"seconds": elapsed(), "first_plan": meter.first_plan, "building": meter.building}
    print(json.dumps(outcome | measured | {"megabytes": meter.megabytes(), "trace": meter.trace}))


if __name__ == "__main__":
    main(*sys.argv[1:])
