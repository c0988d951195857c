"""What the exports of other terminals do, and whether what is said of them is true."""

import pytest

from quayplan import InputError
from quayplan.plugins.board import figures

HEAD = "Vessel,Voyage,Service,Status,ETA,ATA,ETD,LOA,Moves"
BARE = "Vessel,Voyage,ETA,LOA,Moves"


def bare(terminal, name, eta, voyage="1E"):
    return f"{name},{voyage},{terminal.time(eta)},200,900"


def whys(made):
    return {change.vessel: change.why for change in made.changes.plan}


@pytest.mark.parametrize("voyage", ["1E", ""])
def test_a_call_that_was_only_assumed_to_have_berthed_may_slip_by_days(terminal, voyage):
    terminal.update(0, bare(terminal, "Alpha", 5, voyage), head=BARE)
    (name,) = terminal.calls()
    terminal.update(8, bare(terminal, "Alpha", 5, voyage), head=BARE)
    made = terminal.update(12, bare(terminal, "Alpha", 75, voyage), head=BARE)
    assert whys(made) == {name: "its ETA is 70 h later"}


def test_a_short_call_between_two_exports_is_logged_as_assumed(terminal):
    terminal.update(0, bare(terminal, "Alpha", 2), bare(terminal, "Beta", 50), head=BARE)
    terminal.update(12, bare(terminal, "Beta", 50), head=BARE)
    assert terminal.news() == {("Alpha 1E", "sailed")}
    assert figures(terminal.folder).rows()[0] == ("Calls", "1", "1 of them only assumed")


def test_calls_that_setting_now_took_to_be_over_come_back_as_they_were(terminal):
    rows = terminal.row("A", 0, ata=0, stay=26), terminal.row("B", 3)
    terminal.update(0, *rows, terminal.row("C", 27))
    metres = terminal.calls()["A 1E"][0]
    terminal.edit("move_on", 28)
    rows = terminal.row("A", 0, ata=0, stay=36), terminal.row("B", 50)
    why = whys(terminal.update(29, *rows, terminal.row("C", 27, ata=27)))
    assert (why["A 1E"], "B 1E" in terminal.calls()) == ("it is still alongside", True)
    assert terminal.calls()["A 1E"][0] == metres


def test_an_export_that_lists_its_whole_past_burdens_neither_news_nor_record(terminal):
    past = [bare(terminal, f"Old {n}", -200 * n, f"{n}W") for n in range(1, 4)]
    rows = *past, bare(terminal, "A", 5), bare(terminal, "B", 900, "2E")
    terminal.update(0, *rows, head=BARE)
    assert terminal.news() == {("A 1E", "new"), ("B 2E", "new")}
    for now in (100, 600, 612):
        terminal.update(now, *rows, head=BARE)
    assert list(terminal.record().calls) == ["B 2E"]
    assert (terminal.news(), [c.name for c in figures(terminal.folder).calls]) == (set(), ["A"])


def test_a_cancellation_that_is_taken_back_is_news(terminal):
    for now, status in enumerate(("", "Cancelled", "")):
        made = terminal.update(now, terminal.row("A", 30, status=status), terminal.row("B", 9))
    assert whys(made) == {"A 1E": "it is no longer cancelled"}


@pytest.mark.parametrize("ata", [3.5, 9, -9000])
def test_an_early_or_mistyped_berthing_is_the_same_call_and_breaks_no_rule(terminal, ata):
    terminal.update(0, terminal.row("A", 6))
    made = terminal.update(3.75, terminal.row("A", 6, ata=ata))
    assert (terminal.news(), made.result.notices) == ({("A 1E", "berthed")}, ())
    assert ("is taken to" in made.changes.news[0].text) == (ata == 9)


def test_the_berth_of_a_ship_alongside_is_given_as_its_reason(terminal):
    terminal.config.write_text(terminal.config.read_text() + "[berths]\nA = 0\nB = 240\n")
    head = f"{HEAD},Berth,Remaining moves"
    row = terminal.row("A", -2, ata=-2, stay=30)
    terminal.update(0, f"{row},A,300", head=head)
    assert whys(terminal.update(2, f"{row},B,250", head=head)) == {
        "A 1E": "it is listed for the berth B in place of the berth A"
    }


def test_a_ship_that_waits_beyond_its_new_eta_says_for_whom(terminal):
    first = terminal.row("A", -1, ata=-1, stay=20, loa=400, moves=2400)
    terminal.update(0, first, terminal.row("B", 22))
    longer = terminal.row("A", -1, ata=-1, stay=40, loa=400, moves=4800)
    why = whys(terminal.update(1, longer, terminal.row("B", 24)))["B 1E"]
    assert why.startswith("its ETA is 2 h later")
    assert "its berth is taken by A 1E" in why


