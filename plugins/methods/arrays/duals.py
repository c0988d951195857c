"""The dual prices of quay cells and cranes, which the bound sets and the search follows."""

from typing import NamedTuple

from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.jit.compiler import inline


class DualPrices(NamedTuple):
    """The bound's prices, by stage, as running sums. They are empty if there are none."""

    cells: Array
    """Of the cells before each step and left of each section."""
    cranes: Array
    """Of one crane before each step."""


@inline
def area(sums: Array, stage: int, steps: tuple[int, int], sections: tuple[int, int]) -> float:
    """`sums` holds, by stage, the prices of all cells before a step and left of a section."""
    (first, last), (left, right) = steps, sections
    later = sums[stage, last, right] - sums[stage, last, left]
    return float(later - sums[stage, first, right] + sums[stage, first, left])
