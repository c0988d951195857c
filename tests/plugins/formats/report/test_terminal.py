import json

import attrs
import pytest
from rich.cells import cell_len

from quayplan import Call, Choices
from quayplan.domain import display, figures
from quayplan.domain.delays import Delay
from quayplan.files import forms


def rows(result):
    lines = str(figures.berths(result.instance, result.plan)).splitlines()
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
    lines = str(figures.berths(result.instance, result.plan)).split("\n")
    assert len(lines) == 5
    assert len(set(map(cell_len, lines))) == 1
    assert "\x1b" not in str(result)


def test_no_vessels(planned):
    assert "no vessels" in str(planned(()))


@pytest.mark.parametrize(
    ("value", "text"), [(1, "100%"), (0.998, "99%"), (-0.001, "0%"), (-5.89, "under 0%")]
)
def test_only_full_service_reads_as_full(value, text):
    assert display.share(value) == text


def test_ships_on_time_and_waiting_come_first(planned):
    result = planned()
    lines = str(figures.punctuality(Choices(result.instance), result.plan)).splitlines()
    assert [line.split("  ")[-1].strip() for line in lines] == ["2 of 3", "2 h", "2 h", "0 h"]


@pytest.mark.parametrize(
    ("due", "start", "steps", "expected"),
    [
        (8, 2, 6, (0, 0, 0)),  # slower than it could be, but in time
        (8, 4, 4, (2, 0, 0)),
        (8, 4, 6, (2, 0, 0)),  # it leaves late by no more than it waited
        (8, 3, 9, (1, 3, 0)),
        (4, 2, 4, (0, 0, 2)),  # 3 cranes need 4 steps
        (4, 3, 6, (1, 2, 2)),
        (4, 0, 4, (0, 0, 0)),  # it berths early
    ],
)
def test_the_terminals_delay_is_told_from_the_lines_own(planned, due, start, steps, expected):
    instance = planned().instance
    vessel = attrs.evolve(instance.vessels[0], expected_end=due)
    call = Call(position=0, start=start, cranes=[3] * steps)
    assert Delay.of(Choices(instance), vessel, call, 2) == (*expected, 0)


def test_an_overdue_ship_and_a_stoppage_are_nobodys_fault(planned):
    instance = planned().instance
    vessel = attrs.evolve(instance.vessels[0], expected_end=6)  # 3 cranes need 4 steps
    choices, overdue = Choices(instance), attrs.evolve(vessel, expected_start=5, announced=2)
    assert Delay.of(choices, overdue, Call(position=0, start=5, cranes=[3] * 4), 5) == (0, 0, 0, 3)
    stopped = Choices(instance)
    stopped.pace[0, 3:5] = 0
    call = Call(position=0, start=2, cranes=[3, 0, 0, 3, 3, 3])
    assert Delay.of(stopped, vessel, call, 2) == (0, 0, 0, 2)


def test_a_name_stays_text_and_is_cut_to_fit(planned):
    result = planned(("x" * 5000, "a\u202eb", "c"))
    assert max(map(len, str(result).splitlines())) < 160
    saved = forms.to_json(forms.instance_to_data(result.instance))
    assert "\u202e" not in saved + str(result)
    assert forms.instance_from_data(json.loads(saved)) == result.instance
