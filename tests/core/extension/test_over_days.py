"""A terminal's own rules: their data from a table, and their meaning from day to day."""

import shutil
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, InputError, hookimpl
from quayplan.plugins.running.updating import update
from quayplan.plugins.uncertainty import replan
from quayplan.testing import micro_instances, verify_over_days, verify_rule

CASES = Path(__file__).parents[2] / "cases" / "rules"
COOKBOOK = sorted((Path(__file__).parents[3] / "examples" / "cookbook").glob("*.py"))
QUICK = {"iterations": 1000, "threads": 1}
CALLS = """Vessel,Voyage,LOA,Moves,ETA
Amber Tern,012E,180,400,2027-03-15 10:00
Velvet Skua,7W,180,400,2027-03-16 10:00
Velvet Skua,8E,180,400,2027-03-18 10:00
"""


@pytest.fixture
def yard(tmp_path):
    """Plans under a table of blocks, and gives the middle of each ship in metres, and the notes."""
    (tmp_path / "calls.csv").write_text(CALLS)
    (tmp_path / "terminal.toml").write_text(
        "[terminal]\nquay_metres = 800\ncranes = 6\nclearance_metres = 20\n"
        '[rules.yard_blocks]\nfile = "blocks.csv"\n[plugins.yard_blocks]\ncost_per_box_km = 1000\n'
    )
    written = quayplan.read_config(tmp_path / "terminal.toml")

    def plan(command, table, typed=()):
        config = attrs.evolve(written, rules={"yard_blocks": typed}) if typed else written
        (tmp_path / "blocks.csv").write_text(table, encoding="utf-8")
        if command == "solve":
            instance = quayplan.read_instance(tmp_path / "calls.csv", config)
            result = quayplan.solve(instance, config, **QUICK)
        else:
            export, folder = tmp_path / "calls.csv", tmp_path / "plan"
            result = update(export, folder, config, now="2027-03-15T06:00", **QUICK).result
        calls = sorted(result.plan.baseline.values(), key=lambda call: call.start)
        return [10 * call.position + 100 for call in calls], "\n".join(result.instance.notes)

    return plan


@pytest.mark.parametrize("command", ["solve", "update"])
@pytest.mark.parametrize(
    "table",
    [
        "vessel,voyage,at,boxes\nAmber Tern,,600,1200\nAmber Tern,,200,50\n"
        "Velvet Skua,7W,300,90\nVelvet Skua,8E,700,90\n",
        "\ufeffYard report\r\nBoxes;Ship name;At (m);Voy\r\n1.200;AMBER  TERN;600,0;12e\r\n\r\n"
        "90;velvet skua 7W;300 m;\r\n90;Velvet Skua;700;8E/9W\r\n",
    ],
    ids=["clean", "as saved"],
)
def test_a_table_names_ships_alike_for_both_commands(yard, command, table):
    assert yard(command, table)[0] == [600, 300, 700]


@pytest.mark.parametrize("command", ["solve", "update"])
def test_an_entry_that_means_no_single_call_waits_with_a_note(yard, command):
    table = "vessel,at,boxes\nAmber Turn,600,90\nVelvet Skua,300,90\nVelvet Skua 8E,700,90\n"
    middles, notes = yard(command, table)
    assert middles[2] == 700
    assert "no call is named 'Amber Turn' yet, so its entry waits; did you mean" in notes
    assert "'Velvet Skua' may be" in notes


@pytest.mark.parametrize("command", ["solve", "update"])
def test_typed_entries_name_ships_and_wait_as_a_table_does(yard, command):
    typed = [
        {"vessel": "AMBER tern", "at": "600 m", "boxes": 900},
        {"vessel": "Velvet Skua", "voyage": "8E", "at": "700 m", "boxes": 900},
        {"vessel": "Velvet Skua", "at": "0 m", "boxes": 5000},
        {"vessel": "Amber Turn", "at": "0 m", "boxes": 5000},
    ]
    (amber, _, skua), notes = yard(command, "", typed)
    assert (amber, skua) == (600, 700)
    assert (
        "no call is named 'Amber Turn' yet, so its entry waits; did you mean 'Amber Tern" in notes
    )
    assert "'Velvet Skua' may be" in notes


@pytest.mark.parametrize("command", ["solve", "update"])
def test_the_notes_on_a_table_are_shown(yard, command):
    _, notes = yard(command, "vessel,at,boxes,Reefers\nAmber Tern,600,90,4\nTotal,,90,4\n")
    assert "blocks.csv: 1 column not read: Reefers" in notes
    assert "blocks.csv: left out 1 row of totals or remarks" in notes


