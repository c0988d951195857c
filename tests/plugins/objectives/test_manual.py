"""The examples of the pages on objectives, the rolling horizon and clusters run as written."""

import re
import shlex

import pytest

import quayplan
from quayplan.extension.registry import Registry


@pytest.mark.parametrize("page", ["objectives.md", "rolling.md", "cluster.md"])
def test_examples(page, cli, examples, tmp_path, monkeypatch, capsys):
    text = (examples.parent / "docs" / page).read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(examples)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            (tmp_path / "config.toml").write_text(code)
            assert Registry(quayplan.read_config("config.toml")).plugins
        elif language == "python":
            exec(code, {"__name__": "example"})
            assert len(capsys.readouterr().out.splitlines()) >= 2
        elif language == "sh" and "front-5x2" not in code:  # the front's tests run that one
            status, out, _ = cli(*shlex.split(code)[1:])
            assert (status, "Total cost" in out) == (0, True)
