"""A value that a rule reports for each step or each ship, such as the tugs in use."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs

from quayplan import fields


def _number(value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(
            f"a quantity's values and limits must be finite numbers, not {value!r:.40}"
        )
    return round(float(value), 9)


def _values(given: Mapping[Any, Any] | Iterable[Any] | None) -> dict[Any, float] | None:
    if given is None:
        return None
    items = given.items() if isinstance(given, Mapping) else enumerate(given)
    # `quayplan.milp.total` gives an expression even for plain numbers.
    return {key: _number(getattr(value, "constant", value)) for key, value in items}


def _limit(given: Any) -> float | dict[Any, float] | None:
    return _number(given) if isinstance(given, Real | str) else _values(given)


@attrs.frozen
class Quantity:
    """What a `report` hook yields for one stage. Give either `by_step` or `by_vessel`."""

    name: str = fields.identifier()
    by_step: Mapping[int, float] | None = attrs.field(default=None, converter=_values, kw_only=True)
    """A list from step 0, or a dict by step."""
    by_vessel: Mapping[str, float] | None = attrs.field(
        default=None, converter=_values, kw_only=True
    )
    """A dict by the vessel's id."""
    unit: str = attrs.field(default="", converter=str, kw_only=True)
    limit: float | Mapping[Any, float] | None = attrs.field(
        default=None, converter=_limit, kw_only=True
    )
    """One number, or one for each step or vessel. It is only shown; the rule's rows enforce it."""
    adds_up: bool = attrs.field(default=False, kw_only=True)
    """Whether the sum of its values means something, as for kWh but not for a stock."""
    rule: str = attrs.field(default="", kw_only=True)
    """The plugin's name, which quayplan fills in."""

    def __attrs_post_init__(self) -> None:
        if (self.by_step is None) == (self.by_vessel is None):
            raise ValueError(f"the quantity {self.name!r} needs either by_step or by_vessel")

    @property
    def values(self) -> Mapping[Any, float]:
        return self.by_step or self.by_vessel or {}

    def limit_at(self, key: int | str) -> float | None:
        return self.limit.get(key) if isinstance(self.limit, Mapping) else self.limit
