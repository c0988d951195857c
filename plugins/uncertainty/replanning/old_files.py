"""Opens a week that an earlier release re-planned, as an ordinary one that has begun.

`replan` saved such weeks up to d51b6cd. This is here, and not with the other migrations,
since the work that was done follows from the rules.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from quayplan import Call, Config, InputError, Instance, Plan, fields, hookimpl
from quayplan.errors import located
from quayplan.files.plain_data import structure, unstructure

_RULE = "replan"


@attrs.frozen(kw_only=True)
class _Week:
    """What stood under `rules.replan`. The week's one scenario held the news of its ships."""

    now: int = fields.whole()
    begun: Mapping[str, Call] = attrs.Factory(dict)
    closed: tuple[dict[str, Any], ...] = ()
    out: tuple[dict[str, Any], ...] = ()
    starts: Mapping[str, int] = attrs.Factory(dict)
    """Berthing times that were locked. The starts of `pins` no longer held."""
    extra: Mapping[str, Any] = attrs.Factory(dict)


@hookimpl(tryfirst=True)
def amend(instance: Instance, config: Config) -> Instance:
    """The same calls, locks, closures and outages. It has no scenarios."""
    if _RULE not in instance.rules:
        return instance
    from quayplan.revising.advancing import advanced
    from quayplan.solving.problem import Problem

    rules, where = unstructure(instance.rules), located(instance.source, f"rules.{_RULE}")
    week: _Week = structure(rules.pop(_RULE), _Week, where)
    if len(instance.scenarios) != 1:
        raise InputError(f"{where}: needs its one scenario; give the file as replan saved it")
    Problem.build(attrs.evolve(instance, rules=rules), _plain(config))  # refuses damaged rules
    pins = [pin for pin in rules.get("pins", ()) if "position" in pin]
    rules["pins"] = [{"vessel": pin["vessel"], "position": pin["position"]} for pin in pins]
    rules["pins"] += [{"vessel": name, "start": start} for name, start in week.starts.items()]
    rules["closures"] = [*rules.get("closures", ()), *week.closed]
    rules["crane_outages"] = [*rules.get("crane_outages", ()), *week.out]
    stage, vessels = instance.stages[1], []
    for ship, arrival, work in zip(instance.vessels, stage.arrivals, stage.workloads, strict=True):
        # The ETD moves with the ETA, as it does in any other edit.
        due = ship.expected_end + max(arrival - ship.expected_start, 0)
        times: dict[str, Any] = {"earliest_start": arrival, "expected_start": arrival}
        times |= {"expected_end": due, "latest_end": instance.horizon.total_steps}
        vessels.append(attrs.evolve(ship, **times, workload=work))
    first = attrs.evolve(
        instance,
        horizon=attrs.evolve(instance.horizon, now=None, cyclic=False),
        vessels=vessels,
        scenarios=(),
        rules={name: data for name, data in rules.items() if data != []},
        configs=tuple(map(str, config.files[:1])),
    )
    return advanced(Problem.build(first, _plain(config)), week.begun, week.now)


def as_running(instance: Instance, plan: Plan, config: Config) -> tuple[Instance, Plan]:
    """The converted week, with its plan priced from now on."""
    if _RULE not in instance.rules:
        return instance, plan
    from quayplan.revising.advancing import from_now
    from quayplan.revising.revise import Reviser
    from quayplan.solving.problem import Problem
    from quayplan.solving.run import Run

    config = _plain(config).overridden(iterations=1, partial=False)
    problem = Problem.build(attrs.evolve(amend(instance, config), configs=()), config)
    old = from_now(attrs.evolve(plan, basis=None), problem.instance)
    result = Reviser(problem=problem, plan=old, free=()).firm_result(Run.start(config))
    if result.plan is None:
        raise InputError("the re-planned week does not fit its own rules; plan it anew")
    return result.instance, result.plan


def _plain(config: Config) -> Config:
    """The week holds the config's rules already, and was free of its floor on the service."""
    return attrs.evolve(config, rules={}, solve=attrs.evolve(config.solve, min_service_level=None))
