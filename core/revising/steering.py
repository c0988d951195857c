"""Problems with further limits, which steer a method but are no part of its result."""

from collections.abc import Callable
from types import SimpleNamespace

import attrs

from quayplan.domain.choices import Choices
from quayplan.extension.hooks import Obstacle, hookimpl
from quayplan.solving.problem import Problem

Restrict = Callable[[Choices], None]


def nominal(problem: Problem) -> Problem:
    """The problem without its scenarios."""
    if not problem.instance.scenarios:
        return problem
    return Problem.build(attrs.evolve(problem.instance, scenarios=()), problem.config)


def steered(problem: Problem, restrict: Restrict, fact: str = "") -> Problem:
    """The problem with one more rule, which every method obeys as it does any other.

    `fact` says what it asks, in an explanation of why there is no plan.
    """
    plugin = SimpleNamespace(
        restrict=hookimpl(lambda choices: restrict(choices)),
        describe=hookimpl(lambda: [Obstacle(fact, "")] if fact else []),
    )
    name = "this request"
    while name in problem.config.plugins:
        name += "'"
    plugins = {**problem.config.plugins, name: plugin}
    built = Problem.build(problem.instance, attrs.evolve(problem.config, plugins=plugins))
    return attrs.evolve(built, measure=problem.measure, baseline=problem.baseline)
