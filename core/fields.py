"""attrs fields that check their type and range, so that no bad value gets past a constructor."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from functools import partial
from numbers import Integral, Real
from typing import Any, NoReturn, TypeVar

import attrs

from quayplan import limits
from quayplan.errors import InputError

__all__ = ["flag", "number", "text", "whole"]

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that cannot be changed; unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is frozen; use attrs.evolve to make a changed copy")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen(mapping: Mapping[str, Any], of: Callable[[Any], Any] | None = None) -> Mapping[str, Any]:
    return FrozenDict({key: of(item) for key, item in mapping.items()} if of else mapping)


def names(given: Iterable[str]) -> tuple[str, ...]:
    """One name by itself is not taken for a list of its letters."""
    return (given,) if isinstance(given, str) else tuple(given)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and abs(value) > 1e30:
        return "such a huge number"
    written = "null" if value is None else repr(value)
    return written if len(written) <= 40 else written[:37] + "..."


def as_whole(value: object) -> int:
    if type(value) is int:
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise InputError(f"must be a whole number, not {shown(value)}")


def as_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"must be a number, not {shown(value)}")
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"must be a finite number, not {shown(value)}")


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"must be text in quotes, not {shown(value)}")
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"must be valid Unicode, not {shown(value)}")
    return value


def as_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {shown(value)}")
    return value


def as_moment(value: object) -> datetime:
    try:
        moment = datetime.fromisoformat(
            value.isoformat() if isinstance(value, date) else as_text(value)
        )
    except ValueError:
        raise InputError(
            f"must be an ISO 8601 date such as 2027-03-15T06:00, not {shown(value)}"
        ) from None
    if not 1900 <= moment.year <= 2999:
        raise InputError(f"must lie in the years 1900 to 2999, not {moment.year}")
    return moment


def within(value: V, low: float, high: float, above: bool = False) -> V:
    amount: Any = value
    if amount < low or (above and amount == low):
        raise InputError(
            f"must be {'above' if above else 'at least'} {low:,.15g}, not {shown(value)}"
        )
    if amount > high:
        raise InputError(f"must be at most {high:,.15g}, not {shown(value)}")
    return value


def checked(convert: Callable[[Any], Any], default: Any = attrs.NOTHING, **schema: Any) -> Any:
    """A field that passes through `convert`. None is allowed only where it is the default."""

    def named(value: Any, field: "attrs.Attribute[Any]") -> Any:
        if value is None and default is None:
            return None
        try:
            return convert(value)
        except InputError as error:
            raise InputError(f"{field.name} {error}") from None

    converter = attrs.Converter(named, takes_field=True)
    return attrs.field(default=default, converter=converter, metadata={"schema": schema})


def whole(low: int = 0, high: int = int(limits.NUMBER), default: Any = attrs.NOTHING) -> Any:
    """An attrs field for a whole number within a range."""
    return checked(lambda v: within(as_whole(v), low, high), default, minimum=low, maximum=high)


def number(
    low: float = 0, high: float = limits.NUMBER, default: Any = attrs.NOTHING, above: bool = False
) -> Any:
    """An attrs field for a finite number within a range."""
    lower = {"exclusiveMinimum" if above else "minimum": low}
    return checked(lambda v: within(as_number(v), low, high, above), default, maximum=high, **lower)


def wholes(low: int = 0, high: int = int(limits.NUMBER), default: Any = attrs.NOTHING) -> Any:
    def convert(values: object) -> tuple[int, ...]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"must be a list of whole numbers, not {shown(values)}")
        result = tuple(map(as_whole, values))
        if result:
            within(min(result), low, high)
            within(max(result), low, high)
        return result

    return checked(convert, default)


def text(default: Any = attrs.NOTHING) -> Any:
    """An attrs field for text."""
    return checked(as_text, default)


def identifier() -> Any:
    def convert(value: object) -> str:
        if not (name := as_text(value)).strip():
            raise InputError("must not be blank")
        return name

    return checked(convert, minLength=1)


def flag(default: bool) -> Any:
    """An attrs field for true or false."""
    return checked(as_flag, default)


def table(sparse: bool = False, of: Callable[[Any], Any] | None = None, eq: bool = True) -> Any:
    """A mapping that cannot be changed, whose values pass through `of`.

    A `sparse` field is not saved while it is empty.
    """
    convert = partial(frozen, of=of)
    return attrs.field(
        factory=dict, converter=convert, eq=eq, hash=False, metadata={"sparse": sparse}
    )


def aside(default: Any = (), saved: bool = True) -> Any:
    """What tells where a thing came from, and plays no part in comparing two."""
    metadata = {"sparse": True, "saved": saved}
    return attrs.field(default=default, eq=False, repr=False, metadata=metadata)
