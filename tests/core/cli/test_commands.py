import json
import re
import subprocess
import sys

import pytest

import quayplan

OPTIMA = {
    "tiny-3x1-open": 9320,
    "tiny-4x2-cyclic": 8040,
    "tiny-4x2-open": 10060,
    "tiny-5x3-open": 10080,
}


@pytest.fixture
def tiny(examples):
    return examples / "instances" / "tiny-3x1-open.json"


@pytest.fixture
def edited(tiny, tmp_path):
    def write(change):
        data = json.loads(tiny.read_text())
        change(data)
        (tmp_path / "edited.json").write_text(json.dumps(data))
        return tmp_path / "edited.json"

    return write


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA)
def test_exact_proves_the_reference_optima(cli, examples, tmp_path, solver, name):
    source, out = examples / "instances" / f"{name}.json", tmp_path / "plan.json"
    done = cli("solve", source, "--method", "exact", "--solver", solver, "--out", out)
    plan = json.loads(out.read_text())
    assert (done.status, done.err, plan["status"]) == (0, "", "optimal")
    assert plan["cost"]["total"] == pytest.approx(OPTIMA[name]) == plan["bound"]
    assert all(word in done.out for word in ("V01", "Recovery", "Service level", "Gap"))
    assert cli("check", source, out).status == 0


def test_check_names_the_rule_stage_vessel_and_step(cli, tiny, tmp_path):
    out = tmp_path / "plan.json"
    cli("solve", tiny, "--out", out)
    plan = json.loads(out.read_text())
    plan["scenarios"]["S01"]["V02"]["start"] = 10
    out.write_text(json.dumps(plan))
    done = cli("check", tiny, out)
    assert done.status == 1
    assert "time_windows: scenario S01, V02, step 10: starts before its arrival of 11" in done.out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["vessels"][1].update(length=-3), ["vessel V02", "length", "at least 1"]),
        (lambda d: d["vessels"][1].update(workload="12"), ["vessel V02", "workload", "number"]),
        (lambda d: d["vessels"][0].update(min_cranes=3), ["vessel V01", "max_cranes"]),
        (lambda d: d["vessels"][0].pop("delay_cost"), ["vessel V01", "delay_cost is missing"]),
        (
            lambda d: d["vessels"][2].update(lenght=d["vessels"][2].pop("length")),
            ["V03", "did you mean 'length'"],
        ),
        (
            lambda d: d["vessels"][2].update(prefered_position=1),
            ["V03", "did you mean 'preferred_position'"],
        ),
        (lambda d: d["vessels"][2].update(id="V01"), ["vessel V01", "id is used 2 times"]),
        (lambda d: d["terminal"].update(interference=0), ["terminal", "interference", "above 0"]),
        (lambda d: d["scenarios"][0].update(probability=0.5), ["probability", "sum to 1"]),
        (lambda d: d["scenarios"][0]["vessels"].update(V1={}), ["S01", "did you mean 'V01'"]),
        (lambda d: d.update(rules={"closure": []}), ["did you mean 'closures'"]),
        (lambda d: d.update(format="quayplan-instance/2"), ["upgrade quayplan"]),
        (lambda d: d["horizon"].update(steps=10**7), ["steps", "at most 40,000"]),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_remedy(cli, edited, change, words):
    done = cli("solve", edited(change))
    assert (done.status, done.out) == (2, "")
    assert all(word in done.err for word in ["edited.json", *words]), done.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--solver", "hihgs"], "did you mean 'highs'"),
        (["--method", "serch"], "did you mean 'search'"),
        (["--objective", "costs"], "did you mean 'cost'"),
        (["--time-limit", "-1"], "--time-limit must be above 0"),
        (["--time-limit", "nan"], "--time-limit must be a finite number"),
        (["--threads", "0"], "--threads must be at least 1"),
        (["--min-service-level", "80"], "--min-service-level must be at most 1"),
        (["--config", "missing.toml"], "missing.toml: cannot be read"),
        (["--out", "plan.doc"], "unknown kind of output"),
    ],
)
def test_bad_flags_are_refused(cli, tiny, flags, words):
    done = cli("solve", tiny, *flags)
    assert done.status == 2
    assert words in done.err


def test_flags_override_the_config(cli, tiny, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text('[solve]\nsolver = "none"\n')
    assert cli("solve", tiny, "--config", config).status == 2
    assert cli("solve", tiny, "--config", config, "--solver", "highs").status == 0


def test_no_plan_exists_differs_from_none_found(cli, edited):
    def crowd(data):
        for vessel in data["vessels"][1:]:
            vessel.update(length=40, latest_end=14)

    proven = cli("solve", edited(crowd))
    unproven = cli("solve", edited(crowd), "--method", "search", "--iterations", 500)
    assert (proven.status, unproven.status) == (1, 1)
    assert proven.err.startswith("No plan exists.")
    assert unproven.err.startswith("No plan was found in time")


def test_names_cannot_steer_the_terminal(cli, edited):
    def rename(data):
        data["scenarios"] = []
        data["vessels"][0]["id"] = "[red]\x1b[2J"

    assert "[red]\\x1b[2J" in cli("solve", edited(rename)).out


def test_generate_is_seeded_and_keeps_the_classes(cli, tmp_path):
    first, again, other = (cli("generate", "--seed", seed).out for seed in (1, 1, 2))
    assert first == again != other
    (tmp_path / "week.json").write_text(first)
    week = quayplan.read_instance(tmp_path / "week.json")
    ranges = [(vessel.min_cranes, vessel.max_cranes) for vessel in week.vessels]
    assert [ranges.count(cranes) for cranes in ((1, 2), (2, 4), (4, 6))] == [18, 9, 3]
    assert len(week.scenarios) == 10


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_model_has_the_optimum(cli, tiny, tmp_path, suffix):
    from highspy import Highs

    assert cli("export", tiny, "--out", tmp_path / f"model.{suffix}").status == 0
    highs = Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(9320)


def test_plugins_lists_what_is_on_and_off(cli, tmp_path):
    (tmp_path / "config.toml").write_text('[plugins]\ndisable = ["buffer"]\n')
    lines = dict(
        line.split(None, 1)
        for line in cli("plugins", "--config", tmp_path / "config.toml").out.splitlines()
    )
    assert lines["buffer"] == "switched off"
    assert "needs berth" in lines["cycle"]
    assert "backend scip" in lines["scip"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "quayplan", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "solve" in done.stdout
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "highspy", "distributed"}


def test_the_help_has_each_command_under_a_heading(cli):
    shown = cli("--help").out
    every_day = shown.partition("Every day:")[2].partition("One week:")[0]
    assert re.findall(r"^  (\w+)", every_day, re.M) == [
        "init",
        "serve",
        "access",
        "update",
        "publish",
        "log",
    ]
    assert "Further commands" not in shown
