"""The programs of each release's manual still run, and its public names are all there.

If a change breaks one, the changelog gives the upgrade step, and the test applies it first.
"""

import importlib
import runpy
from pathlib import Path

import pytest

import quayplan

HERE = Path(__file__).parent


def distinct(pattern):
    """Releases share most of their files, and one of each is enough."""
    by_text = {path.read_text(encoding="utf-8"): path for path in sorted(HERE.glob(pattern))}
    return [pytest.param(path, id=str(path.relative_to(HERE))) for path in by_text.values()]


@pytest.mark.slow
@pytest.mark.parametrize("program", distinct("*/programs/*.py"))
def test_a_program_runs(program, examples, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(examples)
    runpy.run_path(str(program))
    assert capsys.readouterr().out


@pytest.mark.parametrize("rule", distinct("*/tutorial/cookbook/*.py"))
def test_a_rule_of_the_cookbook_is_obeyed(rule):
    week, config = quayplan.generate(3, 1, steps=24), quayplan.Config(load=[str(rule)])
    plan = quayplan.solve(week, config, method="search", iterations=100, threads=1).plan
    assert quayplan.check(week, plan, config) == ()


def test_the_public_names(recorded):
    for home, names in recorded("modules.json").items():
        module = importlib.import_module(home)
        assert [name for name in names if not hasattr(module, name)] == []


@pytest.mark.parametrize("name", ["InputError", "PluginError", "SolverError"])
def test_errors_keep_their_base(name):
    assert issubclass(getattr(quayplan, name), quayplan.QuayplanError)
