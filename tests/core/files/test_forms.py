"""The schemas of saved files, and what the readers make of damaged ones."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import limits

SAVED = Path(__file__).parents[2] / "released" / "ee56eaf" / "files"
SCHEMAS = Path(__file__).parents[3] / "docs" / "schemas"
MANY = settings(max_examples=8 * settings().max_examples)

odd_values = st.sampled_from(
    [
        None,
        True,
        -1,
        0,
        1,
        0.5,
        10**9,
        -(10**9),
        10**30,
        10**400,
        1e308,
        float("nan"),
        float("inf"),
        "",
        "3",
        "\ud800",
        [],
        [[]],
        {},
        {"a": 1},
    ]
)


def schema(kind):
    return json.loads((SCHEMAS / f"{kind}.json").read_text())


@pytest.mark.parametrize("kind", ["instance", "plan", "config"])
def test_the_published_schemas_are_current(cli, kind):
    assert json.loads(cli("schema", kind).out) == schema(kind)


def test_the_schemas_accept_real_files_and_refuse_wrong_ones(examples):
    week = json.loads((SAVED / "instance.json").read_text())
    jsonschema.validate(week, schema("instance"))
    jsonschema.validate(json.loads((SAVED / "plan.json").read_text()), schema("plan"))
    for config in (
        SAVED / "config.toml",
        examples / "terminal.toml",
        examples / "uncertainty" / "scenarios.toml",
    ):
        data = json.loads(json.dumps(tomllib.loads(config.read_text()), default=str))
        jsonschema.validate(data, schema("config"))
    week["vessels"][0]["length"] = 0
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(week, schema("instance"))


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def damaged(name, draw):
    data = json.loads((SAVED / name).read_text())
    parent, key = draw(st.sampled_from(list(places(data))))
    if draw(st.integers(0, 5)):
        parent[key] = draw(odd_values)
    else:
        del parent[key]
    text = json.dumps(data)
    return text if draw(st.integers(0, 9)) else text[: draw(st.integers(0, len(text)))]


@MANY
@given(data=st.data())
def test_a_damaged_instance_gives_a_plan_or_a_clear_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged-instance.json"
    path.write_text(damaged("instance.json", data.draw))
    try:
        instance = quayplan.read_instance(path)
        result = quayplan.solve(instance, iterations=300, time_limit=2, threads=1)
    except quayplan.InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert result.warnings == ()
        assert (
            not quayplan.check(instance, result.plan) if result.plan else "No plan" in result.reason
        )


@MANY
@given(data=st.data())
def test_a_damaged_plan_gives_a_verdict_or_a_clear_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged-plan.json"
    path.write_text(damaged("plan.json", data.draw))
    try:
        violations = quayplan.check(
            quayplan.read_instance(SAVED / "instance.json"), quayplan.read_plan(path)
        )
    except quayplan.InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert all(violation.rule and str(violation) for violation in violations)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not valid JSON"),
        (b"[1]", "format is missing"),
        (b'{"format": "quayplan-plan/1"}', "check the order of the files"),
        (b'{"id": "V01", "length": 1, "length": 2}', "'length' of V01 stands twice"),
        (b"[" * 100_000, "nested deeper"),
        (b"[" * 40 + b"]" * 40, "nested deeper"),
        (b"9" * 10_000, "thousands of digits"),
    ],
    ids=range(7),
)
def test_files_that_are_no_instance_are_refused(tmp_path, content, words):
    (tmp_path / "file.json").write_bytes(content)
    with pytest.raises(quayplan.InputError, match=words):
        quayplan.read_instance(tmp_path / "file.json")


def test_sizes_past_the_limits_are_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(quayplan.InputError, match="larger than the limit"):
        quayplan.read_instance(tmp_path / "huge.json")
    with pytest.raises(quayplan.InputError, match="vessels x steps"):
        quayplan.generate(1000, 0, steps=10_000)


def test_instances_and_plans_are_frozen():
    plan = quayplan.read_plan(SAVED / "plan.json")
    with pytest.raises(AttributeError):
        plan.status = "optimal"
    with pytest.raises(TypeError, match="frozen"):
        plan.baseline.clear()
