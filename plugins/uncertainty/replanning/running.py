"""A week as `replan` saves it, turned into an ordinary instance that has begun."""

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.plugins.uncertainty.replanning.record import Record
from quayplan.plugins.uncertainty.updates import REPLAN
from quayplan.revising.advancing import advanced, from_now
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import firm_price
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def as_running(instance: Instance, plan: Plan, config: Config) -> tuple[Instance, Plan]:
    """The same calls, locks, closures and outages, priced from now on. It has no scenarios."""
    if REPLAN not in instance.rules:
        return instance, plan
    rules = unstructure(instance.rules)
    record: Record = structure(rules.pop(REPLAN), Record, converter=converter_for(instance))
    for name, entries in (("closures", record.closed), ("crane_outages", record.out)):
        rules |= {name: [*rules.get(name, ()), *unstructure(entries)]} if entries else {}
    pins = [
        {"vessel": p["vessel"], "position": p["position"]}
        for p in rules.pop("pins", ())
        if "position" in p
    ]
    pins += [{"vessel": name, "start": start} for name, start in record.starts.items()]
    stage, calls, last = instance.stages[1], plan.scenarios[REPLAN], instance.horizon.total_steps
    vessels = []
    for vessel, arrival, workload in zip(
        instance.vessels, stage.arrivals, stage.workloads, strict=True
    ):
        # The ETD moves with the ETA, as it does in any other edit.
        due = vessel.expected_end + max(arrival - vessel.expected_start, 0)
        times = {"earliest_start": arrival, "expected_start": arrival, "expected_end": due}
        vessels.append(attrs.evolve(vessel, **times, latest_end=last, workload=workload))  # type: ignore[arg-type]
    first = attrs.evolve(
        instance,
        horizon=attrs.evolve(instance.horizon, now=None, cyclic=False),
        vessels=vessels,
        scenarios=(),
        rules=rules | ({"pins": pins} if pins else {}),
    )
    config = attrs.evolve(config, rules={}).overridden(iterations=1, partial=False)
    config = attrs.evolve(config, solve=attrs.evolve(config.solve, min_service_level=None))
    problem = Problem.build(first, config)
    problem = problem.anew(advanced(problem, calls, record.now))
    old = from_now(attrs.evolve(plan, baseline=calls, scenarios={}, basis=None), problem.instance)
    reviser, run = Reviser(problem=problem, plan=old, free=()), Run.start(config)
    if (revision := reviser.first(run, firm_price(first))).found is None:
        raise InputError("the re-planned week does not fit its own rules; plan it anew")
    result = reviser.described(revision, run)
    assert result.plan is not None
    return result.instance, result.plan
