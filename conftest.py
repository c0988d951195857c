"""Fixtures for all tests. A test that takes `solver` runs on every backend."""

import contextlib
import io
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

_QUIET = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("ci", max_examples=25, derandomize=True, **_QUIET)
settings.register_profile("long", max_examples=300, print_blob=True, **_QUIET)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


@pytest.fixture(params=["highs", "scip", "cbc"])
def solver(request):
    return request.param


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent / "examples"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli():
    """Run the command in this process."""
    from quayplan.cli import main

    def run(*arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as end,
        ):
            main([str(argument) for argument in arguments])
        return Outcome(
            end.value.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()
        )

    return run
