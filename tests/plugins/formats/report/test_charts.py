from itertools import pairwise
from xml.etree import ElementTree

import attrs
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from PIL import Image

from quayplan import Config
from quayplan.plugins.formats.report.chart import figure, labels, poster
from quayplan.plugins.formats.report.chart.axes import windows
from quayplan.plugins.formats.report.chart.berths import BerthChart
from quayplan.plugins.formats.report.chart.shapes import STYLES, Box, Label
from quayplan.plugins.formats.report.view import View


def boxes(result, *styles):
    """As (first section, last section, first step, last step)."""
    view = View.of(result)
    return [
        tuple(
            round(value, 6)
            for value in (
                *(50 * x for x in (box.x, box.x + box.width)),
                *(window.first + y / window.scale for y in (box.y, box.y + box.height)),
            )
        )
        for window in windows(view)
        for group in BerthChart(view, window).panel().groups
        for box in group.shapes
        if isinstance(box, Box) and box.style in styles
    ]


def texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_ships_and_buffers_are_to_scale(planned):
    assert boxes(planned(), "ship") == [(0, 20, 2, 8), (35, 50, 44, 52)]
    assert boxes(planned(), "late") == [(10, 30, 8, 12)]
    assert boxes(planned(), "buffer") == [(10, 30, 12, 14)]
    assert [box[2:] for box in boxes(planned(), "spare")] == [(14, 20), (52, 56)]


def test_a_cycle_wraps(planned, saved):
    result = planned(cyclic=True)
    assert boxes(result, "ship")[1:] == [(35, 50, 44, 48), (35, 50, 0, 4)]
    assert "Goes on in the next cycle" in texts(saved(result, ".svg"))
    assert "Goes on in the next cycle" not in texts(saved(planned(), ".svg"))


def test_closures_and_waits_for_the_tide_are_drawn(planned):
    rules = {
        "closures": [{"from_section": 0, "to_section": 10, "start": 20, "end": 30}],
        "tides": [
            {"windows": [{"start": 54, "end": 56}], "vessels": ["Cedar"], "applies_to": "leaving"}
        ],
    }
    result = planned(rules=rules, leave=54)
    assert boxes(result, "closed") == [(0, 10, 20, 30)]
    assert boxes(result, "tide") == [(35, 50, 52, 54)]


def test_a_long_plan_is_cut_into_weeks_and_loses_nothing(planned, saved):
    result = planned(shift=286, steps=400)
    assert [(w.first, w.last) for w in windows(View.of(result))] == [
        (0, 168),
        (168, 336),
        (336, 360),
    ]
    assert boxes(result, "ship")[1:] == [(35, 50, 330, 336), (35, 50, 336, 338)]
    assert b"/Count 3" in saved(result, ".pdf").read_bytes()


@pytest.mark.parametrize(("start", "midnight"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_the_axis_follows_a_clock_change(planned, start, midnight):
    (window,) = windows(View.of(planned(start=f"{start}T00:00", timezone="Europe/Berlin")))
    days = [rule.y / window.scale for rule in window.axis()[1] if rule.style == "day"]
    assert days[:2] == pytest.approx([0, midnight])


def test_markup_stays_text_in_svg(planned, saved):
    names = ("<b>&amp;</b>", "]]>\x00\uffff", '"$x$"')
    assert {names[0], "]]>\\x00\ufffd", names[2]} <= set(texts(saved(planned(names), ".svg")))


def test_the_png_paints_the_same_shapes(planned, saved):
    # As mathematics, the first name would not parse.
    result = planned((r"$\nonsense{$", "Birch", "Cedar"))
    (picture,) = poster.posters(View.of(result))
    image = Image.open(saved(result, ".png")).convert("RGB")
    zoom = image.width / picture.width
    hulls = [
        s for g in picture.groups if g.summary for s in g.shapes if s.style in ("ship", "late")
    ]
    assert len(hulls) == 3
    for box in hulls:
        colour = image.getpixel(((box.x + 0.85 * box.width) * zoom, (box.y + 6) * zoom))
        assert f"#{bytes(colour).hex()}" == STYLES[box.style].fill


def test_korean_names_find_a_font(planned, saved, caplog, unavailable):
    from matplotlib.font_manager import findSystemFonts

    if not any("CJK" in path for path in findSystemFonts()):
        unavailable("no Korean font for the chart tests: install fonts-noto-cjk")
    families, missing = figure.covering("현대 Björk")
    assert len(families) == 2
    assert not missing
    # Boxes would look the same for any two names of one length.
    first, second = (saved(planned((name,)), ".png").read_bytes() for name in ("현대", "부산"))
    assert first != second
    assert not caplog.records


def test_a_character_without_a_font_is_reported(planned, saved, caplog):
    assert saved(planned(("\U000e0fff",)), ".pdf").read_bytes().startswith(b"%PDF")
    assert "no installed font" in caplog.text


@pytest.mark.parametrize("names", [(), ("Alone",)])
@pytest.mark.parametrize("suffix", [".svg", ".pdf", ".html", ".xlsx", ".csv"])
def test_the_smallest_plans(planned, saved, names, suffix):
    assert saved(planned(names, scenarios=bool(names)), suffix).stat().st_size > 100


def test_a_notebook_shows_the_chart(planned):
    result = planned()
    assert ElementTree.fromstring(result._repr_html_()).tag.endswith("svg")
    assert ">Aurora Bay<" in result._repr_html_()
    assert attrs.evolve(result, config=Config(disable="report"))._repr_html_() is None


@example("", 1, 26)
@given(st.text(max_size=40), st.integers(1, 200), st.integers(1, 120))
def test_a_label_never_leaves_its_box(name, width, height):
    label = Label(Box("ship", 0, 0, 1, height), name, ["2-3 cranes", "2-3"])
    for text in labels.fitted(label, width):
        along, across = (height, width) if text.turned else (width, height)
        assert labels.ems(text.text) * text.size <= along
        assert abs(text.shift) + text.size / 2 <= across / 2


@pytest.mark.parametrize("minutes", [1, 7, 90, 24 * 60, 7 * 24 * 60])
@pytest.mark.parametrize("start", [None, "2027-03-15T22:10:30", "1900-01-01T20:00"])
def test_any_grid_has_a_time_axis(planned, saved, minutes, start):
    result = planned(step_minutes=minutes, start=start)
    for window in windows(View.of(result)):
        ticks = [text.y for text in window.axis()[0]]
        assert len(ticks) > 5
        assert all(later - earlier >= 11.9 for earlier, later in pairwise(ticks))
    assert "Birch" in texts(saved(result, ".svg"))


def test_cranes_without_numbers_have_no_roster(planned, saved):
    result = planned(scenarios=False)
    calls = {name: attrs.evolve(c, first_crane=None) for name, c in result.plan.baseline.items()}
    plan, config = attrs.evolve(result.plan, baseline=calls), Config(disable="named_cranes")
    page = saved(attrs.evolve(result, plan=plan, config=config), ".html")
    assert "it has no roster" in page.read_text(encoding="utf-8")
