"""The bound's prices at one moment, for the search and the beam."""

from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.bound.layout import Relaxation, new_marks
from quayplan.plugins.methods.bound.prices import Step, take_step


class Guide(NamedTuple):
    """All prices are for a call that counts in full, whatever its stage's weight."""

    duals: DualPrices
    relaxed: Relaxation
    """Its priced rows hold their multipliers."""
    in_cranes: Array
    """By stage and step: the part of the rows' prices that `duals` has as that of a crane."""

    def row_prices(self, stage: int, vessels: Array) -> tuple[Array, Array, Array]:
        """What the rows' multipliers charge these vessels.

        That is for starting, ending and leaving at each step, for each position, and for each
        size of gang in each step.
        """
        shared, terms = self.relaxed, self.relaxed.terms
        own = shared._replace(
            event_prices=np.zeros(shared.event_prices.shape),
            place_prices=np.zeros(shared.place_prices.shape),
            gang_prices=np.zeros(shared.gang_prices.shape),
            gang_floors=np.zeros(shared.gang_floors.shape),
        )
        marks, found = new_marks(terms, wanted=False), []
        for vessel in vessels.tolist():
            take_step(own, marks, Step(tabulated=stage * len(terms.vessels) + vessel))
            tables = own.event_prices, own.place_prices, own.gang_prices
            found.append([table[stage].copy() for table in tables])
        events, places, gangs = map(np.stack, zip(*found, strict=True))
        gangs[:, : terms.total_steps] -= np.outer(self.in_cranes[stage], np.arange(gangs.shape[2]))
        events[:, :, 2] += events[:, :, 3]  # It is taken to need no buffer.
        weight = max(terms.weights[stage], 1e-12)
        return events[:, :, :3] / weight, places / weight, gangs / weight
