"""From rows to vessels: columns, defaults, filters, lengths and the horizon."""

import pytest

import quayplan

LEAST = "Vessel,ETA,LOA,Moves\nA,2027-03-15 06:00,150,600\nB,2027-03-16 06:00,366,3000\n"
WEEK = (
    "Vessel,ETA,ETD,LOA,Type,Berth\n"
    "A,2027-03-14 06:00,2027-03-14 16:00,150,container,T1(S)\n"
    "Navy,2027-03-15 06:00,never,,MILITARY,Mole\n"
    "B,2027-03-15 06:00,2027-03-15 16:00,250,Container,t2\n"
    "TBN 1,2027-03-16 06:00,2027-03-16 16:00,150,CONTAINER,\n"
    "C,2027-03-22 00:00,2027-03-22 16:00,150,CONTAINER,T1\n"
)
CONTAINERS = '[table.keep]\ntype = "container"\n'


def each(instance, *names):
    return [tuple(getattr(vessel, name) for name in names) for vessel in instance.vessels]


def notes(instance):
    return "\n".join(instance.notes)


def test_four_columns_are_enough_and_the_rest_is_said(read):
    instance = read(LEAST)
    names = ("min_cranes", "max_cranes", "delay_cost", "preferred_position", "expected_end")
    assert each(instance, *names) == [(1, 2, 1000, None, 17), (3, 6, 3000, None, 50)]
    assert each(instance, "earliest_start", "latest_end") == [(6, 120), (30, 120)]
    for said in ("max_cranes and delay_cost by size", "no ETD", "no preferred", "setup_cost = 60"):
        assert said in notes(instance)


def test_a_default_that_makes_a_ship_late_is_pointed_out(read):
    row = "{},2027-03-15 06:00,2027-03-15 16:00,150,{}\n"
    instance = read("Vessel,ETA,ETD,LOA,Moves\n" + row.format("A", 550) + row.format("B", 570))
    assert "cannot finish by the ETD of B;" in notes(instance)


def test_sizes_can_be_set_and_give_way_to_the_table(read):
    sizes = "[[sizes]]\nfrom_metres = 200\nmin_cranes = 4\nmax_cranes = 20\ndelay_cost = 7\n"
    table = LEAST.replace("Moves", "Moves,Max cranes").replace("600", "600,2")
    found = each(read(table, sizes), "min_cranes", "max_cranes", "delay_cost")
    assert found == [(2, 2, 7), (4, 8, 7)]


def test_moves_in_parts_and_finer_steps(read):
    instance = read(
        "Ship,ETA,LOA,Disch,Load,Restows,Delay cost (USD/h)\nA,2027-03-15 06:10,150,400,-,50,900\n",
        "[horizon]\nstep_minutes = 30\n",
    )
    assert each(instance, "workload", "expected_start", "delay_cost") == [(30, 13, 450)]


def test_work_from_the_stay_fits_the_stay(read):
    instance = read(WEEK, CONTAINERS)
    assert [v.workload for v in instance.vessels[:2]] == pytest.approx([10, 10 * 3**0.9], abs=1e-3)
    assert "taken from the stay, for all calls" in notes(instance)


def test_a_stay_within_one_step_takes_one(read):
    instance = read("Vessel,ETA,ETD,LOA\nA,2027-03-15 06:10,2027-03-15 06:50,100\n")
    assert each(instance, "expected_start", "expected_end") == [(7, 8)]


def test_filters_count_what_they_leave_out(read):
    instance = read(
        WEEK,
        "[table]\narrives_from = 2027-03-15\narrives_before = 2027-03-22\n"
        f'{CONTAINERS}[table.drop]\nname = ["tbn*", "Zed"]\n',
    )
    assert list(instance.index) == ["B"]
    for said in ("(row 2)", "(row 3)", "(row 5)", "(row 6)", "no Vessel is 'Zed'"):
        assert said in notes(instance)


def test_a_filter_that_leaves_nothing_says_why(refusal):
    assert "the column holds 'container'" in refusal(WEEK, '[table.keep]\nType = "box"')


def test_berths_map_to_positions(read, refusal):
    instance = read(WEEK, f"{CONTAINERS}[berths]\nT1 = 0\nT2 = 405\n")
    assert each(instance, "preferred_position") == [(0,), (40,), (None,), (0,)]
    assert "row 4, column F (Berth): 't2' is not" in refusal(WEEK, f"{CONTAINERS}[berths]\nT1 = 0")


def test_headers_in_any_script_can_be_mapped(read):
    instance = read(
        "Πλοίο,日,時,Μήκος,x,x\nA,2027-03-15,06:00,150,100,500\n",
        '[table.columns]\nname = "ΠΛΟΊΟ"\neta = ["日", "時"]\nloa = "Μήκος"\n'
        'moves = ["column E", "column F"]',
    )
    assert each(instance, "id", "expected_start", "length", "workload") == [("A", 6, 17, 20)]


