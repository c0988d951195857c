"""Locks are the rule `pins`."""

from typing import NamedTuple

import attrs

from quayplan import Instance
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.terminal.pins import Pin


class Locked(NamedTuple):
    position: int | None = None
    start: int | None = None


def locks_of(instance: Instance) -> dict[str, Locked]:
    pins: list[Pin] = structure(
        instance.rules.get("pins", []), list[Pin], converter=converter_for(instance)
    )
    positions = {pin.vessel: pin.position for pin in pins if pin.position is not None}
    starts = {pin.vessel: pin.start for pin in pins if pin.start is not None}
    return {name: Locked(positions.get(name), starts.get(name)) for name in positions | starts}


def with_locks(instance: Instance, locks: dict[str, Locked]) -> Instance:
    rules = {name: data for name, data in unstructure(instance.rules).items() if name != "pins"}
    pins = [
        {"vessel": name} | {key: at for key, at in lock._asdict().items() if at is not None}
        for name, lock in locks.items()
        if lock != Locked()
    ]
    return attrs.evolve(instance, rules=rules | ({"pins": pins} if pins else {}))
