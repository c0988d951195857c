"""Gives an instance the scenarios that the config asks for."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from quayplan import Config, Declaration, Instance, Realisation, Scenario, hookimpl, limits
from quayplan.domain import display
from quayplan.errors import InputError, about
from quayplan.plugins.formats.tables.settings import Quay, TableConfig
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.plugins.uncertainty.scenarios.settings import (
    SECTION,
    Recipe,
    Update,
    overridden,
    place,
    read_recipe,
)

PLANNING = "planning"
DEFAULT_COUNT = 10
_DRAWN_FOR_EACH_KEPT = 20


@hookimpl
def declare() -> Declaration:
    # The table is read in full once the instance is known, since it has dates and vessels' ids.
    return Declaration("Scenarios from the table [scenarios]", sections={SECTION: dict[str, Any]})


def with_scenarios(instance: Instance, config: Config | None = None, **table: Any) -> Instance:
    """The instance with scenarios. Keywords override the config's `[scenarios]` table."""
    return amend(instance, overridden(config or Config(), **table))


@hookimpl
def amend(instance: Instance, config: Config) -> Instance:
    if SECTION not in config.sections:
        return instance
    recipe, own = read_recipe(instance, config), len(instance.scenarios)
    if own and not (recipe.replace or recipe.listed or recipe.count is not None):
        if recipe.reduce_to is not None and own > recipe.reduce_to:
            return _reduced(instance, recipe.reduce_to)
        advice = "to draw others, set replace = true under [scenarios]"
        return _noted(instance, f"the input keeps its own {own} scenarios; {advice}")
    made = _made(instance, config, recipe)
    if not own:
        return made
    if made.scenarios == instance.scenarios:
        return instance
    if not recipe.replace:
        raise InputError(
            f"{place(config)} makes scenarios, but {instance.source or 'the instance'} has {own} "
            "of its own; set replace = true (or --replace) to drop those, "
            "or remove count and listed to keep them"
        )
    return _noted(made, f"these replace the input's own {own} scenarios")


def _made(instance: Instance, config: Config, recipe: Recipe) -> Instance:
    count = recipe.count
    if count is None and not recipe.listed:
        count = _DRAWN_FOR_EACH_KEPT * recipe.reduce_to if recipe.reduce_to else DEFAULT_COUNT
    drawn: list[Scenario] = []
    if count:
        # Blank ones first, so that too many are refused before any is drawn.
        _with(instance, config, [Scenario(id=str(n), probability=1 / count) for n in range(count)])
        sampler = Sampler.of(instance, config, recipe)
        drawn = sampler.draw(PLANNING, recipe.seed, count, recipe.spread)
        drew = f"drew {count} scenarios with seed {recipe.seed} from {sampler.words}"
        unlearnt = ["learn is for update, which has a record to learn from"] * bool(recipe.learn)
        instance = _noted(instance, *sampler.notes, *unlearnt, drew)
    instance = _with(instance, config, _weighed(instance, config, recipe, drawn))
    in_moves = any(u.moves is not None for item in recipe.listed for u in item.vessels.values())
    if in_moves and "moves_per_crane_hour" not in config.sections.get("terminal", {}):
        pace = f"moves_per_crane_hour = {Quay().moves_per_crane_hour:g}"
        instance = _noted(instance, f"assumed {pace}; set it under [terminal]")
    instance = with_room_for(instance, drawn)
    return _reduced(instance, recipe.reduce_to) if recipe.reduce_to else instance


def with_room_for(instance: Instance, drawn: Iterable[Scenario]) -> Instance:
    """A horizon is taken to have a day to spare for delays. Longer ones get their own room."""
    horizon = instance.horizon
    planned = max(instance.stages[0].arrivals, default=0)
    arrivals = (turnout.arrival or 0 for each in drawn for turnout in each.vessels.values())
    beyond = max(arrivals, default=0) - planned - 24 * 60 // horizon.step_minutes
    more = min(beyond, limits.STEPS - horizon.total_steps)
    if more <= 0:
        return instance
    longer = attrs.evolve(horizon, extension=horizon.extension + more)
    note = f"the horizon is {display.span(instance, more)} longer, for the latest drawn ships"
    return _noted(attrs.evolve(instance, horizon=longer), note)