def test_an_entry_that_waits_is_a_warning_if_no_reader_said_so(two_ships):
    config = Config(rules={"pins": [{"vessel": "Z", "position": 1}]})
    (warning,) = quayplan.solve(two_ships(), config, **QUICK).warnings
    assert "no call is named 'Z' yet" in warning


@pytest.mark.parametrize("command", ["slots", "replan"])
@pytest.mark.parametrize("pins", ['file = "pins.csv"', 'vessel = "extra"\nposition = "500 m"'])
def test_an_entry_holds_for_the_call_that_a_command_adds(cli, tmp_path, monkeypatch, command, pins):
    monkeypatch.chdir(tmp_path)
    Path("calls.csv").write_text(CALLS)
    Path("pins.csv").write_text("vessel,position\nextra,500\n")
    Path("t.toml").write_text(f"[terminal]\nquay_metres = 800\ncranes = 6\n[[rules.pins]]\n{pins}")
    Path("news.toml").write_text(
        'now = 2\n[[add]]\nid = "Extra"\narrival = 20\nlength = "150 m"\nmoves = 300'
    )
    flags = ["--config", "t.toml", "--iterations", 500, "--threads", 1, "--out"]
    assert cli("solve", "calls.csv", *flags, "old.json").status == 0
    call = ["--name", "Extra", "--length", 150, "--moves", 300, "--arrival", 20]
    adding = call if command == "slots" else ["news.toml"]
    outcome = cli(command, "calls.csv", "old.json", *adding, *flags, "new.json")
    assert outcome.status == 0, outcome.err
    assert quayplan.read_plan("new.json").baseline["Extra"].position == 50


def test_a_later_replan_never_ignores_the_entry_for_a_call_that_it_adds(tmp_path):
    pin = '[[rules.pins]]\nvessel = "extra"\nposition = "500 m"\n'
    (tmp_path / "calls.csv").write_text(CALLS)
    (tmp_path / "t.toml").write_text(f"[terminal]\nquay_metres = 800\ncranes = 6\n{pin}")
    config, quick = quayplan.read_config(tmp_path / "t.toml"), {"iterations": 500, "threads": 1}
    week = quayplan.read_instance(tmp_path / "calls.csv", config)
    plan = quayplan.solve(week, config, **quick).plan
    first = replan(week, plan, {"now": 1}, config=config, **quick).result
    news = {"now": 2, "add": [{"id": "Extra", "arrival": 20, "length": "150 m", "moves": 300}]}
    with pytest.raises(InputError, match="names Extra under pins"):
        replan(first.instance, first.plan, news, config=config, **quick)
    news["rules"] = {"pins": [{"vessel": "Extra", "position": "500 m"}]}
    second = replan(first.instance, first.plan, news, config=config, **quick).result
    assert second.plan.baseline["Extra"].position == 50


def test_an_instance_and_a_config_must_not_differ_on_a_ship(two_ships):
    instance = two_ships(rules={"pins": [{"vessel": "A", "position": 0}]})
    with pytest.raises(InputError, match="'pins' stands both"):
        quayplan.solve(instance, Config(rules={"pins": [{"vessel": "A", "position": 2}]}))


def test_an_update_keeps_handling_times_where_the_moves_do_not_fit_the_stay(tmp_path):
    (export := tmp_path / "calls.csv").write_text(
        "Vessel,ETA,ETD,LOA,Moves,Min cranes,Max cranes,Handling steps\n"
        "Amber Tern,2027-03-15 08:00,2027-03-15 14:00,200,1500,1,2,9;7\n"
    )
    config = Config(sections={"terminal": {"quay_metres": 800, "cranes": 6}})
    plan = update(export, tmp_path / "plan", config, now="2027-03-15T06:00", **QUICK).result.plan
    assert [call.cranes for call in plan.baseline.values()] == [(2,) * 7]


def test_an_update_reads_the_table_afresh(yard):
    assert yard("update", "vessel,at,boxes\nAmber Tern,600,900\n")[0][0] == 600
    assert yard("update", "vessel,at,boxes\nAmber Tern,200,900\n")[0][0] == 200
    assert len(yard("update", "vessel,at,boxes\n")[0]) == 3


@pytest.mark.parametrize("command", ["solve", "update"])
@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("vessel,at\nAmber Tern,600\n", "no column for boxes"),
        ("vessel,at,boxes\nAmber Tern,600,many\n", "row 2.*boxes"),
        ("vessel,at,boxes\nAmber Tern,300,5\nAmber Tern,,5\n", "row 3.*is blank"),
        ("vessel,at,boxes\nAmber Tern,6000,5\n", "must lie on the quay"),
    ],
)
def test_a_bad_table_is_refused(yard, command, table, said):
    with pytest.raises(InputError, match=said):
        yard(command, table)


