"""The files of every release open whole, and their plans pass at their saved cost."""

import json

import pytest

import quayplan
from quayplan.plugins.uncertainty import read_evaluation, replan, write_evaluation

from .comparison import config_as_data, losses

QUICK = {"method": "search", "iterations": 200, "threads": 1, "time_limit": 600}
INSTANCE = quayplan.read_instance, quayplan.write_instance
PLAN = quayplan.read_plan, quayplan.write_plan
FORMS = {
    "instance.json": INSTANCE,
    "front-instance.json": INSTANCE,
    "table-instance.json": INSTANCE,
    "plan.json": PLAN,
    "front.json": (quayplan.read_front, quayplan.write_front),
    "evaluation.json": (read_evaluation, write_evaluation),
}


@pytest.fixture(autouse=True)
def _among_the_files(release, monkeypatch):
    monkeypatch.chdir(release / "files")


@pytest.fixture
def lost(recorded, tmp_path):
    """What a saved file holds, and `thing` does not when it is written in the same form."""

    def compare(name, thing):
        FORMS[name][1](thing, tmp_path / name)
        again = json.loads((tmp_path / name).read_text(encoding="utf-8"))
        return list(losses(recorded(f"files/{name}"), again))

    return compare


@pytest.mark.parametrize("name", FORMS)
def test_a_file_opens_whole(lost, name):
    assert lost(name, FORMS[name][0](name)) == []


def test_a_config_opens_whole(recorded):
    config = config_as_data(quayplan.read_config("config.toml"))
    assert list(losses(recorded("files/config-as-read.json"), config)) == []


@pytest.mark.parametrize(
    "words",
    [
        "instance.json plan.json",
        "instance.json plan.json --config config.toml",
        "replan-instance.json replan-plan.json",
    ],
)
def test_a_plan_passes_at_its_saved_cost(cli, words):
    done = cli("check", *words.split())
    assert done.status == 0, done.out + done.err


def test_each_plan_of_a_front_passes_at_its_saved_cost():
    instance = quayplan.read_instance("front-instance.json")
    plans = quayplan.read_front("front.json").plans
    assert len(plans) > 1
    assert [quayplan.check(instance, plan) for plan in plans] == [()] * len(plans)


def test_a_table_and_its_config_come_to_the_same_instance_and_draws(lost):
    """Otherwise the plans that were saved for them would fail their check."""
    instance = quayplan.read_instance("table-calls.csv", quayplan.read_config("table.toml"))
    assert lost("table-instance.json", instance) == []


def test_the_news_is_still_taken_in():
    week = quayplan.read_instance("instance.json"), quayplan.read_plan("plan.json")
    made = replan(*week, "news.toml", **QUICK)
    assert "Fjord" in [change.vessel for change in made.changes]


def test_a_replanned_week_carries_on(cli, recorded, tmp_path):
    files = "replan-instance.json", "replan-plan.json"
    made = replan(quayplan.read_instance(files[0]), quayplan.read_plan(files[1]), now=5, **QUICK)
    saved = recorded("files/replan-plan.json")["scenarios"]["replan"]
    assert {name: (c.position, c.start, list(c.cranes)) for name, c in made.calls.items()} == {
        name: (c["position"], c["start"], c["cranes"]) for name, c in saved.items()
    }
    assert cli("report", *files, "--out", tmp_path / "old.html").status == 0


def test_an_evaluation_gives_its_figures_as_members(recorded):
    saved = recorded("files/evaluation.json")["difference"]["total"]["mean"]
    assert read_evaluation("evaluation.json").difference.total.mean == saved
