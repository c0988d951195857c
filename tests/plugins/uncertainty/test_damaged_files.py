"""Damaged evaluations, news and re-planned weeks are used or refused, and never crash."""

import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan.plugins.formats.report import write_report
from quayplan.plugins.uncertainty import read_evaluation, replan

SAVED = Path(__file__).parents[2] / "released" / "ee56eaf" / "files"
QUICK = {"method": "search", "iterations": 200, "threads": 1, "time_limit": 600}
ODD = [None, True, -1, 0, 1, 7, 0.5, 10**9, 1e308, -1e308, "", "<b>", [], [0], {}, "delete"]
MANY = settings(max_examples=2 * settings().max_examples)


def saved(name):
    text = (SAVED / name).read_text(encoding="utf-8")
    return json.loads(
        text if name.endswith(".json") else json.dumps(tomllib.loads(text), default=str)
    )


@pytest.fixture(scope="module")
def week():
    return quayplan.read_instance(SAVED / "instance.json"), quayplan.read_plan(SAVED / "plan.json")


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def damaged(name, random, folder, part=lambda data: data):
    data = saved(name)
    parent, key = random.choice(list(places(part(data))))
    parent[key] = random.choice(ODD)
    if parent[key] == "delete":
        del parent[key]
    (path := folder.getbasetemp() / "damaged.json").write_text(json.dumps(data))
    return path


@MANY
@given(st.randoms(use_true_random=True))
def test_a_damaged_evaluation_is_shown_or_refused(week, tmp_path_factory, random):
    path = damaged("evaluation.json", random, tmp_path_factory)
    result = quayplan.Result(instance=week[0], plan=week[1], status="feasible")
    try:
        evaluation = read_evaluation(path)
        assert "Expected total" in str(evaluation)
        write_report(result, path.with_suffix(".html"), evaluation=evaluation)
    except quayplan.InputError as error:
        assert path.name in str(error) or "of another plan" in str(error)  # noqa: PT017


@MANY
@given(st.randoms(use_true_random=True))
def test_damaged_news_is_planned_for_or_refused(week, tmp_path_factory, random):
    path = damaged("news.toml", random, tmp_path_factory)
    try:
        result = replan(*week, path, **QUICK).result
    except quayplan.InputError as error:
        assert path.name in str(error) or "now is" in str(error)  # noqa: PT017
    else:
        assert not quayplan.check(result.instance, result.plan) if result.plan else result.reason


@MANY
@given(st.randoms(use_true_random=True))
def test_a_damaged_record_is_planned_for_or_refused(tmp_path_factory, random):
    name = "replan-instance.json"
    path = damaged(name, random, tmp_path_factory, lambda data: data["rules"]["replan"])
    try:
        result = quayplan.solve(instance := quayplan.read_instance(path), **QUICK)
    except quayplan.InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert not quayplan.check(instance, result.plan) if result.plan else result.reason


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (lambda plans: plans.pop(), "difference needs two plans"),
        (lambda plans: plans[1]["vessels"].popitem(), "differ in their vessels"),
        (lambda plans: plans[0].update(totals=[1e308, -1e308, 0, 0]), "totals must be at most"),
    ],
)
def test_an_evaluation_that_contradicts_itself_is_refused(tmp_path, edit, told):
    edit((data := saved("evaluation.json"))["plans"])
    (tmp_path / "edited.json").write_text(json.dumps(data))
    with pytest.raises(quayplan.InputError, match=told):
        read_evaluation(tmp_path / "edited.json")
