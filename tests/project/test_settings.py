"""The manual names every setting, and its reference tables give the code's own defaults."""

import re
from pathlib import Path
from typing import get_args

import attrs
import pytest

from quayplan import Config, Settings
from quayplan.extension.registry import Registry
from quayplan.plugins.formats.tables.settings import SIZES, Period, Quay
from quayplan.plugins.simulation.settings import Rhythm
from quayplan.plugins.uncertainty.scenarios.settings import Recipe

DOCS = Path(__file__).parents[2] / "docs"
DECLARED = {name: plugin.declaration for name, plugin in Registry(Config()).plugins.items()}


def table(page, corner):
    """The rows of the table whose first head is `corner`, each by its heads."""
    text = (DOCS / page).read_text(encoding="utf-8")
    lines = text[text.index(f"| {corner} |") :].partition("\n\n")[0].splitlines()
    heads, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(heads, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("page", "corner", "kind", "in_own_sections"),
    [
        ("files.md", "Setting", Settings, ()),
        ("tables.md", "`[terminal]`", Quay, ()),
        ("tables.md", "`[horizon]`", Period, ()),
        ("uncertainty.md", "Key", Recipe, ("classes", "shocks", "listed")),
        ("simulation.md", "Key", Rhythm, ()),
    ],
)
def test_a_reference_table_has_each_setting_with_its_default(page, corner, kind, in_own_sections):
    stated = {}
    for row in table(page, corner):
        defaults = row["Default"].replace("`", "").split(", ")
        for place, name in enumerate(re.findall(r"`(\w+)`", row[corner])):
            stated[name] = defaults[min(place, len(defaults) - 1)]
    fields = attrs.fields_dict(kind)
    assert stated.keys() == fields.keys() - set(in_own_sections)
    for name, text in stated.items():
        if isinstance(default := fields[name].default, bool | str):
            assert text == str(default).lower(), name
        elif isinstance(default, int | float):
            assert float(text) == default, name


def test_the_table_of_sizes():
    rows = table("tables.md", "LOA from")
    stated = [tuple(int(re.sub(r"\D", "", cell)) for cell in row.values()) for row in rows]
    assert stated == list(map(attrs.astuple, SIZES))


def keys(kind):
    for field in attrs.fields(attrs.resolve_types(kind)) if attrs.has(kind) else ():
        yield field.name
        yield from keys(field.type)
    for part in get_args(kind):
        yield from keys(part)


def test_every_key_of_a_config_is_named():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    # These two are written by a running plan, and the third by `[windows]`.
    typed = [d for n, d in DECLARED.items() if n not in ("listed", "promises", "berth_windows")]
    kinds = [k for d in typed for k in (d.settings, d.data, d.vessel_fields, *d.sections.values())]
    named = set(re.findall(r"\w+", code))
    assert {key for kind in (*kinds, Recipe, Rhythm) for key in keys(kind)} - named == set()
