import attrs
import pytest

import quayplan

BASE = """
solve = { seed = 3, time_limit = 9 }
plugins = { load = ["base.py"], disable = ["moving"] }
rules.crane_outages = [{ crane = 1, start = 0, end = 1 }]
"""
OWN = """
extends = "../terminal.toml"
solve = { seed = 4 }
plugins = { load = ["own.py"], disable = ["moving", "tidy"] }
rules.crane_outages = [{ crane = 2, start = 0, end = 1 }]
ships = { file = "ships.csv" }
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "terminal.toml").write_text(BASE)
    for name in ("base.py", "own/own.py"):
        (tmp_path / name).write_text("import quayplan\n@quayplan.hookimpl\ndef restrict(): pass")
    (tmp_path / "own" / "config.toml").write_text(OWN)
    return tmp_path / "own" / "config.toml"


def test_a_config_builds_on_another(own, tmp_path):
    config = quayplan.read_config(own)
    assert (config.solve.seed, config.solve.time_limit) == (4, 9)
    assert config.disable == ("moving", "tidy")
    assert [entry["crane"] for entry in config.rules["crane_outages"]] == [1, 2]
    assert config.files == (own, tmp_path / "terminal.toml")
    named = [tmp_path / "base.py", own.with_name("own.py"), own.with_name("ships.csv")]
    assert {path.resolve() for path in config.input_files()} == {*config.files, *named}


def test_a_circle_and_a_fault_name_their_file(own, tmp_path):
    (tmp_path / "terminal.toml").write_text('extends = "own/config.toml"')
    with pytest.raises(quayplan.InputError, match=r"terminal.toml: extends .* circle"):
        quayplan.read_config(own)
    own.write_text(OWN.replace("seed", "sead"))
    with pytest.raises(quayplan.InputError, match=r"config.toml: \[solve\].*sead"):
        quayplan.read_config(own)


def test_an_instance_that_holds_a_config_does_not_get_it_again(two_ships, tmp_path):
    (tmp_path / "terminal.toml").write_text(BASE.splitlines()[-1] + "\nscenarios.count = 5")
    (tmp_path / "other.toml").write_text('extends = "terminal.toml"')
    week = two_ships(rules={"crane_outages": []})
    quayplan.write_instance(attrs.evolve(week, configs=("terminal.toml",)), tmp_path / "week.json")
    config = quayplan.read_config(tmp_path / "terminal.toml")
    held = quayplan.read_instance(tmp_path / "week.json", config)
    assert held == week
    assert quayplan.solve(held, config, iterations=50).plan.cost.total == 16
    with pytest.raises(quayplan.InputError):
        quayplan.read_instance(
            tmp_path / "week.json", quayplan.read_config(tmp_path / "other.toml")
        )
