"""The page on the API and the code name the same things."""

import importlib
import re
from collections import defaultdict
from pathlib import Path

import attrs
import pytest

import quayplan
from quayplan.extension.plugin import HOOKS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "api.md").read_text()


def table(heading):
    """The names in the first two cells of each row under the heading."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| ")]
    return [[re.findall(r"`([\w.]+)`", cell) for cell in row] for row in rows[1:]]


PUBLIC = defaultdict(list)
for [home], listed in table("Public names"):
    PUBLIC[home] += listed


@pytest.mark.parametrize("home", PUBLIC)
def test_a_module_exports_what_the_page_lists(home):
    module = importlib.import_module(home)
    assert sorted(module.__all__) == sorted(PUBLIC[home])
    assert [name for name in PUBLIC[home] if not hasattr(module, name)] == []


def test_the_page_says_of_each_hook_whether_it_is_public():
    assert sorted(hook for _, hooks in table("Public hooks") for hook in hooks) == sorted(HOOKS)


def test_the_manual_and_the_examples_use_only_public_names():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    blocks = [b for page in pages for b in re.findall(r"```python(.*?)```", page.read_text(), re.S)]
    code = "\n".join([*blocks, *(file.read_text() for file in ROOT.glob("examples/plugin/*.py"))])
    used = {("quayplan", name) for name in re.findall(r"(?<!from )\bquayplan\.(\w+)", code)}
    for home, names in re.findall(r"from (quayplan[\w.]*) import (.*)", code):
        used |= {(home, name) for name in names.split(", ")}
    assert ("quayplan", "solve") in used
    private = {(home, name) for home, name in used if name not in PUBLIC.get(home, ())}
    assert {(home, name) for home, name in private if f"{home}.{name}" not in PUBLIC} == set()


@pytest.fixture
def cautious(tmp_path):
    """The page's objective, after a change to its text."""
    section = PAGE.split("\n## An objective of your own\n")[1]
    code, config = re.findall(r"```\w+\n(.*?)```", section, re.S)[:2]

    def load(old="", new=""):
        (tmp_path / "cautious.py").write_text(code.replace(old, new))
        (tmp_path / "config.toml").write_text(config)
        return quayplan.read_config(tmp_path / "config.toml")

    return load


@pytest.fixture
def stormy(two_ships):
    storm = {"A": quayplan.Realisation(arrival=2)}
    scenarios = [
        quayplan.Scenario(id="calm", probability=0.95),
        quayplan.Scenario(id="storm", probability=0.05, vessels=storm),
    ]
    return attrs.evolve(two_ships(setup_cost=20, cranes=3), scenarios=scenarios)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_the_example_objective_is_the_cvar_that_says_the_same(cautious, stormy, method):
    same = quayplan.Config(settings={"cvar": {"alpha": 0.95, "weight": 0.5}})
    wanted = quayplan.solve(stormy, same, objective="cvar", method="exact").plan
    plan = quayplan.solve(stormy, cautious(), method=method, threads=1).plan
    assert (plan.status, plan.objective.name) == ("optimal", "cautious")
    assert plan.objective.value == pytest.approx(wanted.objective.value)
    assert plan.objective.value > plan.cost.total


def test_the_example_objective_needs_no_scenarios(cautious, two_ships):
    plan = quayplan.solve(two_ships(scenario=None), cautious(), method="exact").plan
    assert (plan.status, plan.objective.value) == ("optimal", 8)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("worst)) / 2", "worst))", "sum to 1"),
        ("max(costs)", "min(costs)", "below the expected cost"),
        ("enumerate(probabilities)", "enumerate([1])", "one for each of the 2 scenarios"),
        ("costs.index", "costs.find", "'cautious' failed to weigh"),
    ],
)
def test_weights_that_would_falsify_a_proof_are_refused(cautious, stormy, old, new, fault):
    with pytest.raises(quayplan.PluginError, match=fault):
        quayplan.solve(stormy, cautious(old, new), iterations=10)