@pytest.mark.parametrize(
    ("table", "config", "told"),
    [
        (LEAST.replace("LOA", "Lngth"), "", "no column for loa (did you mean 'Lngth'?)"),
        (LEAST.replace("Moves", "Moves,Moves"), "", "could be column D (Moves) or column E"),
        (LEAST, '[table.columns]\nlao = "LOA"', "did you mean 'loa'"),
        (LEAST, '[table.columns]\nloa = "Movs"', "did you mean 'Moves'"),
        (LEAST, '[table.drop]\nVesel = "A"', "did you mean 'Vessel'"),
        (LEAST, "[table.drop]\nVessel = true", "must be text in quotes"),
        (LEAST, '[table]\nencoding = "zlib"', "must be a code page"),
        (LEAST, "clearance_meters = 5", "did you mean 'clearance_metres'"),
        (LEAST, "clearance_metres = 500", "do not fit the quay of 800 m"),
        (LEAST, '[horizon]\ntimezone = "Busan"', "must be a zone"),
        (LEAST, '[horizon]\nsteps = "1 d"', "row 3: B arrives after the 24 steps"),
        (LEAST, "[horizon]\nstart = 2027-03-16", "row 2: A leaves before the horizon starts"),
        (LEAST, '[horizon]\nmax_late = "999999999 d"', "max_late must be at most"),
        (LEAST, '[table]\nencoding = "punycode"', "must be a code page"),
        (LEAST, "[berths]\nT1 = 900", "must lie on the quay"),
        (LEAST.replace("2027-03-16", "2072-03-16"), "", "to 2072-03-16 (row 3)"),
    ],
)
def test_mistakes_are_named(refusal, table, config, told):
    assert told in refusal(table, config)


def test_a_table_needs_a_config(cli, examples):
    outcome = cli("convert", examples / "calls.csv")
    assert outcome.status == 2
    assert "--config" in outcome.err


def test_a_ship_may_call_many_times(read):
    etas = ("15 06:00", "18 06:00", "18 20:00", "19 06:00", "19 06:00")
    instance = read("Vessel,ETA,LOA,Moves\n" + "".join(f"A,2027-03-{e},99,30\n" for e in etas))
    assert list(instance.index) == [
        "A (15 Mar)",
        "A (18 Mar 06:00)",
        "A (18 Mar 20:00)",
        "A (19 Mar, row 5)",
        "A (19 Mar, row 6)",
    ]
    assert "twice at once (row 5 and row 6)" in notes(instance)


def test_lengths_from_a_second_table(read, refusal, tmp_path, cli):
    ships = tmp_path / "ships.csv"
    ships.write_text("선명,LOA\nBIGSTAR,199\nBIGSTAR,199\nOTHER,2x0\nTWIN,100\nTWIN,200\n", "utf-8")
    config, table = '[ships]\nfile = "ships.csv"', "Vessel,ETA,Moves\n{},2027-03-15 06:00,600\n"
    assert "has no length in" in refusal(table.format("Nobody"), config)
    assert "row 5: 100 m, row 6: 200 m" in refusal(table.format("Twin"), config)
    assert "ships.csv: row 4, column B" in refusal(table.format("Other"), config)
    assert each(read(table.format("Big Star"), config), "length") == [(22,)]
    inputs = (tmp_path / "calls.csv", "--config", tmp_path / "terminal.toml")
    assert "is an input" in cli("convert", *inputs, "--out", ships).err


def test_columns_fill_the_fields_of_rules(read):
    instance = read(
        "Vessel,ETA,LOA,Moves,Draught,Waiting cost,Handling steps,Rate\n"
        "A,2027-03-15 06:00,150,600,12.5 m,40,20 11,3\nB,2027-03-15 06:00,150,600,,,,\n",
        '[table.columns]\nposition_cost = "Rate"',
    )
    assert [vessel.extra for vessel in instance.vessels] == [
        {"draft": 12.5, "waiting_cost": 40, "handling_steps": [20, 11], "position_cost": 3},
        {},
    ]


def test_windows_and_the_horizon_can_be_set(read):
    instance = read(
        LEAST.replace("Moves", "Moves,Deadline").replace("600", "600,2027-03-15 20:30"),
        '[horizon]\nstart = 2027-03-14\ncyclic = true\nextension = 5\nmax_early = "90 min"\n'
        'max_late = "1 d"',
    )
    assert (instance.horizon.steps, instance.horizon.extension) == (168, 5)
    assert each(instance, "earliest_start", "latest_end") == [(28, 44), (52, 98)]


def test_the_default_horizon_holds_a_long_queue(read):
    rows = "".join(f"S{number},2027-03-15 06:00,400,6000\n" for number in range(5))
    instance = read("Vessel,ETA,LOA,Moves\n" + rows)
    assert instance.horizon.total_steps == 6 + 5 * 40 + 48
    assert {vessel.latest_end for vessel in instance.vessels} == {instance.horizon.total_steps}


def test_one_config_serves_the_table_and_its_instance(read, cli, tmp_path):
    closure = 'from_section = "0 m"\nto_section = "95 m"\nstart = 2027-03-28\nend = 2027-03-29\n'
    instance = read(
        LEAST.replace("-15", "-27").replace("-16", "-28"),
        f'[horizon]\ntimezone = "Europe/Berlin"\n[[rules.closures]]\n{closure}',
    )
    config, saved = tmp_path / "terminal.toml", tmp_path / "instance.json"
    assert cli("convert", tmp_path / "calls.csv", "--config", config, "--out", saved).status == 0
    again = quayplan.read_instance(saved, quayplan.read_config(config))
    assert again == instance
    assert "[terminal] and [horizon] do not apply" in notes(again)
    assert "not apply" not in notes(instance)
