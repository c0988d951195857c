"""The examples of the pages on rules and plugins work, and their tables miss nothing."""

import re
import shlex
from pathlib import Path

import attrs
import pytest
from hypothesis.strategies import just

from quayplan import (
    CallVariables,
    Config,
    Declaration,
    check,
    read_config,
    read_instance,
    read_plan,
    solve,
)
from quayplan.domain.choices import FIELDS
from quayplan.extension.plugin import HOOKS
from quayplan.extension.registry import Registry
from quayplan.testing import TERMINAL_RULES, verify_rule

DOCS = Path(__file__).parents[3] / "docs"
RULES, PLUGINS = ((DOCS / f"{name}.md").read_text() for name in ("rules", "plugins"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch, examples):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(examples)


def solved(toml):
    Path("terminal.toml").write_text(toml)
    config = read_config("terminal.toml")
    instance = read_instance("examples/instances/tiny-3x1-open.json", config)
    return solve(instance, config, iterations=2000, threads=1)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("toml", blocks(RULES, "toml")[:-1], ids=lambda toml: toml.split()[0])
def test_each_example_of_a_rule_gets_a_plan(toml):
    result = solved(toml)
    assert check(result.instance, result.plan, result.config) == ()


@pytest.mark.usefixtures("folder")
def test_the_example_of_an_explanation():
    assert solved(blocks(RULES, "toml")[-1]).reason == blocks(RULES, "text")[0].strip()


@pytest.mark.usefixtures("folder")
def test_the_tutorial(cli):
    _, customs, _, test = blocks(PLUGINS, "python")
    Path("customs.py").write_text(customs)
    Path("customs.toml").write_text(blocks(PLUGINS, "toml")[0])
    Path("terminal.toml").write_text(blocks(RULES, "toml")[0])
    for line in (blocks(RULES, "sh")[0] + blocks(PLUGINS, "sh")[0]).splitlines():
        words = shlex.split(line)[1:]
        assert cli(*words, *["--iterations", 500] * (words[0] == "solve")).status == 0
    assert read_plan("plan.json").baseline["V01"].start == 3
    exec(test, names := {})
    names["test_customs"]()


def test_the_example_package(examples, pilots, two_ships):
    shown = blocks(PLUGINS, "python")[:3:2]
    assert shown == [(examples / "plugin" / f).read_text() for f in ("pilots.py", "test_pilots.py")]
    exec(shown[1], names := {})
    instances = just(two_ships())
    assert verify_rule(
        "pilots", pilots, instances=instances, keeps=names["one_move_a_step"]
    ).changed


def test_the_reference_is_complete():
    variables = (*vars(CallVariables), *CallVariables.__annotations__)
    public = {name for name in variables if not name.startswith("_")} - {"fixed", "label"}
    named = set(re.findall(r"`(\w+)[`(]", PLUGINS))
    assert {*FIELDS, *HOOKS, *attrs.fields_dict(Declaration), *public} - named == set()
    assert [rule for rule in TERMINAL_RULES if f"[`{rule}`]" not in RULES] == []
    for name, plugin in Registry(Config()).plugins.items():
        if kinds := plugin.declaration.enforces:
            assert f"| `{name}` | `{'`, `'.join(kinds)}` |" in PLUGINS


def test_the_cookbook_lists_its_files(examples):
    assert set(re.findall(r"\| `(\w+\.py)` \|", PLUGINS)) == {
        file.name for file in (examples / "cookbook").glob("*.py")
    }
