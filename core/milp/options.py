"""Settings that mean the same on every backend."""

from collections.abc import Mapping
from math import inf
from numbers import Integral, Real
from typing import Any

import attrs

from quayplan.errors import InputError


def _require(holds: bool, name: str, value: Any, wanted: str) -> None:
    if not holds:
        raise InputError(f"the solver's {name} is {value!r}: give {wanted}")


@attrs.frozen
class SolverOptions:
    """The limits and settings of one solve."""

    time_limit: float = inf
    """Wall-clock seconds for the whole call. At zero or less, only the start is considered."""
    gap: float = 1e-7
    """Stop once `objective - bound <= gap * abs(objective)`, the constant included."""
    threads: int = 1
    """The most threads that the solver may use."""
    seed: int = 0
    native: Mapping[str, object] = attrs.field(factory=dict)
    """Options under the solver's own names. They are set last."""

    def __attrs_post_init__(self) -> None:
        limit: object = self.time_limit
        gap: object = self.gap
        threads: object = self.threads
        seed: object = self.seed
        _require(isinstance(limit, Real) and limit <= inf, "time_limit", limit, "seconds")
        _require(isinstance(gap, Real) and 0 <= float(gap) < inf, "gap", gap, "0 or more")
        _require(
            isinstance(threads, Integral) and int(threads) > 0, "threads", threads, "1 or more"
        )
        _require(isinstance(seed, Integral), "seed", seed, "a whole number")
