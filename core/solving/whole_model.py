"""The whole model, for use outside quayplan."""

import attrs
import numpy as np

from quayplan.domain.instance import Instance
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.formulation import open_domain
from quayplan.milp import Model
from quayplan.solving.problem import Problem
from quayplan.solving.subproblems import useful_window

_MOST_STAYS = 1_500_000


def build_model(instance: Instance, config: Config | None = None) -> Model:
    """The MILP of the whole problem, with the objective "cost". No known plan cuts its windows."""
    problem = Problem.build(instance, config or Config())
    name = problem.config.solve.objective
    if (measure := problem.registry.choose("objectives", "objective", name)[1].measure) is None:
        raise InputError(
            f"the objective {name!r} takes several models; export 'cost' with --min-service-level"
        )
    problem = attrs.evolve(problem, measure=measure)
    domains, stays = {}, 0
    for stage, vessel in np.ndindex(len(instance.stages), len(instance.vessels)):
        domain = open_domain(problem.choices, stage, vessel, useful_window(problem, stage, vessel))
        if domain.is_empty:
            raise InputError(
                f"{instance.vessels[vessel].id} fits nowhere in "
                f"{instance.stages[stage]}, so there is "
                "no model to export; `quayplan solve` says why"
            )
        if (stays := stays + len(domain.starts)) > _MOST_STAYS:
            raise InputError(
                f"the model has over {_MOST_STAYS:,} columns; export fewer vessels or scenarios"
            )
        domains[stage, vessel] = domain
    return problem.formulate(domains).model
