"""Converts what earlier releases stored into today's forms, as it is read.

Each function takes the plain data of a file. Whatever it does not know it leaves as it is, for
the reader to accept or refuse. No other module knows an old form.
"""

from collections.abc import Mapping
from typing import Any

from quayplan.errors import InputError, located

Data = Mapping[str, Any]


def config_sections(sections: Data) -> Data:
    """`[lengths]` was a register of ships from which only the lengths were read."""
    if not isinstance(sections.get("lengths"), Mapping):
        return sections
    current = dict(sections)
    lengths = {**current.pop("lengths"), "only": ["loa"]}
    current["ships"] = [lengths, current["ships"]] if "ships" in current else lengths
    return current


def instance(data: Data, source: str) -> Data:
    """`"alongside": true` said that a vessel lay at its preferred position when the plan began."""
    vessels, horizon = data.get("vessels"), data.get("horizon")
    if not isinstance(vessels, list) or not isinstance(horizon, Mapping):
        return data
    now = horizon.get("now") or 0
    return {**data, "vessels": [_berthed(vessel, now, source) for vessel in vessels]}


def _berthed(vessel: Any, now: int, source: str) -> Any:
    if not isinstance(vessel, Mapping) or not isinstance(vessel.get("alongside"), bool):
        return vessel
    current = dict(vessel)
    if current.pop("alongside") and "berthed" not in current:
        position = current.get("preferred_position")
        if position is None:
            fault = f"{vessel.get('id')} is alongside; give its place as preferred_position"
            raise InputError(located(source, fault))
        current["berthed"] = {"position": position, "start": now, "cranes": []}
    return current


def plan(data: Data) -> Data:
    """A re-plan was the one scenario of the plan that it began with, whose costs it included."""
    scenarios = data.get("scenarios")
    if not isinstance(scenarios, Mapping) or list(scenarios) != ["replan"]:
        return data
    kept = {key: data[key] for key in ("cost", "service_level", "run", "basis") if key in data}
    return {**kept, "baseline": scenarios["replan"], "unpriced": True}


def news(data: Data) -> dict[str, Any]:
    """`cyclic` kept a week apart from the next. One that has begun is now planned by itself."""
    return {key: value for key, value in data.items() if key != "cyclic"}
