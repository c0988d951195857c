"""What a planner does with the pointer, for the tests in a browser."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

SETTLE = """async () => {
    while (document.body.matches('[aria-busy="true"], .provisional'))
        await new Promise((go) => setTimeout(go, 10));
}"""


def hull(page, name):
    return page.locator(f'#baseline [aria-label^="{name}"] :is(.ship, .late, .history)').first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def settle(page):
    page.evaluate(SETTLE)


def point(page, board, column, step, columns="sections"):
    grid, plot = board.week["grid"], page.locator("#plot").bounding_box()
    x, y = column / grid[columns], step / grid["steps"]
    return plot["x"] + x * plot["width"], plot["y"] + y * plot["height"]


def pull(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)


def lift(page, board, name, position, start):
    """Drags a ship to a little beside a point of the grid, and holds it there."""
    left, top = board.place(name)
    hull(page, name).evaluate("hull => hull.scrollIntoView({ block: 'center' })")
    held = point(page, board, position + 5.3, start + 1.8)
    pull(page, point(page, board, left + 5, top + 2), held)


def drop(page):
    page.mouse.up()
    settle(page)
