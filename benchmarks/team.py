"""Viewers and planners on one server of 127.0.0.1: does a request fail, or an edit get lost?

python benchmarks/team.py --viewers 50 --planners 2 --seconds 60
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from board import STOPWATCH, _running
from playwright.sync_api import Page, sync_playwright

from quayplan.plugins.board.access import Access

EXAMPLE = Path(__file__).parents[1] / "examples" / "board"
_SCHEDULE_EVERY, _THINKING = 5, 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--viewers", type=int, default=50)
    parser.add_argument("--planners", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, access = ["--folder", f"{name}/plan"], Access(Path(name, "plan"))
        first = [str(EXAMPLE / "north-quay.csv"), "--config", str(EXAMPLE / "terminal.toml")]
        for words in (
            ["update", *first, "--now", "2027-03-14T18:00"],
            ["publish", "--out", f"{name}/copy.json"],
        ):
            command = [sys.executable, "-m", "quayplan", *words, *folder]
            subprocess.run(command, check=True, capture_output=True)
        viewers = [access.add(f"viewer {n}", "viewer") for n in range(arguments.viewers)]
        planners = [access.add(f"planner {n}", "planner") for n in range(arguments.planners)]
        with _running("-m", "quayplan", "serve", *folder, "--host", "127.0.0.1") as server:
            assert server.stdout
            url = server.stdout.readline().strip()
            time.sleep(5)
            print(f"Load before: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
            _measure(url, viewers, planners, arguments.seconds)


def _measure(url: str, viewers: list[str], planners: list[str], seconds: float) -> None:
    with ThreadPoolExecutor(len(viewers) + len(planners)) as pool:
        end = time.monotonic() + seconds + _THINKING
        reading = [pool.submit(_view, url, secret, end) for secret in viewers]
        dragging = [pool.submit(_plan, url, secret, end) for secret in planners]
    # A request that has failed raises here.
    reads = [seconds for viewer in reading for seconds in viewer.result()]
    drops = [drop for planner in dragging for drop in planner.result()]
    shown = [seconds for seconds, outcome in drops if outcome == "accepted"]
    in_journal = _get(url, "api/journal", planners[0]).count(b'"text":"Move ')
    conflicts = sum(outcome == "conflict" for _, outcome in drops)
    print(
        f"Reads: {len(reads)}, none failed; median {median(reads):.3f} s, most {max(reads):.2f} s"
    )
    print(f"Drops: {len(drops)}; {len(shown)} accepted, {conflicts} no longer fitted")
    print(f"Moves in the journal: {in_journal}")
    print(f"Until a drop shows: median {median(shown):.2f} s, longest {max(shown):.2f} s")
    print(f"Within 1 s: {sum(seconds <= 1 for seconds in shown)}")


def _get(url: str, path: str, secret: str) -> bytes:
    request = urllib.request.Request(url + path, headers={"Authorization": f"Bearer {secret}"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return bytes(reply.read())


def _view(url: str, secret: str, end: float) -> list[float]:
    """Asks once a second as the live page does, and now and then for the whole schedule."""
    taken: list[float] = []
    time.sleep(random.uniform(0, _SCHEDULE_EVERY))
    _get(url, "live", secret)
    while (began := time.monotonic()) < end:
        content = _get(url, "api/live" if len(taken) % _SCHEDULE_EVERY else "api/schedule", secret)
        assert b'"version"' in content
        taken.append(time.monotonic() - began)
        time.sleep(1)
    return taken


def _plan(url: str, secret: str, end: float) -> list[tuple[float, str]]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page, drops = browser.new_page(viewport={"width": 1440, "height": 900}), []
        page.goto(f"{url}#{secret}")
        page.locator("#baseline [data-vessel]").first.wait_for()
        while time.monotonic() < end:
            page.wait_for_timeout(1000 * random.uniform(0.5, 1.5) * _THINKING)
            drops += filter(None, [_drop(page)])
    return drops


def _drop(page: Page) -> tuple[float, str] | None:
    """Drags some ship a little later. None if the page did not take hold of it."""
    hull = random.choice(page.locator("#baseline [data-vessel] :is(.ship, .late)").all())
    x, y = hull.evaluate(_MIDDLE)
    page.mouse.move(x, y)
    page.mouse.down()
    page.evaluate(STOPWATCH)
    page.mouse.move(x, y + random.randint(8, 20), steps=3)
    if not page.locator("#ghost .held").count():
        page.mouse.up()
        return None
    with page.expect_response("**/api/edits") as answered:
        page.mouse.up()
    seconds, reply = page.evaluate("waited"), answered.value
    assert reply.status in (200, 409)
    if reply.status == 409:
        return seconds, "conflict"
    return seconds, "accepted" if reply.json()["accepted"] else "refused"


_MIDDLE = """(hull) => {
    hull.scrollIntoView({ block: "center", inline: "center" });
    const { x, y, width, height } = hull.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
}"""

if __name__ == "__main__":
    main()
