"""The price of a rectangle of quay and time, which the bound sets and the search heeds."""

from typing import Any

from numpy.typing import NDArray

from quayplan.plugins.methods.compiled import inline


@inline
def area(
    sums: NDArray[Any], stage: int, steps: tuple[int, int], sections: tuple[int, int]
) -> float:
    """`sums` holds, by stage, the prices of all cells before a step and left of a section."""
    (first, last), (left, right) = steps, sections
    later = sums[stage, last, right] - sums[stage, last, left]
    return float(later - sums[stage, first, right] + sums[stage, first, left])
