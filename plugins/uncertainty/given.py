"""A plan that a user hands in, to be evaluated or re-planned."""

import attrs

from quayplan import Config, Instance, Plan, check
from quayplan.checking.plans import planned_part
from quayplan.errors import InputError, listed, located
from quayplan.plugins.uncertainty.updates import REPLAN
from quayplan.solving.problem import Problem


def checked_problem(instance: Instance, plan: Plan, config: Config, source: str) -> Problem:
    """The problem of `instance` without scenarios or ships left out, once the baseline has passed.

    The plan may have been made with other scenarios, or with none. A re-plan must pass in full.
    """
    config = attrs.evolve(config, solve=attrs.evolve(config.solve, min_service_level=None))
    if REPLAN in instance.rules:
        if len(instance.scenarios) != 1:
            fault = "a re-planned week must have one scenario; give the file as replan saved it"
            raise InputError(located(instance.source, fault))
        problem, _ = planned_part(Problem.build(instance, config), plan, source)
        broken = check(instance, plan, config)
    else:
        if list(plan.scenarios) == [REPLAN] and REPLAN not in (s.id for s in instance.scenarios):
            fault = "is a re-plan; give the instance that --instance-out saved with it as the input"
            raise InputError(f"{source or 'the plan'} {fault}")
        problem = Problem.build(attrs.evolve(instance, scenarios=()), config)
        problem, schedule = planned_part(problem, attrs.evolve(plan, scenarios={}), source)
        broken = problem.judge(schedule).violations
    if broken:
        fault = "the plan breaks a rule; give the input and config that it was made with"
        raise InputError(listed([located(source, fault), *map(str, broken[:5])]))
    return problem
