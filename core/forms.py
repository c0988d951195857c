"""The saved forms of instances and plans: plain data, and its JSON text."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from quayplan.errors import InputError
from quayplan.fields import shown
from quayplan.instance import Instance
from quayplan.plan import Plan
from quayplan.structure import located, structure, unstructure

INSTANCE = "quayplan-instance/1"
PLAN = "quayplan-plan/1"
FRONT = "quayplan-front/1"


def instance_to_data(instance: Instance) -> dict[str, Any]:
    data = {"format": INSTANCE, **unstructure(instance)}
    if not instance.rules:
        del data["rules"]
    return data


def instance_from_data(data: object, source: str = "") -> Instance:
    instance: Instance = structure(body(data, INSTANCE, source), Instance, source)
    return attrs.evolve(instance, source=source)


def plan_to_data(plan: Plan) -> dict[str, Any]:
    head = {"format": PLAN, "status": plan.status, "cost": None, "bound": None}
    return head | dict(unstructure(plan))


def plan_from_data(data: object, source: str = "") -> Plan:
    return structure(body(data, PLAN, source), Plan, source)


def front_to_data(plans: Sequence[Plan], exact: bool) -> dict[str, Any]:
    return {"format": FRONT, "exact": exact, "plans": [plan_to_data(plan) for plan in plans]}


@attrs.frozen
class _Front:
    plans: list[Any]
    exact: bool = False


def front_from_data(data: object, source: str = "") -> tuple[tuple[Plan, ...], bool]:
    front: _Front = structure(body(data, FRONT, source), _Front, source)
    numbered = enumerate(front.plans, 1)
    return tuple(plan_from_data(p, located(source, f"plan {n}")) for n, p in numbered), front.exact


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
        return json.dumps(data, ensure_ascii=False, allow_nan=False) + "\n" * (depth == 0)
    if isinstance(data, dict):
        lines = [f"{to_json(key, 1)}: {to_json(item, depth + 1)}" for key, item in data.items()]
    else:
        lines = [to_json(item, depth + 1) for item in data]
    opening, closing = "{}" if isinstance(data, dict) else "[]"
    inside = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{opening}\n{inside}\n{' ' * depth}{closing}" + "\n" * (depth == 0)


def _holds_tables(data: object) -> bool:
    return isinstance(data, dict) or (isinstance(data, list) and any(map(_holds_tables, data[:1])))