def test_a_table_with_dates_stands_beside_typed_entries(tmp_path):
    shutil.copy(CASES / "channel.py", tmp_path)
    (tmp_path / "calls.csv").write_text(CALLS)
    (tmp_path / "slots.csv").write_text("Start,End\n15/03/2027 08:00,15/03/2027 13:00\n")
    (tmp_path / "base.toml").write_text(
        "terminal = {quay_metres = 800, cranes = 6}\nplugins.load = ['channel.py']\n"
        "rules.channel.file = 'slots.csv'\n"
    )
    (tmp_path / "own.toml").write_text(
        "extends = 'base.toml'\n"
        "rules.channel = [{start = 2027-03-15T13:00:00, end = 2027-03-15T15:00:00}]\n"
    )
    config = quayplan.read_config(tmp_path / "own.toml")
    instance = quayplan.read_instance(tmp_path / "calls.csv", config)
    first = min(c.start for c in quayplan.solve(instance, config, **QUICK).plan.baseline.values())
    assert instance.horizon.clock(first) == datetime(2027, 3, 15, 15)


@pytest.mark.slow
@pytest.mark.parametrize("file", COOKBOOK, ids=lambda file: file.stem)
def test_the_cookbook_holds_over_days(file):
    config = Config(load=[str(file)]).overridden(iterations=300, threads=1)
    assert verify_over_days(file.stem, config).compared >= 20


def test_a_contract_sees_the_whole_call():
    settings = {"crane_rate": {"cranes": 6, "penalty": 10}}
    config = Config(load=[str(CASES / "crane_rate.py")], settings=settings).overridden(**QUICK)
    assert verify_over_days("crane_rate", config).compared >= 20


def test_a_rule_as_data_sees_the_whole_call():
    seen = set()

    @hookimpl
    def restrict(instance, choices):
        for index, vessel in enumerate(instance.vessels):
            choices.position_cost[index] = vessel.workload
            seen.add(bool(vessel.work_done))

    config = Config(plugins={"levy": SimpleNamespace(restrict=restrict)}).overridden(**QUICK)
    verify_over_days("levy", config)
    assert seen == {False, True}


def test_a_tariff_that_counts_steps_fails_over_days():
    @hookimpl
    def add_rows(stages):
        for call in stages[0].calls:
            stages[0].add_cost(sum(t % 24 * call.cranes(t) for t in call.steps))

    config = Config(plugins={"tariff": SimpleNamespace(add_rows=add_rows)}).overridden(**QUICK)
    with pytest.raises(AssertionError, match="for the same call on"):
        verify_over_days("tariff", config)


def test_a_folder_of_exports_is_lived_and_one_without_a_plan_fails(tmp_path):
    for name, time in (("one-way-1.csv", "0400"), ("one-way-2.csv", "1200")):
        shutil.copy(CASES / name, tmp_path / f"calls-2026-05-09T{time}.csv")
    config = quayplan.read_config(CASES / "one-way.toml")
    assert verify_over_days("one_way", config, exports=tmp_path).updates == 2

    @hookimpl
    def add_rows(model):
        model.add(False, "the impossible")

    config = attrs.evolve(config, plugins={"never": SimpleNamespace(add_rows=add_rows)})
    with pytest.raises(AssertionError, match="csv gives no plan"):
        verify_over_days("never", config.overridden(time_limit=2), exports=tmp_path)


def test_no_method_berths_in_a_barred_step():
    config = Config(load=[str(CASES / "channel.py")])
    instance = quayplan.read_instance(CASES / "channel-one-ship.json", config)
    assert verify_rule("channel", config, instances=[instance]).changed == 1


@pytest.mark.slow
def test_keeps_may_read_the_names_of_cranes():
    def keeps(instance, calls):
        long = [calls[vessel.id] for vessel in instance.vessels if vessel.length > 1]
        gangs = [gang for call in long for gang in zip(call.first_crane, call.cranes, strict=True)]
        return all(first > 1 for first, size in gangs if size)

    rules = {"low_cranes": [{"crane": 1, "longest": "150 m"}]}
    config = Config(load=[str(CASES / "low_cranes.py")], rules=rules)
    instances = micro_instances(longest_ship=300)
    assert verify_rule("low_cranes", config, instances=instances, keeps=keeps, examples=4).changed
