"""Steps, entries and logged calls as the history keeps them: compressed JSON."""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
from cattrs.preconf.json import make_converter
from cattrs.strategies import configure_tagged_union

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Plan
from quayplan.files import forms
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.running.giving_way import Gives
from quayplan.plugins.running.journal import Entry
from quayplan.plugins.running.log import LoggedCall
from quayplan.plugins.running.steps import Step

CONVERTER = make_converter(omit_if_default=True)
for kind, write, read in (
    (Instance, forms.instance_to_data, forms.instance_from_data),
    (Plan, forms.plan_to_data, forms.plan_from_data),
    (Vessel, unstructure, lambda data: structure(data, Vessel)),
    (Gives, lambda what: what.name, Gives.__getitem__),
):
    CONVERTER.register_unstructure_hook(kind, write)
    CONVERTER.register_structure_hook(kind, lambda data, _, read=read: read(data))
configure_tagged_union(Entry, CONVERTER, tag_name="kind")
_Calls = dict[str, LoggedCall | None]


def _packed(value: object, kind: Any) -> bytes:
    text = json.dumps(CONVERTER.unstructure(value, kind), default=unstructure)
    return zlib.compress(text.encode(), 1)


def _unpacked(content: bytes, kind: Any) -> Any:
    return CONVERTER.structure(json.loads(zlib.decompress(content)), kind)


def packed_step(step: Step) -> bytes:
    return _packed(attrs.evolve(step, entries=(), logged={}), Step)


def step_of(content: bytes) -> Step:
    step: Step = _unpacked(content, Step)
    return step


def packed_entries(entries: Sequence[Entry]) -> bytes:
    return _packed(entries, list[Entry])


def entries_of(content: bytes) -> list[Entry]:
    entries: list[Entry] = _unpacked(content, list[Entry])
    return entries


def packed_calls(calls: Mapping[str, LoggedCall | None]) -> bytes:
    return _packed(calls, _Calls)


def calls_of(content: bytes) -> _Calls:
    calls: _Calls = _unpacked(content, _Calls)
    return calls
