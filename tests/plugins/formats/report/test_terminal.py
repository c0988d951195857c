import pytest
from rich.cells import cell_len

from quayplan.domain import display


def rows(result):
    lines = display.berth_table(result.instance, result.plan).splitlines()
    return [" ".join(line.split()) for line in lines]


def test_the_table_speaks_dates_metres_and_names(planned):
    head, _, aurora, birch, _ = rows(planned())
    assert head == "Vessel Quay (m) Berths Leaves Cranes Waits Late Buffer Service"
    assert aurora == "Aurora Bay 0-200 Mon 15 Mar 02:00 Mon 15 Mar 08:00 1-3 - - - 100%"
    assert birch == "Birch 100-300 Mon 15 Mar 08:00 Mon 15 Mar 12:00 1 2 h - 2 h 67%"


def test_without_them_it_speaks_steps_and_sections(planned):
    head, _, _, birch, _ = rows(planned(start=None, metres=None))
    assert "Sections" in head
    assert birch == "Birch 10-30 8 12 1 2 - 2 67%"


def test_short_steps_give_rounded_hours(planned):
    assert " 0.67 h - 0.67 h " in rows(planned(step_minutes=20))[3]


def test_wide_and_control_characters_keep_the_columns(planned):
    result = planned(("현대 용기", "a\x1b[2Jb", "two\nlines"))
    lines = display.berth_table(result.instance, result.plan).split("\n")
    assert len(lines) == 5
    assert len(set(map(cell_len, lines))) == 1
    assert "\x1b" not in str(result)


def test_no_vessels(planned):
    assert "no vessels" in str(planned(()))


@pytest.mark.parametrize(("value", "text"), [(1, "100%"), (0.998, "99%"), (-0.001, "0%")])
def test_only_full_service_reads_as_full(value, text):
    assert display.share(value) == text
