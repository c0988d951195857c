"""How plugins are found and given their inputs, and how their faults are reported."""

import sys
import tomllib
from importlib.metadata import EntryPoint

import attrs
import pytest

from quayplan import (
    Charge,
    Config,
    InputError,
    PluginError,
    check,
    fields,
    hookimpl,
    read_config,
    solve,
    write_instance,
)
from quayplan.extension import registry
from quayplan.testing import proven_optimum
from quayplan.units import StepUp

LATE = """\
from quayplan import hookimpl

@hookimpl
def restrict(choices):
    choices.earliest_start[:, 0] = 1
"""
# A berths and leaves a step late, in both stages.
A_STEP_LATE = 56


@attrs.frozen
class From:
    step: StepUp


@attrs.frozen
class Settings:
    step: int = fields.whole(0, 5)


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Act as if a package with this entry point were installed."""
    monkeypatch.syspath_prepend(tmp_path)

    def with_entry(name, module, code):
        (tmp_path / f"{module}.py").write_text(code)
        entries = registry._entry_points() | {name: EntryPoint(name, module, "quayplan")}
        monkeypatch.setattr(registry, "_entry_points", lambda: entries)

    yield with_entry
    for module in ("late_package", "pilots"):
        sys.modules.pop(module, None)


def test_from_an_entry_point(two_ships, install):
    install("late", "late_package", LATE)
    assert proven_optimum(two_ships()) == A_STEP_LATE
    assert proven_optimum(two_ships(), Config(disable=["late"])) == 16


def test_from_a_file_beside_the_config(two_ships, tmp_path):
    (tmp_path / "late.py").write_text(LATE)
    (tmp_path / "terminal.toml").write_text('[plugins]\nload = ["late.py"]\n')
    assert proven_optimum(two_ships(), read_config(tmp_path / "terminal.toml")) == A_STEP_LATE


def test_from_a_module(two_ships, tmp_path, install):
    (tmp_path / "late_package.py").write_text(LATE)
    assert proven_optimum(two_ships(), Config(load=["late_package"])) == A_STEP_LATE


def test_from_an_object(two_ships):
    class Late:
        @hookimpl
        def restrict(self, choices):
            choices.earliest_start[:, 0] = 1

    assert proven_optimum(two_ships(), Config(plugins={"late": Late()})) == A_STEP_LATE
    with pytest.raises(PluginError, match=r"'late' is a class; give an object, Late\(\)"):
        solve(two_ships(), Config(plugins={"late": Late}))


def test_a_broken_package_is_named_and_can_be_switched_off(two_ships, install):
    install("late", "late_package", "import something_absent")
    with pytest.raises(PluginError, match=r"'late' failed to load .*something_absent"):
        solve(two_ships())
    assert proven_optimum(two_ships(), Config(disable=["late"])) == 16


def test_the_installed_example_rests_until_it_is_configured(two_ships, install, examples, cli):
    folder = examples / "plugin"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    ((name, module),) = project["entry-points"]["quayplan"].items()
    install(name, module, code := (folder / f"{module}.py").read_text())
    assert len(code.splitlines()) <= 25
    assert "inactive until it has settings" in cli("plugins").out
    assert proven_optimum(two_ships()) == 16
    assert proven_optimum(two_ships(), read_config(folder / "pilots.toml")) == A_STEP_LATE


def test_settings_are_validated(two_ships, mine):
    def restrict(choices, settings):
        choices.earliest_start[:, 0] = settings.step

    def optimum(given):
        return proven_optimum(two_ships(), mine(restrict, settings=Settings, given=given))

    assert optimum({"step": 1}) == A_STEP_LATE
    for given, fault in (
        ({"step": 6}, "step must be at most 5"),
        ({"stp": 1}, "unknown key 'stp'; did you mean 'step'"),
        (None, "step is missing"),
    ):
        with pytest.raises(InputError, match=rf"\[plugins.mine\]: {fault}"):
            optimum(given)
    with pytest.raises(InputError, match="this plugin has no settings"):
        solve(two_ships(), mine(restrict, given={"step": 1}))


def test_data_reaches_even_an_argument_with_a_default(two_ships, mine):
    def restrict(choices, data=None):
        choices.earliest_start[:, 0] = data.step if data else 0

    config = mine(restrict, data=From)
    assert proven_optimum(two_ships(rules={"mine": {"step": 1}}), config) == A_STEP_LATE
    assert proven_optimum(two_ships(), config) == 16


def test_vessel_fields(two_ships, mine):
    @attrs.frozen
    class Customs:
        cleared: StepUp = 0

    def restrict(choices, vessel_fields):
        choices.earliest_start[:] = [own.cleared for own in vessel_fields]

    config = mine(restrict, vessel_fields=Customs)
    assert proven_optimum(two_ships(a={"cleared": 1}), config) == A_STEP_LATE
    with pytest.raises(InputError, match="vessel B: unknown key 'clear'; did you mean 'cleared'"):
        solve(two_ships(b={"clear": 1}), config)
    with pytest.raises(InputError, match="vessel B: cleared must be a whole number"):
        solve(two_ships(b={"cleared": 1.5}), config)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("def restrict", "def restrikt", "no hook is named 'restrikt'; did you mean 'restrict'"),
        ("(choices)", "(choice)", "restrict has no argument 'choice'; did you mean 'choices'"),
        ("@hookimpl", "", "has no hooks; mark each"),
        ("@hookimpl", "@hookimpl\ndef check(): ...", "restrict is not marked"),
        ("= 1", "= 1 / 0", "failed in restrict (late.py, line 5): ZeroDivisionError"),
        ("= 1", "= = 1", "failed to load"),
        ("= 1", "= 1; raise SystemExit", "failed in restrict"),
        ("earliest_start[:, 0]", "earliest", "Choices has no field 'earliest'"),
        ("earliest_start[:, 0] = 1", "start_cost = float('nan')", "NaN or infinity"),
        ("earliest_start[:, 0] = 1", "start_cost = -1", "is negative"),
    ],
)
def test_a_fault_is_reported_by_the_plugins_name(two_ships, cli, tmp_path, old, new, fault):
    (tmp_path / "late.py").write_text(LATE.replace(old, new))
    (config := tmp_path / "terminal.toml").write_text('[plugins]\nload = ["late.py"]\n')
    write_instance(two_ships(), source := tmp_path / "week.json")
    status, out, err = cli("solve", source, "--config", config, "--iterations", 10)
    assert (status, out) == (2, "")
    assert fault in " ".join(err.split())
    assert "late" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("hook", "found", "fault"),
    [
        ("check", ["too late"], "check must yield Violation objects"),
        ("price", 3, "price must yield Charge objects"),
        ("price", [Charge(2, 1.0)], "give the index of a stage"),
        ("price", [Charge(0, float("nan"))], "a finite amount"),
    ],
)
def test_a_hook_that_returns_the_wrong_thing(two_ships, side_by_side, mine, hook, found, fault):
    def wrong():
        return found

    wrong.__name__ = hook
    with pytest.raises(PluginError, match=f"'mine': .*{fault}"):
        check(two_ships(), side_by_side(), mine(wrong))


@pytest.mark.parametrize(
    ("config", "fault"),
    [
        (Config(disable=["bufer"]), "no plugin is named 'bufer'; did you mean 'buffer'"),
        (Config(settings={"exakt": {}}), "no plugin is named 'exakt'; did you mean 'exact'"),
        (Config(disable=["berth"]), "'buffer' needs 'berth', which is switched off"),
        (Config(load=["absent.py"]), "absent.py"),
        (
            Config(disable=["service_level"]).overridden(min_service_level=0),
            "no active plugin enforces min_service_level",
        ),
    ],
)
def test_a_config_that_cannot_be_met(two_ships, config, fault):
    with pytest.raises(InputError, match=fault):
        solve(two_ships(), config)


def test_needs(two_ships, mine):
    def restrict(choices):
        choices.crane_out[0, 0] = True

    with pytest.raises(InputError, match="'mine' needs 'tugs', which is not installed"):
        solve(two_ships(), mine(restrict, needs=("tugs",)))
    with pytest.raises(InputError, match=r"sets choices\.crane_out, which no active plugin enf"):
        solve(two_ships(), attrs.evolve(mine(restrict), disable=["named_cranes"]))


def test_replaces(two_ships, mine):
    def restrict(choices):
        choices.earliest_start[:] = 0

    held_back = two_ships(a={"earliest_start": 1}, scenario=None)
    assert proven_optimum(held_back) == 28
    assert proven_optimum(held_back, mine(restrict, replaces="time_windows")) == 8
    with pytest.raises(PluginError, match=r"replaces 'time_window', .*did you mean 'time_windows'"):
        solve(held_back, mine(restrict, replaces="time_window"))
    with pytest.raises(InputError, match="replaces 'time_windows', but is given none of its data"):
        solve(held_back, mine(restrict, replaces="time_windows", data=From))


def test_a_resting_plugin_replaces_nothing(two_ships, install):
    code = """
import attrs
from quayplan import Declaration

@hookimpl
def declare():
    return Declaration(replaces="work", settings=attrs.make_class("Settings", ["needed"]))
"""
    install("late", "late_package", LATE + code)
    assert proven_optimum(two_ships()) == 16
