"""The terminal's settings that a planner can change in a running plan."""

from collections.abc import Mapping
from typing import Any

import attrs

from quayplan import Config, InputError, fields
from quayplan.plugins.board import replies
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.record import edits
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.record.record import Setting
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.running.configuring import settings_between, tables_of, with_settings
from quayplan.plugins.running.steps import Step

# By their place in the config. The list keeps out every setting that names a file or a plugin.
TERMINAL = {
    "terminal.quay_metres": "Quay length (m)",
    "terminal.cranes": "Cranes",
    "terminal.moves_per_crane_hour": "Moves per crane-hour",
    "terminal.clearance_metres": "Clearance between ships (m)",
}
_LABELS = TERMINAL | {
    "rules.port_stay.before_work": "Alongside before the work (h)",
    "rules.port_stay.after_work": "Alongside after the work (h)",
    "rules.commitments.berth.within": "A berth is promised within (h)",
    "rules.commitments.berth.cost": "Cost of another berth",
    "rules.commitments.time.within": "A time is promised within (h)",
    "rules.commitments.time.cost": "Cost of another time",
}
BERTH = "berths."


def shown(step: Step, given: Config) -> replies.Settings:
    tables = tables_of(with_settings(given, step.record.settings))
    berths = {BERTH + name: f"Berth {name} begins at (m)" for name in tables.get("berths", {})}
    listed = []
    for name, label in (_LABELS | berths).items():
        value: Any = tables
        for key in _path(name):
            value = value.get(key) if isinstance(value, dict) else None
        listed.append((name, label, "" if value is None else str(value)))
    return replies.Settings(settings=listed)


def changed(step: Step, given: Config, values: Mapping[str, float | str | None]) -> Edited:
    """A value of None takes the setting away."""
    if step.record.week:
        raise InputError("Settings can be changed here once an export has been taken in.")
    config = with_settings(given, step.record.settings)
    tables = tables_of(config)
    for name, value in values.items():
        if name not in _LABELS and not name.startswith(BERTH):
            raise refusal(name)
        _put(tables, _path(name), _as_written(name, value))
    wanted = attrs.evolve(config, rules=tables.pop("rules", {}), sections=tables, source="Settings")
    TableConfig.of(wanted)
    # What was taken away shows only from the other side.
    gone = (attrs.evolve(s, value=None) for s in settings_between(wanted, config))
    new = {(s.table, s.key): s for s in (*gone, *settings_between(config, wanted))}
    if not new:
        raise InputError("Those are the settings already.")
    in_file = tables_of(given)
    made = (attrs.evolve(s, in_config=in_file.get(s.table, {}).get(s.key)) for s in new.values())
    ends_promises = "commitments" in config.rules and "commitments" not in wanted.rules
    withdrawn = [edits.Replace({PROMISES: []})] if ends_promises else []
    return Edited("Change the settings", (edits.Adjust(tuple(made)), *withdrawn))


def refusal(name: str) -> InputError:
    return InputError(f"{fields.shown(name)} cannot be set on the board; put it in the config")


def in_words(setting: Setting) -> str:
    name = f"berth {setting.key}" if setting.table == "berths" else setting.key.replace("_", " ")
    return f"{name} {_plainly(setting.value)}"


def _plainly(value: object) -> str:
    if isinstance(value, Mapping):
        parts = (f"{key.replace('_', ' ')} {_plainly(each)}" for key, each in value.items())
        return f"({', '.join(parts)})"
    return "removed" if value is None else str(value)


def _as_written(name: str, value: float | str | None) -> object:
    """In a config, a bare number for a time would count steps."""
    if not isinstance(value, float):
        return value
    if _LABELS.get(name, "").endswith("(h)"):
        return f"{value:g} h"
    return int(value) if value.is_integer() else value


def _path(name: str) -> list[str]:
    return name.split(".", 1 if name.startswith(BERTH) else -1)


def _put(table: dict[str, Any], path: list[str], value: object) -> None:
    """A table that becomes empty goes too."""
    key, *inner = path
    if inner:
        _put(table.setdefault(key, {}), inner, value)
    else:
        table[key] = value
    if table[key] in (None, {}):
        del table[key]
