"""A test that takes `release` runs on each release's folder. Those folders are never edited.

These tests use only public names and the command line, so that all else is free to move.
"""

import json
from pathlib import Path

import pytest

collect_ignore_glob = ["*/*"]  # the tutorial's own tests are data here
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/release.json"))
assert RELEASES, "no release is recorded"


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def recorded(release):
    return lambda name: json.loads((release / name).read_text(encoding="utf-8"))
