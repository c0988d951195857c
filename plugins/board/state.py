"""One step of the board, and the form in which it is kept."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import Any

import attrs

from quayplan import Call, Config, Instance, Plan, Vessel
from quayplan.domain.past import whole_call
from quayplan.files import forms
from quayplan.files.plain_data import unstructure
from quayplan.plugins.uncertainty.replanning.running import as_running
from quayplan.plugins.uncertainty.updates import REPLAN


@attrs.frozen(kw_only=True, eq=False)
class State:
    """An instance with its plan, and the edit that led to them."""

    label: str
    instance: Instance
    """It holds the config's rules and scenarios, and the planner's locks."""
    plan: Plan | None = None
    reason: str = ""
    """Why there is no plan, once one was sought."""
    opens: bool = False
    """Whether it begins another input, and so does not compare with the state before it."""
    why: Mapping[str, str] = attrs.Factory(dict)
    """Why each call changed."""
    settled: bool = True
    """False while the plan that answered an edit is improved, and if that was broken off."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed in reading the input."""
    sections: Mapping[str, Any] = attrs.Factory(dict)
    """The config's tables that were filled in on the board."""
    read_under: str = ""
    """The `config_digest` of the config with which the input was read."""
    ledger: Mapping[str, Any] | None = None
    """In a running plan: what is remembered of each call, as plain data."""
    changes: Mapping[str, Any] | None = None
    """If an update led here: the content of changes.json."""

    def then(self, label: str, **changes: Any) -> "State":
        blank = {"reason": "", "opens": False, "why": {}, "settled": True, "warnings": ()}
        values: dict[str, Any] = blank | {"changes": None} | changes
        return attrs.evolve(self, label=label, **values)

    def whole_calls(self, later: Instance | None = None) -> dict[str, tuple[Vessel, Call]]:
        """Each ship that has a call or has had one, with its past; on the steps of `later`."""
        calls = self.plan.baseline if self.plan else {}
        ships = (vessel for vessel in self.instance.vessels if vessel.id in calls)
        sailed = {gone.vessel.id: (gone.vessel, gone.call) for gone in self.instance.sailed}
        found = sailed | {ship.id: (ship, whole_call(ship, calls[ship.id])) for ship in ships}
        if later is None or (start := self.instance.horizon.moment(0)) is None:
            return found
        steps = round(later.horizon.steps_until(start))

        def moved(call: Call) -> Call:
            leave = None if call.leave is None else call.leave + steps
            return attrs.evolve(call.without_buffer(), start=call.start + steps, leave=leave)

        return {name: (ship, moved(call)) for name, (ship, call) in found.items()}

    def config(self, given: Config) -> Config:
        return attrs.evolve(given, rules={}, sections={**given.sections, **self.sections})


def in_current_form(state: State, config: Config) -> State:
    """A week in the form of `replan`, as older boards kept it, becomes one that has begun."""
    if state.plan is None or REPLAN not in state.instance.rules:
        return state
    instance, plan = as_running(state.instance, state.plan, state.config(config))
    return attrs.evolve(state, instance=instance, plan=plan)


def config_digest(config: Config) -> str:
    """Of the parts that go into an instance as it is read, and so cannot change afterwards."""
    text = json.dumps([unstructure(config.rules), unstructure(config.sections)], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def packed(state: State) -> bytes:
    data = attrs.asdict(state, filter=lambda field, _: field.name not in ("instance", "plan"))
    data["instance"] = forms.instance_to_data(state.instance)
    data["plan"] = state.plan and forms.plan_to_data(state.plan)
    return zlib.compress(json.dumps(data, default=str).encode(), 1)


def unpacked(content: bytes) -> State:
    data = json.loads(zlib.decompress(content))
    data["instance"] = forms.instance_from_data(data["instance"])
    data["plan"] = data["plan"] and forms.plan_from_data(data["plan"])
    return State(**data | {name: tuple(data[name]) for name in ("warnings", "notes")})
