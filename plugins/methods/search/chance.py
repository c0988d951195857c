"""Random numbers from a state of the search's own, so that runs repeat on any thread."""

import math

import numpy as np

from quayplan.plugins.methods.jit.compiler import inline
from quayplan.plugins.methods.search.layout import Search


@inline
def uniform(search: Search) -> float:
    """A number in [0, 1), from the top bits of a 64-bit linear congruential generator."""
    state = search.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    search.random[0] = state
    return float(np.int64(state >> np.uint64(24))) / 2.0**40


@inline
def happens(search: Search, chance: float) -> bool:
    return uniform(search) < chance


@inline
def below(search: Search, count: int) -> int:
    return int(uniform(search) * count)


@inline
def spread(search: Search) -> float:
    """A number in (-1, 1), likelier near 0."""
    return uniform(search) - uniform(search)


@inline
def tolerance(search: Search, temperature: float) -> float:
    """How much worse a move may be. Drawn first, it lets a hopeless move stop early."""
    return -temperature * math.log(1.0 - uniform(search))
