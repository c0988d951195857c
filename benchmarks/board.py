"""How long a planner waits, from dropping a ship until the checked plan is on the screen.

python benchmarks/board.py examples/instances/week-30x10.json examples/instances/hub-100x20.json
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from playwright.sync_api import Page, sync_playwright

# The page is busy until it holds the new chart. The frame after next has then been painted.
STOPWATCH = """() => {
    window.waited = new Promise((resolve) => addEventListener("pointerup", ({ timeStamp }) => {
        const done = () => resolve((performance.now() - timeStamp) / 1000);
        new MutationObserver(() => {
            if (document.body.ariaBusy === "true") return;
            requestAnimationFrame(() => requestAnimationFrame(done));
        }).observe(document.body, { attributeFilter: ["aria-busy"] });
    }, { once: true, capture: true }));
}"""


class Drop(NamedTuple):
    seconds: float
    accepted: bool
    others_moved: int


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--drops", type=int, default=11)
    parser.add_argument("--plan-seconds", type=float, default=8)
    parser.add_argument("--browser", default="chromium")
    arguments = parser.parse_args()
    print("| Instance | Drops | Refused | Median (s) | Longest (s) | Other ships moved |")
    with sync_playwright() as playwright:
        # Without a graphics card, Chromium would emulate one on the cores that the solve needs.
        program = shutil.which(arguments.browser)
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        for instance in arguments.instances:
            with _served(instance, arguments.plan_seconds) as url:
                page, rng = (
                    browser.new_page(viewport={"width": 1440, "height": 900}),
                    random.Random(0),
                )
                page.goto(url)
                page.locator("#stop").wait_for()
                page.locator("#stop").wait_for(state="hidden", timeout=600_000)
                if failure := _shown(page)["status"]["failure"]:
                    sys.exit(failure)
                page.wait_for_timeout(1000)
                drops = [_drop(page, rng) for _ in range(arguments.drops)]
                page.close()
            made = [drop for drop in drops if drop.accepted]
            seconds = [drop.seconds for drop in made]
            print(
                f"| {instance.stem} | {len(drops)} | {len(drops) - len(made)} "
                f"| {median(seconds):.2f} | {max(seconds):.2f} "
                f"| {fmean(drop.others_moved for drop in made):.1f} |",
                flush=True,
            )


@contextmanager
def _served(instance: Path, seconds: float) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "given.toml")).write_text(f"solve = {{ time_limit = {seconds} }}")
        flags = ["--config", str(config), "--folder", folder, "--no-browser"]
        command = [sys.executable, "-m", "quayplan", "serve", str(instance), *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                yield server.stdout.readline().strip()
            finally:
                server.terminate()


def _shown(page: Page) -> Any:
    return page.request.get(f"{page.url}api/board").json()


def _drop(page: Page, rng: random.Random) -> Drop:
    """Drags an unlocked ship 1 to 4 steps later, and up to 25 sections along the quay."""
    before = _shown(page)
    grid, ships = before["week"]["grid"], before["week"]["ships"]
    ship = rng.choice([ship for ship in ships if ship["box"] and not ship["time_locked"]])
    hull = page.locator(f'#baseline [data-vessel="{ship["number"]}"] :is(.ship, .late)').first
    hull.evaluate("hull => hull.scrollIntoView({ block: 'center', inline: 'center' })")
    box, plot = hull.bounding_box(), page.locator("#plot").bounding_box()
    assert box
    assert plot
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.evaluate(STOPWATCH)
    page.mouse.move(
        x + rng.randint(-25, 25) * plot["width"] / grid["sections"],
        y + rng.randint(1, 4) * plot["height"] / grid["steps"],
        steps=10,
    )
    page.mouse.up()
    seconds = page.evaluate("waited")
    after = _shown(page)
    page.wait_for_timeout(400)
    if after["status"]["revision"] == before["status"]["revision"]:
        return Drop(seconds, False, 0)
    return Drop(seconds, True, len(after["week"]["last_change"]["changes"]) - 1)


if __name__ == "__main__":
    main()
