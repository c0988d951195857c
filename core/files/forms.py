"""The saved forms of instances and plans: plain data, and its JSON text."""

import json
import re
from collections.abc import Mapping
from typing import Any

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Front, Plan
from quayplan.errors import InputError, located
from quayplan.fields import shown
from quayplan.files import disk, migrations
from quayplan.files.plain_data import structure, unstructure

INSTANCE = "quayplan-instance/1"
PLAN = "quayplan-plan/1"
FRONT = "quayplan-front/1"
_STEERING = re.compile("[\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")
"""Characters that JSON lets stand, and that a terminal would obey."""
NOT_PLANNED = ("skipped", "unselected")
"""The rows of a table that a result's file names beside its plan, for other programs."""


def write_instance(instance: Instance, path: disk.StrPath) -> None:
    """Save an instance as JSON."""
    disk.write_file(path, to_json(instance_to_data(instance)))


def read_plan(path: disk.StrPath) -> Plan:
    """Read a plan from JSON. It is not checked."""
    return plan_from_data(disk.read_json(path), str(path))


def write_plan(plan: Plan, path: disk.StrPath) -> None:
    """Save a plan as JSON."""
    disk.write_file(path, to_json(plan_to_data(plan)))


def read_front(path: disk.StrPath) -> Front:
    """Read a front from JSON. Its plans are not checked."""
    return front_from_data(disk.read_json(path), str(path))


def write_front(front: Front, path: disk.StrPath) -> None:
    """Save a front as JSON."""
    plans = [plan_to_data(plan) for plan in front.plans]
    disk.write_file(path, to_json({"format": FRONT, "exact": front.exact, "plans": plans}))


def instance_to_data(instance: Instance) -> dict[str, Any]:
    data = {"format": INSTANCE, **unstructure(instance)}
    if not instance.rules:
        del data["rules"]
    return data


def instance_from_data(data: object, source: str = "") -> Instance:
    current = migrations.instance(body(data, INSTANCE, source), source)
    instance: Instance = structure(current, Instance, source)
    return attrs.evolve(instance, source=source)


def plan_to_data(plan: Plan) -> dict[str, Any]:
    head = {"format": PLAN, "status": plan.status, "cost": None, "bound": None}
    return head | dict(unstructure(plan))


def result_to_data(instance: Instance, plan: Plan) -> dict[str, Any]:
    """A plan, with the rows of its table that it has no call for."""
    rows = {name: unstructure(getattr(instance, name)) for name in NOT_PLANNED}
    return plan_to_data(plan) | {name: listed for name, listed in rows.items() if listed}


def plan_from_data(data: object, source: str = "") -> Plan:
    own = {key: item for key, item in body(data, PLAN, source).items() if key not in NOT_PLANNED}
    return structure(migrations.plan(own), Plan, source)


@attrs.frozen
class _Front:
    plans: list[Any]
    exact: bool = False


def front_from_data(data: object, source: str = "") -> Front:
    front: _Front = structure(body(data, FRONT, source), _Front, source)
    numbered = enumerate(front.plans, 1)
    plans = tuple(plan_from_data(plan, located(source, f"plan {n}")) for n, plan in numbered)
    return Front(plans=plans, exact=front.exact)


def body(data: object, form: str, source: str) -> dict[str, Any]:
    """`data` without its format mark, which must be `form`."""
    found = data.get("format") if isinstance(data, Mapping) else None
    if isinstance(data, Mapping) and found == form:
        return {key: value for key, value in data.items() if key not in ("format", "$schema")}
    if found is None:
        fault = f'format is missing; the file must be a JSON object with "format": "{form}"'
    elif str(found).partition("/")[0] == form.partition("/")[0]:
        fault = f'format is {shown(found)}, and this release reads "{form}"; upgrade quayplan'
    else:
        fault = (
            f'format is {shown(found)}, but "{form}" is needed here; check the order of the files'
        )
    raise InputError(located(source, fault))


def to_json(data: Any, depth: int = 0) -> str:
    """JSON with one vessel or call on a line, which reads and diffs well."""
    children = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    if not any(_holds_tables(child) for child in children):
        text = json.dumps(data, ensure_ascii=False, allow_nan=False)
        return _STEERING.sub(lambda c: f"\\u{ord(c[0]):04x}", text) + "\n" * (depth == 0)
    if isinstance(data, dict):
        lines = [f"{to_json(key, 1)}: {to_json(item, depth + 1)}" for key, item in data.items()]
    else:
        lines = [to_json(item, depth + 1) for item in data]
    opening, closing = "{}" if isinstance(data, dict) else "[]"
    inside = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{opening}\n{inside}\n{' ' * depth}{closing}" + "\n" * (depth == 0)


def _holds_tables(data: object) -> bool:
    return isinstance(data, dict) or (isinstance(data, list) and any(map(_holds_tables, data[:1])))
