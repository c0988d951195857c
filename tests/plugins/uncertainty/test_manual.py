"""Runs the examples of five pages, with limits on moves in place of those on time."""

import re
import shlex
import tomllib
from pathlib import Path

import attrs
import pytest

import quayplan
from quayplan.plugins.uncertainty import replan

SHORTER = {
    "solve": "--iterations 2000 --threads 1",
    "evaluate": "--iterations 50 --threads 1 --count 3",
    "simulate": "--iterations 10 --threads 1 --weeks 1 --policy hindsight",
    "explain": "--iterations 1000 --threads 1 --time-limit 600",
    "compare": "--iterations 1000 --threads 1 --time-limit 600",
    "update": "--iterations 500 --threads 1 --time-limit 600",
    "slots": "--iterations 500 --threads 1 --time-limit 600",
    "replan": "--iterations 1000 --threads 1 --time-limit 600",
}


@pytest.fixture
def blocks(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(examples)

    def find(page, language):
        text = (examples.parent / "docs" / page).read_text(encoding="utf-8")
        found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
        assert found
        return found

    return find


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["uncertainty.md", "replan.md", "review.md", "running.md", "simulation.md"]
)
def test_the_commands_and_the_code_run(cli, blocks, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        _, command, *arguments = shlex.split(line)
        outcome = cli(command, *arguments, *SHORTER.get(command, "").split())
        assert outcome.status == 0, outcome.err
    for code in blocks(page, "python"):
        exec(code, {})


def test_each_table_of_scenarios_makes_some(blocks):
    config = quayplan.read_config("examples/terminal.toml")
    for block in blocks("uncertainty.md", "toml"):
        sections = {**config.sections, **tomllib.loads(block)}
        made = attrs.evolve(config, sections=sections, source="")
        assert len(quayplan.read_instance("examples/calls.csv", made).scenarios) > 1


def test_the_news_is_the_examples_and_the_other_settings_work(blocks):
    steady, news, past = blocks("replan.md", "toml")
    assert news == Path("examples/uncertainty/news.toml").read_text(encoding="utf-8")
    config = quayplan.read_config("examples/terminal.toml")
    config = config.overridden(**tomllib.loads(steady)["solve"])
    week, quick = quayplan.read_instance("examples/calls.csv", config), {"iterations": 1000}
    plan = quayplan.solve(week, config, **quick).plan
    made = replan(week, plan, tomllib.loads(past), config, time_limit=600, **quick)
    assert (made.calls["Aurora Bay"].slot[:2], made.free_saving is None) == ((0, 9), False)
