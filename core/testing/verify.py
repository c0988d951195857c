"""Runs instances on every installed backend and method, and compares the answers."""

import math
from typing import NamedTuple

import attrs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import SearchStrategy

from quayplan.api import check, solve
from quayplan.domain.instance import Instance
from quayplan.errors import InputError, suggest
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.files import forms
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.testing.brute import Keeps, brute_force
from quayplan.testing.strategies import micro_instances

_ITERATIONS = 2000


class Tally(NamedTuple):
    instances: int
    changed: int
    """On how many the rule changed the optimum, or left no plan."""


def verify_rule(
    name: str,
    config: Config | None = None,
    *,
    instances: SearchStrategy[Instance] | None = None,
    keeps: Keeps | None = None,
    examples: int = 25,
) -> Tally:
    """Cross-check the plugin `name` on drawn instances; an AssertionError says what is wrong.

    `keeps` states the rule again in plain Python, so that brute force can tell whether the plugin
    means what it should. A rule that never changes the optimum fails, since nothing was tested.
    """
    config = config or Config()
    if name not in (known := Registry(config).plugins):
        raise InputError(f"no plugin named {name!r} is on; {suggest(name, known)}")
    changes = []

    @settings(
        max_examples=examples,
        phases=[Phase.generate],
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(micro_instances() if instances is None else instances)
    def holds(instance: Instance) -> None:
        optimum = cross_check(instance, config)
        if keeps is not None:
            truth = brute_force(instance, config.solve.min_service_level, keeps)
            _require(_same(optimum, truth), instance, f"brute force gives {truth}, not {optimum}")
        changes.append(not _same(optimum, proven_optimum(*_without(name, instance, config))))

    holds()
    if not any(changes):
        raise AssertionError(
            f"the rule {name!r} changed the optimum of none of {len(changes)} instances; "
            "give it tighter settings, or `instances` that hold its data"
        )
    return Tally(len(changes), sum(changes))


def proven_optimum(instance: Instance, config: Config | None = None) -> float | None:
    """The least total, from the MILP with no search before it; None if no plan exists."""
    config = config or Config()
    cold = attrs.evolve(config, settings={**config.settings, "exact": {"warm_start": False}})
    result = _checked(instance, cold.overridden(method="exact"))
    _require(result.status in ("optimal", "infeasible"), instance, f"{_who(result)} has no proof")
    return result.plan.cost.total if result.plan else None


def cross_check(instance: Instance, config: Config | None = None) -> float | None:
    """The optimum, once the backends agree on it and no method's plan or bound contradicts it."""
    config = config or Config()
    problem = Problem.build(instance, config)
    optima = {
        backend.name: proven_optimum(instance, config.overridden(solver=backend.name))
        for _, backend in problem.registry.offers("backends")
        if backend.available()
    }
    optimum = next(iter(optima.values()))
    agreed = all(_same(optimum, other) for other in optima.values())
    _require(agreed, instance, f"the backends disagree: {optima}")
    iterations = config.solve.iterations or _ITERATIONS
    for _, method in problem.registry.offers("methods"):
        try:
            result = _checked(
                instance, config.overridden(method=method.name, iterations=iterations)
            )
        except InputError:
            # A method may refuse rows that cannot be traced.
            if not problem.tracing().untraced:
                raise
        else:
            _compare(result, optimum)
    if problem.row_rules and any(
        method.name == "auto" for _, method in problem.registry.offers("methods")
    ):
        # Only without a limit on its moves does `auto` price the rows in a bound.
        unlimited = attrs.evolve(config, solve=attrs.evolve(config.solve, iterations=None))
        _compare(_checked(instance, unlimited.overridden(method="auto")), optimum)
    return optimum


def _checked(instance: Instance, config: Config) -> Result:
    result = solve(instance, config, threads=config.solve.threads or 1)
    _require(not result.warnings, instance, f"{_who(result)} warns: {'; '.join(result.warnings)}")
    for violation in check(instance, result.plan, config) if result.plan else ():
        _require(False, instance, f"the plan of {_who(result)} fails its check: {violation}")
    return result


def _compare(result: Result, optimum: float | None) -> None:
    if (plan := result.plan) is None:
        claim, holds = "that no plan exists", result.status != "infeasible" or optimum is None
    else:
        claim = f"a total of {plan.cost.total} ({plan.status}) and a bound of {plan.bound}"
        holds = optimum is not None and (
            (
                _same(plan.cost.total, optimum)
                or (plan.cost.total > optimum and plan.status != "optimal")
            )
            and (plan.bound is None or plan.bound < optimum or _same(plan.bound, optimum))
        )
    _require(holds, result.instance, f"{_who(result)} claims {claim}; the optimum is {optimum}")


def _without(name: str, instance: Instance, config: Config) -> tuple[Instance, Config]:
    kind = Registry(config).plugins[name].declaration.vessel_fields
    own = attrs.fields_dict(kind) if kind else {}
    vessels = [
        attrs.evolve(vessel, extra={k: v for k, v in vessel.extra.items() if k not in own})
        for vessel in instance.vessels
    ]
    rules = {k: v for k, v in {**instance.rules, **config.rules}.items() if k != name}
    return (
        attrs.evolve(instance, vessels=vessels, rules=rules),
        attrs.evolve(config, rules={}, disable=(*config.disable, name)),
    )


def _same(one: float | None, two: float | None) -> bool:
    if one is None or two is None:
        return one is two
    return math.isclose(one, two, rel_tol=2e-6, abs_tol=1e-5)


def _who(result: Result) -> str:
    return f"{result.config.solve.method} on {result.config.solve.solver}"


def _require(holds: bool, instance: Instance, fault: str) -> None:
    if not holds:
        text = forms.to_json(forms.instance_to_data(instance))
        raise AssertionError(f"{fault}\nSave this as a .json file to try it again:\n{text}")
