"""Steps, entries and logged calls as the history keeps them: compressed JSON."""

import json
import zlib
from typing import Any, TypeVar

from cattrs.preconf.json import make_converter
from cattrs.strategies import configure_tagged_union

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Plan
from quayplan.files import forms
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.running.giving_way import Gives
from quayplan.plugins.running.steps import Entry

T = TypeVar("T")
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


def packed(value: object, kind: Any = None) -> bytes:
    text = json.dumps(CONVERTER.unstructure(value, kind), default=unstructure)
    return zlib.compress(text.encode(), 1)


def unpacked(content: bytes, kind: type[T]) -> T:
    return CONVERTER.structure(json.loads(zlib.decompress(content)), kind)
