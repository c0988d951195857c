"""What a stage's calls pay for the recovery, with the other stages as they are."""

import numpy as np

from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.beam.stretch import Surcharges, Window


def in_scenario(window: Window, baseline: Array, buffer_ends: Array, cover: Array) -> Surcharges:
    """These are exact. `cover` is the baseline's cranes and buffer cranes, by vessel and step."""
    terms, rows = window.terms, window.vessels[:, None]
    ships, planned, leaves = terms.vessels[rows], baseline[rows], np.arange(terms.total_steps + 1)
    stay = planned["leave"] - ships["expected_start"]
    longer = leaves - terms.visits["arrival"][window.stage][rows] - stay
    late = np.maximum(longer, 0) + np.maximum(leaves - buffer_ends[rows], 0)
    setups = np.maximum(np.arange(len(terms.output)) - window.at_times(cover)[:, :, None], 0)
    return Surcharges(
        leaves=ships["recovery_rate"] * late * planned["placed"],
        places=_moving(window, baseline[None], np.ones(1)),
        gangs=terms.setup_cost * setups,
    )


def in_baseline(window: Window, calls: Array, demand: Array, duals: DualPrices) -> Surcharges:
    """A buffer is taken to run on while it saves more than the mean price of its cells.

    `demand` is the weight of the scenarios with more than so many cranes, by vessel and step.
    """
    terms, vessels = window.terms, window.vessels
    ships, instants = terms.vessels[vessels, None], np.arange(terms.total_steps + 1)
    weights = terms.weights[1:, None] * calls["placed"][1:, vessels]
    leaves = calls["leave"][1:, vessels]
    matched = leaves - terms.visits["arrival"][1:, vessels] + ships["expected_start"].T

    def beyond(steps: Array) -> Array:
        late = np.maximum(steps[:, :, None] - instants, 0)
        return np.asarray(ships["recovery_rate"] * np.einsum("sv,svt->vt", weights, late))

    overrun = beyond(leaves)
    if terms.buffers:
        rent = duals.cells[0, : len(instants), -1] * ships["length"] / terms.sections
        overrun = np.minimum.accumulate((overrun + rent)[:, ::-1], axis=1)[:, ::-1] - rent
    covered = np.pad(window.at_times(demand)[:, :, :-1], ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
    return Surcharges(
        leaves=beyond(matched) + overrun,
        places=_moving(window, calls[1:], terms.weights[1:]),
        gangs=-terms.setup_cost * covered,
    )


def of_any_baseline(window: Window, factor: float) -> Surcharges:
    """For a scenario whose baseline is yet to be planned: an estimate, as a cost of lateness."""
    ships = window.terms.vessels[window.vessels, None]
    late = np.maximum(np.arange(window.terms.total_steps + 1) - ships["expected_end"], 0)
    return Surcharges(leaves=factor * ships["recovery_rate"] * late)


def _moving(window: Window, others: Array, weights: Array) -> Array:
    """By vessel and position: the cost of lying elsewhere than in the other stages."""
    ships, calls = window.terms.vessels[window.vessels, None], others[:, window.vessels, None]
    apart = np.abs(calls["position"] - np.arange(window.terms.sections)) * calls["placed"]
    cost = ships["move_cost"] * (apart > 0) + ships["move_rate"] * apart
    return np.tensordot(weights, cost, axes=1)
