"""How long a planner waits, from dropping a ship until the checked plan is on the screen, and
how far its price after 5 s is above that of a long search.

python benchmarks/board.py examples/instances/week-30x10.json examples/instances/hub-100x20.json
python benchmarks/board.py examples/instances/week-30x10.json --running --busy --priced 5
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from playwright.sync_api import Page, sync_playwright

import quayplan

SETTLED = 5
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


HEADS = (
    *("Instance", "Drops", "Refused", "Median (s)", "Longest (s)", "Other ships moved"),
    *("Total above the long search's: mean", "most", "Price above it: in sum"),
)


class Saved(NamedTuple):
    instance: quayplan.Instance
    plan: quayplan.Plan


class Drop(NamedTuple):
    seconds: float
    others_moved: int
    cost: float
    """The total that is shown 5 s after the drop."""
    before: Saved
    after: Saved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--drops", type=int, default=11)
    parser.add_argument("--plan-seconds", type=float, default=8)
    parser.add_argument("--running", action="store_true", help="set now a third into the week")
    parser.add_argument("--busy", action="store_true", help="keep one core busy during the drops")
    parser.add_argument("--priced", type=int, default=0, help="drops to give a long search too")
    parser.add_argument("--long-seconds", type=float, default=30)
    parser.add_argument("--browser", default="chromium")
    arguments = parser.parse_args()
    print(f"| {' | '.join(HEADS)} |")
    with sync_playwright() as playwright:
        # Without a graphics card, Chromium would emulate one on the cores that the solve needs.
        program = shutil.which(arguments.browser)
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        for instance in arguments.instances:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            made = _drops(page, instance, arguments)
            page.close()
            seconds = [drop.seconds for drop in made]
            print(
                f"| {instance.stem} | {arguments.drops} | {arguments.drops - len(made)} "
                f"| {median(seconds):.2f} | {max(seconds):.2f} "
                f"| {fmean(drop.others_moved for drop in made):.1f} "
                f"| {_excess(made[: arguments.priced], arguments.long_seconds)} |",
                flush=True,
            )


def _drops(page: Page, instance: Path, arguments: argparse.Namespace) -> list[Drop]:
    """Those that were accepted."""
    with tempfile.TemporaryDirectory() as name:
        folder, rng = Path(name), random.Random(0)
        config = folder / "given.toml"
        config.write_text(f"solve = {{ time_limit = {arguments.plan_seconds} }}")
        flags = ["--config", str(config), "--folder", name, "--no-browser"]
        with _running("-m", "quayplan", "serve", str(instance), *flags) as server:
            assert server.stdout
            page.goto(server.stdout.readline().strip())
            page.locator("#stop").wait_for()
            _wait(page)
            if arguments.running:
                starts = sorted(s["box"]["start"] for s in _shown(page)["week"]["ships"])
                _post(page, "edits", edit={"kind": "now", "now": starts[len(starts) // 3]})
                _wait(page)
            with _running("-c", "while True: pass") if arguments.busy else nullcontext():
                drops = [_drop(page, rng, folder) for _ in range(arguments.drops)]
    return [drop for drop in drops if drop]


def _excess(drops: list[Drop], seconds: float) -> str:
    """The long searches have the machine to themselves."""
    if not drops:
        return " | | "
    shares, above, prices = [], 0.0, 0.0
    for drop in drops:
        (instance, plan), edited = drop.before, drop.after.instance
        best = quayplan.revise(edited, plan, before=instance, time_limit=seconds).plan
        assert best
        shares.append(drop.cost / best.cost.total - 1)
        above += drop.cost - best.cost.total
        prices += abs(best.cost.total - plan.cost.total)
    return f"{fmean(shares):.2%} | {max(shares):.2%} | {above / prices:.1%}"


@contextmanager
def _running(*words: str) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def _wait(page: Page) -> None:
    while (status := page.request.get(f"{page.url}api/status").json())["activity"]:
        page.wait_for_timeout(200)
    if status["failure"]:
        sys.exit(status["failure"])
    page.wait_for_timeout(1000)


def _post(page: Page, path: str, **content: object) -> None:
    content["revision"] = _shown(page)["status"]["revision"]
    if not (answer := page.request.post(f"{page.url}api/{path}", data=content).json())["accepted"]:
        sys.exit(answer["message"])


def _saved(page: Page, folder: Path) -> Saved:
    _post(page, "save")
    _wait(page)
    instance = quayplan.read_instance(folder / "instance.json")
    return Saved(instance, quayplan.read_plan(folder / "plan.json"))


def _shown(page: Page) -> Any:
    return page.request.get(f"{page.url}api/board").json()


def _drop(page: Page, rng: random.Random, folder: Path) -> Drop | None:
    """Drags an unlocked ship 1 to 4 steps later, and up to 25 sections along the quay."""
    saved, before = _saved(page, folder), _shown(page)
    grid, ships = before["week"]["grid"], before["week"]["ships"]
    ship = rng.choice([s for s in ships if s["box"] and not (s["time_locked"] or s["berthed"])])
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
    released = time.monotonic()
    page.mouse.up()
    seconds = page.evaluate("waited")
    if _shown(page)["status"]["revision"] == before["status"]["revision"]:
        return None
    page.wait_for_timeout(1000 * max(0, released + SETTLED - time.monotonic()))
    week = _shown(page)["week"]
    others = [c for c in week["last_change"]["changes"] if c["moved"] and c["vessel"] != ship["id"]]
    return Drop(seconds, len(others), week["cost"], saved, _saved(page, folder))


if __name__ == "__main__":
    main()
