"""The rule of a re-planned instance: its baseline is given, and its past is settled."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from quayplan import (
    Call,
    Choices,
    Declaration,
    InputError,
    Instance,
    Obstacle,
    fields,
    hookimpl,
    limits,
)
from quayplan.checking.shape import on_grid
from quayplan.domain.choices import Begun, Flags
from quayplan.domain.display import place
from quayplan.domain.words import when
from quayplan.plugins.rules.terminal import closures, crane_outages
from quayplan.plugins.rules.terminal.spans import Period
from quayplan.units import VesselId

_ENTRIES = {"entries_restrict": True}


@attrs.frozen(kw_only=True)
class Record:
    now: int = fields.whole()
    baseline: Mapping[VesselId, Call] = attrs.field(hash=False)
    begun: Mapping[VesselId, Call] = attrs.field(factory=dict, hash=False)
    """The calls that began before `now`, as the news or else the plan then in force had them."""
    steady: tuple[VesselId, ...] = ()
    """Those of them that must keep their block of cranes."""
    closed: tuple[closures.Closure, ...] = attrs.field(default=(), metadata=_ENTRIES)
    out: tuple[crane_outages.Outage, ...] = attrs.field(default=(), metadata=_ENTRIES)
    starts: Mapping[VesselId, int] = attrs.field(
        factory=dict, hash=False, metadata={"sparse": True}
    )
    """Berthing times that are locked. The starts of `pins` bind only the old baseline."""
    agreed: Mapping[VesselId, int] = attrs.field(
        factory=dict, hash=False, metadata={"sparse": True}
    )
    """The agreed arrivals of the ships that are expected earlier, since the plan calls them in."""


def is_worked(call: Call, now: int) -> bool:
    """Whether its work is over, and cannot be taken up again."""
    return call.end < now or call.departure <= now


@hookimpl
def declare() -> Declaration:
    return Declaration("The old baseline, the past and the news of a re-planned week", data=Record)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: Record) -> None:
    _refuse_if_edited(instance, data)
    choices.given_baseline = [data.baseline[VesselId(name)] for name in instance.index]
    choices.now = data.now
    for name, start in data.starts.items():
        choices.earliest_start[:, instance.index[name]] = max(start, data.now)
        choices.latest_start[:, instance.index[name]] = start
    for name, call in data.begun.items():
        choices.begun[instance.index[name]] = Begun(call, is_worked(call, data.now))
    for closure in data.closed:
        steps = _from_then_on(closure, choices, data.now)
        choices.closed[steps, closure.from_section : closure.to_section] = True
    for outage in data.out:
        choices.crane_out[_from_then_on(outage, choices, data.now), outage.crane - 1] = True
    if data.out:
        _spare_the_past(choices, data)


def _from_then_on(period: Period, choices: Choices, now: int) -> Flags:
    """News repeats with a cycle, as other closures and outages do, but never backwards."""
    first = now if period.every else max(now, period.start)
    return period.mask(choices) & (np.arange(choices.sizes["step"]) >= first)


def _refuse_if_edited(instance: Instance, data: Record) -> None:
    for vessel in instance.vessels:
        name = VesselId(vessel.id)
        if name not in data.baseline:
            raise InputError(f"baseline has no call for {name}; add a vessel through the news")
        for call in filter(None, (data.baseline[name], data.begun.get(name))):
            if not (on_grid(instance, vessel, call) and _has_real_cranes(call)):
                raise InputError(f"the call of {name} does not fit the instance; re-plan afresh")


def _has_real_cranes(call: Call) -> bool:
    """A notional call may have more than the terminal does, but none that tables cannot hold."""
    names, held = call.first_crane or (), call.buffer_cranes or ()
    return (
        len(names) in (0, len(call.cranes))
        and len(held) in (0, call.release - call.start)
        and all(1 <= number <= limits.CRANES for number in (*call.gangs, *names))
        and all(0 <= count <= limits.CRANES for count in held)
    )


def _spare_the_past(choices: Choices, data: Record) -> None:
    """A crane that worked in a past step is taken a cycle later anyway: do not count it twice."""
    horizon = choices.instance.horizon
    for call in data.begun.values() if horizon.cyclic else ():
        blocks = zip(call.first_crane or (), call.cranes, strict=False)
        for step, (first, count) in zip(range(call.start, data.now), blocks, strict=False):
            choices.crane_out[step :: horizon.steps, first - 1 : first - 1 + count] = False


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: Record) -> Iterator[Obstacle]:
    for name in (instance.vessels[vessel].id for vessel in vessels):
        if call := data.begun.get(VesselId(name)):
            there = place(instance, call.position)
            fact = f"{name} berthed at {when(instance, call.start)}, at {there}"
            yield Obstacle(fact, "correct the news")
        else:
            fact = f"{name} cannot berth before {when(instance, data.now)}"
            yield Obstacle(fact, "cancel a call")
            if (start := data.starts.get(VesselId(name))) is not None:
                yield Obstacle(f"{name} is to berth at {when(instance, start)}", f"unlock {name}")
    yield from closures.describe(instance, list(data.closed))
    yield from crane_outages.describe(instance, list(data.out))
