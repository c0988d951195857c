"""The guard lets additions pass, and names each kind of break."""

import pytest

from . import surface
from .comparison import breaks, losses

RELEASED = "a b=1 * c=2 **keywords"
HELP = """Usage: quayplan solve

Arguments:
  INPUT <path>  An instance.  [required]

Options:
  --count N        How many.  [default:
                   5]
  --wide / --slim  Which.
"""


def compared(current):
    return breaks({"f": RELEASED.split()}, {"f": current.split(), "g": ["new"]})


@pytest.mark.parametrize(
    "current",
    [
        RELEASED,
        "a b=1 d=3 * e=4 c=2 **keywords",
        "a=0 b=1 * c=2 **keywords",
        "a b=1 c=2 **keywords",
    ],
)
def test_additions_pass(current):
    assert compared(current) == []


@pytest.mark.parametrize(
    ("current", "told"),
    [
        ("a b=1 **keywords", "`c` was removed or renamed"),
        ("a z=1 * c=2 **keywords", "`b` was removed or renamed"),
        ("a d=0 b=1 * c=2 **keywords", "`b` is no longer argument number 2"),
        ("a * b=1 c=2 **keywords", "`b` is no longer argument number 2"),
        ("a b=1 / * c=2 **keywords", "`b` can no longer be given by name"),
        ("a b * c=2 **keywords", "`b` is now required"),
        ("a b=5 * c=2 **keywords", "the default of `b` changed from 1 to 5"),
        ("a b=1 * c=2 d **keywords", "`d` is new and required"),
        ("a b=1 * c=2", "it no longer takes `**keywords`"),
    ],
)
def test_a_changed_signature_is_named(current, told):
    assert f"f: {told}" in compared(current)


def test_a_lost_name_is_named():
    assert breaks({"f": [], "g": None}, {"f": None}) == [
        "f can no longer be called",
        "g was removed or renamed",
    ]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("--count N ", "--number N", "`--count VALUE` was removed or renamed"),
        ("--count N", "--count  ", "`--count VALUE` was removed or renamed"),
        (" / --slim", "", "`--slim` was removed or renamed"),
        ("5]", "6]", "the default of `--count VALUE` changed from 5 to 6"),
        ("Which.", "Which.\n  --new X  More.  [required]", "`--new VALUE` is new and required"),
        ("[required]", "[required]\n  PLAN  More.  [required]", "`argument 2` is new and required"),
        ("Which.", "Which.\n  --new X  More.", None),
    ],
)
def test_a_changed_command_is_named(old, new, told):
    found = breaks(
        surface.commands(lambda *_: HELP), surface.commands(lambda *_: HELP.replace(old, new))
    )
    assert found == ([f"quayplan: {told}"] if told else [])


@pytest.mark.parametrize(
    ("current", "told"),
    [
        ({"format": 2, "a": [{"b": 1, "new": 0}]}, []),
        ({"format": 1, "a": [{}]}, ["/a/0/b is lost"]),
        ({"format": 1, "a": [{"b": 2}]}, ["/a/0/b was 1, and is now 2"]),
        ({"format": 1, "a": []}, ["/a was [{'b': 1}], and is now []"]),
    ],
)
def test_what_a_file_loses_is_named(current, told):
    assert list(losses({"format": 1, "a": [{"b": 1}]}, current)) == told
