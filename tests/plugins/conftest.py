"""A real browser, for the report and the board."""

import os
import shutil

import pytest


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of a browser or font, except where CI says that they must be there."""

    def give_up(reason):
        if os.environ.get("QUAYPLAN_REQUIRE_BROWSER") == "1":
            pytest.fail(f"QUAYPLAN_REQUIRE_BROWSER is set, but {reason}")
        pytest.skip(reason)

    return give_up


@pytest.fixture(scope="module")
def browser(unavailable):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = os.environ.get("QUAYPLAN_BROWSER") or next(filter(None, map(shutil.which, names)), "")
    if not shutil.which(program):
        unavailable("no browser for the page tests: install chromium, or set QUAYPLAN_BROWSER")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("no playwright for the page tests: install the dev extra")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    flags = [*quiet, "--disable-gpu"]  # an emulated one is slower than none
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which(program), args=flags)
        yield chromium
        chromium.close()
