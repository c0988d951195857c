"""A plan that a user hands in, to be evaluated or re-planned."""

import attrs

from quayplan import Config, Instance, Plan
from quayplan.checking.plans import planned_part, refuse
from quayplan.solving.problem import Problem


def checked_problem(instance: Instance, plan: Plan, config: Config, source: str) -> Problem:
    """The problem of `instance` without scenarios or ships left out, once the baseline has passed.

    The plan may have been made with other scenarios, or with none.
    """
    config = attrs.evolve(config, solve=attrs.evolve(config.solve, min_service_level=None))
    problem = Problem.build(attrs.evolve(instance, scenarios=()), config)
    problem, schedule = planned_part(problem, attrs.evolve(plan, scenarios={}), source)
    fault = "the plan breaks a rule; give the input and config that it was made with"
    refuse(source, fault, problem.judge(schedule).violations)
    return problem
