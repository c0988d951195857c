"""The package's file list, and the manual's links and examples."""

import ast
import importlib
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_wheel_gets_every_source_file():
    tool = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    patterns = ["*.py", "*.pyc", *tool["package-data"]["*"]]
    for folder in tool["package-dir"].values():
        for file in filter(Path.is_file, (ROOT / folder).rglob("*")):
            assert any(file.match(pattern) for pattern in patterns), file


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples" / "instances", tmp_path / "examples" / "instances")
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {})
    assert "Total cost" in capsys.readouterr().out
    assert list(tmp_path.glob("plan.*"))


def test_the_commands_of_the_readme_and_of_make_example_run(cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(examples)
    Path("out").mkdir()
    recipe = (ROOT / "Makefile").read_text().partition("\nexample:")[2].partition("\n\n")[0]
    for line in re.findall(r"quayplan (.*)", "".join([*blocks("README.md", "sh"), recipe])):
        words = shlex.split(line, comments=True)
        done = cli(*words, *["--iterations", 500] * (words[0] in ("solve", "update")))
        assert done.status == 0, done.err
    assert len([*tmp_path.glob("report.html"), *tmp_path.glob("out/report.html")]) == 2


def test_the_example_instance_and_config_solve(cli, tmp_path):
    (tmp_path / "week.json").write_text(blocks("docs/files.md", "json")[0])
    (tmp_path / "config.toml").write_text(blocks("docs/files.md", "toml")[0])
    done = cli("solve", tmp_path / "week.json", "--config", tmp_path / "config.toml")
    assert (done.status, done.err) == (0, "")
    assert "Mon 15 Mar" in done.out


@pytest.mark.parametrize("script", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.name)
def test_a_benchmark_finds_what_it_imports_of_ours(script):
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("quayplan"):
            module = importlib.import_module(node.module)
            assert [alias.name for alias in node.names if not hasattr(module, alias.name)] == []