def _weighed(
    instance: Instance, config: Config, recipe: Recipe, drawn: list[Scenario]
) -> list[Scenario]:
    """The listed scenarios, then the drawn ones. Those with no probability share the rest."""
    stated = [item.probability for item in recipe.listed if item.probability is not None]
    sharing, left = len(recipe.listed) - len(stated) + len(drawn), 1 - sum(stated)
    if sharing and left <= 1e-9:
        raise InputError(
            f"{place(config)}: the listed probabilities sum to {sum(stated):.7g}, which "
            f"leaves nothing for the other {sharing} scenarios; lower them"
        )

    def realisation(name: str, told: Update) -> Realisation:
        workload = told.workload
        if told.moves is not None:
            quay = TableConfig.of(config).terminal
            workload = quay.workload(told.moves, instance.horizon.step_minutes)
        vessel = instance.vessels[instance.index[name]]
        return Realisation(arrival=told.arrival_of(vessel), workload=workload)

    listed = [
        Scenario(
            id=item.id,
            probability=left / sharing if item.probability is None else item.probability,
            vessels={name: realisation(name, told) for name, told in item.vessels.items()},
        )
        for item in recipe.listed
    ]
    return listed + [attrs.evolve(scenario, probability=left / sharing) for scenario in drawn]


def _with(instance: Instance, config: Config, scenarios: list[Scenario]) -> Instance:
    with about(place(config)):
        return attrs.evolve(instance, scenarios=scenarios)


def _noted(instance: Instance, *notes: str) -> Instance:
    return attrs.evolve(instance, notes=(*instance.notes, *notes))


def _reduced(instance: Instance, count: int) -> Instance:
    """Keep `count` scenarios at most, and give each the probability of those nearest to it.

    This is forward selection: each step keeps the scenario that most lowers the expected
    distance from a scenario to the nearest one kept.
    """
    if len(instance.scenarios) <= count:
        return instance
    distances = _distances(instance)
    weights = np.array([scenario.probability for scenario in instance.scenarios])
    kept: list[int] = []
    nearest = np.full(len(weights), np.inf)
    while len(kept) < count and (nearest[weights > 0] > 0).any():
        remaining = (np.minimum(distances, nearest) * weights).sum(axis=1)
        remaining[kept] = np.inf
        # The first of the near-ties, so that rounding cannot make machines disagree.
        kept.append(int(np.argmax(remaining <= remaining.min() * (1 + 1e-9))))
        nearest = np.minimum(nearest, distances[kept[-1]])
    kept.sort()
    shares = np.bincount(distances[kept].argmin(axis=0), weights, len(kept))
    scenarios = [
        attrs.evolve(instance.scenarios[index], probability=min(round(share, 12), 1))
        for index, share in zip(kept, shares.tolist(), strict=True)
    ]
    note = f"reduced {len(weights)} scenarios to {len(kept)}"
    return _noted(attrs.evolve(instance, scenarios=scenarios), note)


def _distances(instance: Instance) -> NDArray[np.float64]:
    """How far arrivals and fastest stays differ, in steps, weighed by each vessel's delay cost."""
    from scipy.spatial.distance import cdist

    vessels, stages = instance.vessels, instance.stages[1:]
    speeds = instance.terminal.output(np.array([vessel.max_cranes for vessel in vessels]))
    rates = np.array([vessel.delay_cost + instance.terminal.crane_cost or 1 for vessel in vessels])
    arrivals = np.array([stage.arrivals for stage in stages]) * rates
    stays = np.array([stage.workloads for stage in stages]) / speeds * rates
    points = np.hstack([arrivals, stays]).round(3)
    return cdist(points, points, "cityblock").round(3)
