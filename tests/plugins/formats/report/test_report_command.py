import re
import shlex
import shutil
from pathlib import Path

import attrs
import pytest

import quayplan
from quayplan import Front
from quayplan.plugins.uncertainty.evaluating.results import (
    Appraisal,
    Difference,
    Estimate,
    Evaluation,
    write_evaluation,
)

REPORT = ("report", "week.json", "plan.json", "--out", "report.html")


@pytest.fixture
def result(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = planned()
    quayplan.write_instance(result.instance, "week.json")
    quayplan.write_plan(result.plan, "plan.json")
    return result


def test_it_writes_every_file_asked_for(cli, result):
    assert cli(*REPORT, "--out", "plan.CSV")[:2] == (0, "")
    assert "Aurora Bay" in Path("report.html").read_text(encoding="utf-8")
    assert len(list(Path().glob("plan*.CSV"))) == 5


def test_a_plan_that_breaks_a_rule_is_not_drawn(cli, result):
    calls = dict(result.plan.baseline)
    calls["Birch"] = attrs.evolve(calls["Birch"], start=7, buffer_end=19)
    quayplan.write_plan(attrs.evolve(result.plan, baseline=calls), "plan.json")
    status, _, err = cli(*REPORT)
    assert status == 1
    assert "plan.json fails its check" in err
    assert "Aurora Bay and Birch" in err
    assert not Path("report.html").exists()


def test_a_plan_for_another_instance_is_not_drawn(cli, result, planned):
    other = planned(("X", "Y", "Z")).plan
    quayplan.write_front(Front(plans=(other,), exact=True), "front.json")
    assert cli(*REPORT, "--front", "front.json").status == 1
    quayplan.write_plan(other, "plan.json")
    assert cli(*REPORT).status == 1
    assert not Path("report.html").exists()


def test_a_front_in_place_of_the_plan(cli, result):
    second = attrs.evolve(result.plan, bound=1)
    quayplan.write_front(Front(plans=(result.plan, second), exact=True), "plan.json")
    assert "choose with --point" in cli(*REPORT).err
    assert "1 (this plan)" in Path("report.html").read_text(encoding="utf-8")
    assert cli(*REPORT, "--point", 2).status == 0
    assert "2 (this plan)" in Path("report.html").read_text(encoding="utf-8")
    assert "from 1 to 2" in cli(*REPORT, "--point", 3).err


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (("--out", "plan.json"), "is an input"),
        (("--out", "plan.docx"), ".xlsx"),
        (("--out", "a.html", "--point", 1), "is no front"),
        (("--out", "a.svg", "--front", "plan.json"), "add --out REPORT.html"),
        (("--out", "a.html", "--front", "plan.json"), "quayplan-front/1"),
        (("--out", "a.html", "--evaluation", "other.json"), "other.json: the evaluation is of"),
    ],
)
def test_bad_usage(cli, result, arguments, remedy):
    other = Appraisal(name="other", baseline=1, totals=(2,))
    write_evaluation(Evaluation(count=1, plans=(other,)), "other.json")
    status, _, err = cli(*REPORT[:3], *arguments)
    assert status == 2
    assert remedy in err
    assert not list(Path().glob("a.*"))


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (-30, -10, "ours is cheaper on average"),
        (10, 30, "ours is more expensive on average"),
        (-10, 30, "do not show which plan is cheaper"),
    ],
)
def test_a_comparison_names_the_winner(cli, result, low, high, verdict):
    plans = tuple(Appraisal(name=name, baseline=440, totals=(900,)) for name in ("ours", "theirs"))
    total = Estimate(mean=(low + high) / 2, low=low, high=high)
    difference = Difference(total=total, pairs=1, first_cheaper=1, second_cheaper=0)
    write_evaluation(Evaluation(count=1, plans=plans, difference=difference), "both.json")
    assert cli(*REPORT, "--evaluation", "both.json").status == 0
    assert verdict in Path("report.html").read_text(encoding="utf-8")


def test_a_companion_never_overwrites_an_input(cli, result):
    Path("plan.json").rename("week-costs.csv")
    assert "is an input" in cli("report", "week.json", "week-costs.csv", "--out", "week.csv").err


@pytest.mark.slow
def test_the_manual(cli, examples, tmp_path, monkeypatch):
    manual = (examples.parent / "docs" / "outputs.md").read_text(encoding="utf-8")
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(sh|python)\n(.*?)```", manual, re.DOTALL)
    assert {kind for kind, _ in blocks} == {"sh", "python"}
    for kind, block in blocks:
        if kind == "python":
            exec(block, {})
            continue
        for line in filter(None, block.replace("\\\n", "").splitlines()):
            assert (outcome := cli(*shlex.split(line)[1:])).status == 0, outcome.err
    for name in re.findall(r'(?:--out |result, ")([\w.-]+)', "".join(text for _, text in blocks)):
        assert Path(name).stat().st_size