def test_an_export_of_strangers_is_refused_however_few_calls_are_to_come(terminal):
    terminal.update(0, terminal.row("Amber", 20), terminal.row("Birch", 40, "2E"))
    with pytest.raises(InputError, match="another terminal's"):
        terminal.update(1, *(terminal.row(f"Other {n}", 12 * n, f"7{n}E") for n in range(1, 5)))


def test_an_export_that_has_lost_a_third_of_its_calls_is_cut_short(terminal):
    rows = [terminal.row(f"Ship {n}", 12 * n, f"{n}E") for n in range(1, 19)]
    terminal.update(0, *rows, iterations=10)
    with pytest.raises(InputError, match="cut short: it has only 12 of the 18"):
        terminal.update(1, *rows[:12])


def test_what_an_update_first_promises_binds_the_next_edit(terminal):
    terminal.update(0, terminal.row("A", 6), terminal.row("B", 30), terminal.row("Far", 200))
    instance, plan = terminal.saved()
    promises = {p["vessel"]: (p["position"], p.get("start")) for p in instance.rules["promises"]}
    at = {name: call.position for name, call in plan.baseline.items()}
    assert promises == {"A 1E": (at["A 1E"], 6), "B 1E": (at["B 1E"], None)}


def test_an_etd_that_moved_with_an_edited_eta_is_no_conflict(terminal):
    terminal.update(0, terminal.row("A", 20))
    terminal.edit("change", "A 1E", arrival=25)
    news = terminal.update(1, terminal.row("A", 22)).changes.news
    assert [each.text[:7] for each in news if each.kind == "conflict"] == ["has ETA"]


def test_a_call_that_sailed_before_the_first_export_is_logged_and_never_new(terminal):
    head, gone = f"{HEAD},ATD", f"{terminal.row('Gone', -20, ata=-20)},{terminal.time(-9)}"
    terminal.update(0, gone, terminal.row("A", 20) + ",", head=head)
    assert terminal.news() == {("A 1E", "new")}
    made = terminal.update(1, gone, terminal.row("A", 21.5) + ",", head=head)
    assert [each.text[:28] for each in made.changes.news] == ["is expected 1 h 30 min later"]
    assert [call.name for call in figures(terminal.folder).calls] == ["Gone"]


def test_a_call_that_was_added_is_known_again_to_the_minute(terminal):
    terminal.update(0, terminal.row("A", 20))

    terminal.edit("add", "B", arrival=terminal.time(39.5), length="200 m", moves=400)
    terminal.update(1, terminal.row("A", 20), terminal.row("B", 39.5, stay=10.75))
    assert [each.text for each in terminal.last.changes.news] == ["is now due out Wed 17 Mar 02:15"]


def test_a_locked_call_that_leaves_the_plan_has_its_lock_when_it_returns(terminal):
    rows = [terminal.row(name, 90 + n) for n, name in enumerate("ABC")]
    terminal.update(0, *rows)
    terminal.edit("move", "A 1E", "110 m", 120)
    terminal.update(50, rows[2])
    assert "A 1E" not in terminal.calls()
    terminal.update(51, *rows)
    assert terminal.calls()["A 1E"][:2] == (110, 120)


def test_a_ship_at_the_roads_waits_and_is_not_taken_to_be_overdue(terminal):
    head, time = "Vessel,ETA,ATA,ATB,ATD,LOA,Moves", terminal.time
    terminal.update(0, f"A,{time(2)},,,,200,400", head=head)
    made = terminal.update(20, f"A,{time(2)},{time(5)},,,200,400", head=head)
    assert [each.text[:7] for each in made.changes.news] == ["arrived"]
    assert (terminal.calls()["A 15 Mar"][1], terminal.saved()[0].vessels[0].expected_start) == (
        20,
        5,
    )
    terminal.update(40, f"A,{time(2)},{time(5)},{time(21)},{time(30)},200,400", head=head)
    assert figures(terminal.folder).hours_waited == 16


@pytest.mark.parametrize("day", [13, 230])
def test_a_time_at_the_change_of_the_clocks_loses_no_call(terminal, day):
    zone = '[horizon]\ntimezone = "Europe/Amsterdam"\n'
    terminal.config.write_text(terminal.config.read_text() + zone)
    made = terminal.update(24 * day - 9, terminal.row("A", 24 * day + 2.5))
    assert terminal.news() == {("A 1E", "new")}
    assert any("the clocks change" in note for note in made.result.instance.notes)
