"""The report in a real browser."""

import attrs
import pytest

import quayplan
from quayplan import Front
from quayplan.plugins.formats.report import write_report
from quayplan.plugins.uncertainty import replan
from quayplan.plugins.uncertainty.evaluating.results import (
    Appraisal,
    Estimate,
    Evaluation,
    VesselRisk,
)


def hull(page, vessel, layer="baseline"):
    return page.locator(f'#berths .{layer} [data-vessel="{vessel}"] :is(.ship, .late, .recovery)')


def visible_texts(page, selector):
    return page.locator(f"{selector} text:visible").all_text_contents()


def details(page):
    return " ".join(page.locator("#details").inner_text().split())


def test_the_page_draws_ships_to_scale(planned, saved, opened):
    page = opened(saved(planned(), ".html"))
    quay, birch = page.locator("#berths .plot").bounding_box(), hull(page, 1).bounding_box()
    assert (birch["x"] - quay["x"]) / quay["width"] == pytest.approx(0.2, abs=0.005)
    assert birch["width"] / quay["width"] == pytest.approx(0.4, abs=0.005)
    assert visible_texts(page, '#berths [data-vessel="0"]') == ["Aurora Bay", "1-3 cranes"]
    assert "Cedar" in visible_texts(page, "#cranes")
    assert "67%" in page.locator("#vessels tr", has_text="Birch").inner_text()
    assert "440.00" in page.locator("#costs").inner_text()


def test_the_switch_lays_each_scenario_over_the_baseline(planned, saved, opened):
    page = opened(saved(planned(), ".html"))
    planned_x, quay = (
        hull(page, 1).bounding_box()["x"],
        page.locator("#berths .plot").bounding_box(),
    )
    page.get_by_label("Lay over").select_option(label="Fog")
    moved = hull(page, 1, "overlay").bounding_box()["x"] - planned_x
    assert moved / quay["width"] == pytest.approx(0.4, abs=0.005)
    assert hull(page, 1).is_visible()
    hull(page, 1, "overlay").hover()
    assert details(page).startswith("Birch in Fog Quay 300-500 m")
    assert "Moved +200 m" in details(page)
    page.get_by_label("Next scenario").click()
    assert "Calm" in page.locator("#berths h2").inner_text()
    assert hull(page, 1, "overlay").bounding_box()["x"] == pytest.approx(planned_x, abs=5)
    page.get_by_label("Next scenario").click()
    assert page.locator("#berths .overlay *").count() == 0


def test_details_by_pointer_and_keyboard(planned, saved, opened):
    page = opened(saved(planned(), ".html"))
    hull(page, 1).hover()
    assert "Berths Mon 15 Mar 08:00" in details(page)
    assert "Waits 2 h" in details(page)
    page.mouse.move(0, 0)
    assert page.locator("#details").is_hidden()
    page.get_by_label("Next scenario").focus()
    page.keyboard.press("Tab")
    assert details(page).startswith("Aurora Bay")
    assert "3 for 2 h, 2 for 2 h, 1 for 2 h" in details(page)
    page.keyboard.press("ArrowDown")
    assert details(page).startswith("Birch")
    page.keyboard.press("Escape")
    assert page.locator("#details").is_hidden()


def test_markup_in_names_stays_text(planned, saved, opened):
    names = ("<img src=x onerror=alert(1)>", "</script><i>", '"><i>{{ 7*7 }}<!--')
    result = planned(names)
    markup = '"></option></title><i>'
    scenario = attrs.evolve(result.instance.scenarios[0], id=markup)
    scenarios = [scenario, result.instance.scenarios[1]]
    instance = attrs.evolve(result.instance, name=markup, notes=(markup,), scenarios=scenarios)
    stages = dict(zip((markup, "Calm"), result.plan.scenarios.values(), strict=True))
    plan = attrs.evolve(result.plan, scenarios=stages)
    page = opened(saved(attrs.evolve(result, instance=instance, plan=plan), ".html"))
    assert page.title().startswith(markup)
    assert tuple(page.locator("#vessels tbody th").all_inner_texts()) == names
    page.select_option("#scenario", "1")
    for vessel, name in enumerate(names):
        hull(page, vessel, "overlay").hover()
        assert details(page).startswith(f"{name} in {markup}")
        assert name in visible_texts(page, ".overlay")
    assert page.locator("img, i").count() == 0


def test_a_hundred_vessels_keep_their_names_at_any_width(examples, saved, opened):
    instance = quayplan.read_instance(examples / "instances" / "hub-100x20.json")
    instance = attrs.evolve(instance, scenarios=())
    result = quayplan.solve(instance, method="search", iterations=2000, threads=1, time_limit=600)
    page = opened(saved(result, ".html"))
    for width in (1280, 800, 360):
        page.set_viewport_size({"width": width, "height": 800})
        for _ in range(3):
            page.evaluate("new Promise(requestAnimationFrame)")
        assert page.evaluate("document.documentElement.scrollWidth") == width
        shown = {text.split()[0] for text in visible_texts(page, "#berths [data-vessel]")}
        assert shown >= set(instance.index)


def test_it_prints_whole_and_without_controls(planned, saved, opened):
    page = opened(saved(planned(), ".html"))
    page.set_viewport_size({"width": 718, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator("#scenario").is_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") == 718
    assert b"/Count 3" in page.pdf(format="A4")


def test_no_vessels(planned, saved, opened):
    page = opened(saved(planned(()), ".html"))
    assert "no vessels" in page.locator("#berths").inner_text()


def test_a_front_and_an_evaluation(planned, opened, tmp_path):
    result = planned()
    risks = {name: VesselRisk(late=0.5, lateness=1.5, waiting=0) for name in result.plan.baseline}
    appraisal = Appraisal(
        name="<i>",
        baseline=440,
        total=Estimate(mean=1500, low=1200, high=1800),
        vessels=risks,
        impossible=[2],
        totals=(1000, 2000, None),
    )
    front = Front(plans=(result.plan,), exact=False)
    path = tmp_path / "report.html"
    write_report(result, path, front=front, evaluation=Evaluation(count=3, plans=(appraisal,)))
    page = opened(path)
    assert "1 (this plan)" in page.locator("#front").inner_text()
    assert "not proven" in page.locator("#front").inner_text()
    text = " ".join(page.locator("#evaluation").inner_text().split())
    for expected in ("interval 1,200 to 1,800", "Recovered 2 of 3", "No recovery exists 1", "<i>"):
        assert expected in text
    assert page.locator("#evaluation .ship").count() == 2


def test_a_replan_is_shown_with_its_own_figures_and_a_line_for_now(planned, saved, opened):
    first = planned(scenarios=False)
    # Birch now comes when its berth is free. Cedar has more work, and so leaves late.
    news = {
        "now": 4,
        "vessels": {"Birch": {"arrival": 8}, "Cedar": {"arrival": 46, "workload": 30}},
    }
    result = replan(first.instance, first.plan, news, iterations=50, threads=1).result
    page = opened(saved(result, ".html"))
    assert "On time2 of 3" in page.locator(".tiles").text_content()
    assert page.locator("#scenario").count() == 0
    assert "replan" not in page.locator("#costs").text_content()
    assert page.locator("#berths .plot .now").count() == 1
    amber = page.locator("#berths [data-vessel]:has(.late)")
    assert [ship.get_attribute("aria-label")[:5] for ship in amber.all()] == ["Cedar"]
