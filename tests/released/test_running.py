"""A running plan's folder that a release kept opens whole."""

import json
import shutil
from pathlib import Path

import pytest

from . import running
from .comparison import losses

FOLDERS = sorted(Path(__file__).parent.glob("*/running"))
assert FOLDERS, "no running plan is recorded"


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.parent.name)
def test_it_shows_every_step_the_log_and_the_version(folder, cli, tmp_path, monkeypatch):
    home = shutil.copytree(folder, tmp_path / "running")
    monkeypatch.chdir(home)
    recorded = json.loads((home / "shown.json").read_text(encoding="utf-8"))
    if folder.parent.name == "d51b6cd":  # whose copies said nothing of a crane that is out
        for step in recorded["steps"]:
            step["unpublished"] += sum(block.startswith("crane") for block in step["blocks"])
    assert list(losses(recorded, running.shown(home, lambda *words: cli(*words).out))) == []
