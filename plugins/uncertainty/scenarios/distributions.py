"""The distributions that a config can state. Each is drawn through its quantile function."""

import functools
import hashlib
import math
from collections.abc import Sequence
from statistics import NormalDist

import attrs

from quayplan.domain.words import joined
from quayplan.errors import InputError
from quayplan.units import Offset

_PARAMETERS = {
    "uniform": ("low", "high"),
    "triangular": ("low", "likeliest", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean", "standard deviation"),
    "exponential": ("mean",),
}


def chance(*key: object) -> float:
    """A number in (0, 1) that depends on `key` alone.

    So a ship's draws are the same on every machine, and whichever other ships there are.
    """
    digest = hashlib.blake2b(ascii(key).encode(), digest_size=6).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48


def stratified(number: int, count: int, *key: object) -> float:
    """The `number`th of `count` chances, of which one lies in each equal part of (0, 1)."""
    return _strata(count, key)[number]


@functools.lru_cache(4096)
def _strata(count: int, key: object) -> list[float]:
    parts = sorted(range(count), key=lambda part: chance(key, "order", part))
    return [(part + chance(key, part)) / count for part in parts]


@attrs.frozen(kw_only=True)
class Distribution:
    """Exactly one field is given. `values` are equally likely."""

    uniform: tuple[float, ...] | None = None
    triangular: tuple[float, ...] | None = None
    normal: tuple[float, ...] | None = None
    lognormal: tuple[float, ...] | None = None
    exponential: tuple[float, ...] | None = None
    values: tuple[float, ...] | None = None

    def __attrs_post_init__(self) -> None:
        given = attrs.asdict(self, filter=lambda _, value: value is not None)
        if len(given) != 1:
            raise InputError(f"must have exactly one of {joined([*_PARAMETERS, 'values'], 'or')}")
        kind, numbers = self.stated
        if kind == "values":
            if not numbers:
                raise InputError("values must list at least one value")
        elif len(numbers) != len(_PARAMETERS[kind]):
            raise InputError(f"{kind} must be [{', '.join(_PARAMETERS[kind])}]")
        elif kind in ("uniform", "triangular") and sorted(numbers) != list(numbers):
            raise InputError(f"{kind} must be [{', '.join(_PARAMETERS[kind])}], in rising order")
        elif kind in ("normal", "lognormal") and numbers[1] < 0:
            raise InputError(f"{kind} needs a standard deviation of at least 0")
        elif kind in ("lognormal", "exponential") and numbers[0] <= 0:
            raise InputError(f"{kind} needs a mean above 0")

    @property
    def stated(self) -> tuple[str, tuple[float, ...]]:
        kind = next(kind for kind in (*_PARAMETERS, "values") if getattr(self, kind) is not None)
        return kind, getattr(self, kind)

    def quantile(self, share: float) -> float:
        match self.stated:
            case "uniform", (low, high):
                return low + share * (high - low)
            case "triangular", (low, peak, high):
                if share * (high - low) < peak - low:
                    return low + math.sqrt(share * (high - low) * (peak - low))
                return high - math.sqrt((1 - share) * (high - low) * (high - peak))
            case "normal", (mean, deviation):
                return mean + deviation * NormalDist().inv_cdf(share)
            case "lognormal", (mean, deviation):
                sigma = math.sqrt(2 * math.log(math.hypot(1, min(deviation / mean, 1e100))))
                return mean * math.exp(sigma * NormalDist().inv_cdf(share) - sigma**2 / 2)
            case "exponential", (mean,):
                return -mean * math.log1p(-share)
            case _, values:
                return values[int(share * len(values))]
        raise AssertionError(self)

    def words(self, scale: float = 1, unit: str = "") -> str:
        kind, numbers = self.stated
        shown = [f"{number * scale:.4g}{unit}" for number in numbers]
        if len(numbers) > 4:
            low, high = min(numbers) * scale, max(numbers) * scale
            return f"one of {len(numbers)} values from {low:.4g}{unit} to {high:.4g}{unit}"
        return joined(shown, "or") if kind == "values" else f"{kind} ({', '.join(shown)})"


@attrs.frozen(kw_only=True)
class Factor(Distribution):
    """What a workload is multiplied by."""

    def __attrs_post_init__(self) -> None:
        Distribution.__attrs_post_init__(self)
        if not all(0 <= number <= 10 for number in self.stated[1]):
            raise InputError("must be in factors from 0 to 10: 0.9 for 10% less, 1.2 for 20% more")


@attrs.frozen(kw_only=True)
class Delay(Distribution):
    """Steps, or times such as "-2 h", that are added to an arrival."""

    uniform: tuple[Offset, ...] | None = None
    triangular: tuple[Offset, ...] | None = None
    normal: tuple[Offset, ...] | None = None
    lognormal: tuple[Offset, ...] | None = None
    exponential: tuple[Offset, ...] | None = None
    values: tuple[Offset, ...] | None = None


@attrs.frozen(kw_only=True)
class Lead:
    """The delay of a ship whose ETA is so far `ahead` of now."""

    ahead: Offset
    delay: Delay

    def __attrs_post_init__(self) -> None:
        if self.ahead < 0:
            raise InputError("ahead must be at least 0")


class ByLead:
    """A delay that depends on the lead. Between two leads, each quantile is interpolated."""

    def __init__(self, leads: Sequence[Lead]) -> None:
        rising = sorted(leads, key=lambda lead: lead.ahead)
        self._known = [(float(lead.ahead), _in_order(lead.delay)) for lead in rising]

    def words(self, scale: float, unit: str) -> str:
        ranges = [
            f"{delay.quantile(0.1) * scale:+.1f} to {delay.quantile(0.9) * scale:+.1f}{unit} "
            f"at {ahead * scale:.4g}{unit} ahead"
            for ahead, delay in dict([self._known[0], self._known[-1]]).items()
        ]
        return f"by lead (four in five within {', and '.join(ranges)})"

    def quantile(self, share: float, lead: float) -> float:
        """It shrinks to nothing before the first lead, and stays as it is beyond the last."""
        near, value = 0.0, 0.0
        for far, delay in self._known:
            there = delay.quantile(share)
            if lead <= far:
                part = (max(lead, 0) - near) / (far - near) if far else 1
                return value + part * (there - value)
            near, value = far, there
        return value


def _in_order(delay: Delay) -> Delay:
    return Delay(values=tuple(sorted(delay.values))) if delay.values else delay
