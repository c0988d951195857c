"""One config, which is the user's, and one store, which a kill or damage does not bend."""

import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quayplan
from quayplan import InputError
from quayplan.plugins.board import figures, publish, read_folder, update
from quayplan.plugins.running import packing
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.steps import Entry

QUICK = ("--iterations", 300, "--threads", 1, "--time-limit", 600)
IDLE_RULE = "import quayplan\ncheck = quayplan.hookimpl(lambda: [])"
CLOSURE = """
[[rules.closures]]  # {0}
from_section = "0 m"
to_section = "100 m"
start = 2027-03-{0}T00:00:00
end = 2027-03-{0}T12:00:00
"""


@pytest.fixture
def take(terminal, cli):
    def take_in(now, *flags, folder=terminal.folder):
        export = terminal.export(terminal.row("A", 40), terminal.row("B", 60 + now))
        return cli(
            "update", export, "--folder", folder, "--now", terminal.time(now), *QUICK, *flags
        )

    assert take_in(0, "--config", terminal.config).status == 0
    return take_in


def closures(folder):
    return [each["start"][8:10] for each in read_folder(folder).instance.rules.get("closures", ())]


def append(path, text):
    path.write_text(path.read_text() + text)


def test_what_a_user_writes_in_either_config_holds_and_is_kept(terminal, take, cli):
    own = terminal.folder / "config.toml"
    for now, (path, day) in enumerate([(own, 16), (own, 17), (terminal.config, 18)], 1):
        append(path, CLOSURE.format(day))
        texts = own.read_text(), terminal.config.read_text()
        assert take(now, *["--config", terminal.config] * (day == 17)).status == 0
        assert (own.read_text(), terminal.config.read_text()) == texts
        terminal.saved()
    assert closures(terminal.folder) == ["18", "16", "17"]
    assert "iterations" not in own.read_text()
    terminal.config.write_text(terminal.config.read_text().split("[rules.commitments]")[0])
    publish(terminal.folder, terminal.root / "copy.html")
    assert closures(terminal.folder) == ["16", "17"]
    assert "commitments" not in read_folder(terminal.folder).instance.rules


def test_another_config_changes_one_line_of_the_folders(terminal, take):
    append(own := terminal.folder / "config.toml", CLOSURE.format(16))
    text = own.read_text()
    other = Path(shutil.copy(terminal.config, terminal.root / "other.toml"))
    append(other, CLOSURE.format(19))
    assert take(1, "--config", other).status == take(2).status == 0
    assert own.read_text() == text.replace("terminal.toml", "other.toml")
    assert closures(terminal.folder) == ["19", "16"]


def test_a_config_made_in_python_is_kept_for_the_next_update(terminal):
    config = quayplan.Config(sections={"terminal": {"quay_metres": 500, "cranes": 3}})
    for now, given in enumerate([config, None]):
        export = terminal.export(terminal.row("A", 40 + now))
        made = update(export, terminal.folder, given, now=terminal.time(now), iterations=50)
    assert made.result.instance.terminal.sections == 50


@pytest.mark.parametrize("name", ["config.toml", "plan.json"])
def test_a_folder_with_someones_own_files_is_refused(terminal, name):
    terminal.folder.mkdir()
    (terminal.folder / name).write_text("# mine")
    with pytest.raises(InputError, match=f"has its own {name}"):
        terminal.update(0, terminal.row("A", 40))
    assert [path.read_text() for path in terminal.folder.iterdir()] == ["# mine"]


def test_a_file_that_was_changed_by_hand_is_kept_aside(terminal, take):
    (terminal.folder / "plan.json").write_text("mine")
    assert "had been changed by hand" in take(1).err
    assert [path.read_text() for path in terminal.folder.glob("plan-kept-*")] == ["mine"]
    terminal.saved()


def test_the_files_show_an_edit(terminal, take):
    terminal.edit("move", "A 1E", "120 m", 50)
    assert terminal.calls()["A 1E"][:2] == (120, 50)


def test_code_runs_only_from_a_config_that_this_user_has_named(terminal, take, cli):
    sent, mark = shutil.copytree(terminal.folder, terminal.root / "sent"), terminal.root / "ran"
    (sent / "rule.py").write_text(f"open({str(mark)!r}, 'w').close()\n{IDLE_RULE}")
    append(sent / "config.toml", 'plugins.load = ["rule.py"]\n')
    refused = [
        cli("publish", "--folder", sent, "--out", terminal.root / "copy.html"),
        cli("serve", "--folder", sent, "--no-browser"),
        take(1, "--config", terminal.config, folder=sent),
    ]
    assert all(done.status == 2 and "would run code" in done.err for done in refused)
    assert (cli("log", "--folder", sent).status, mark.exists()) == (0, False)
    assert take(1, "--config", sent / "config.toml", folder=sent).status == 0
    assert (take(2, folder=sent).status, mark.exists()) == (0, True)


KILLED = """
import os, sys
from quayplan.cli import main
real, left = getattr(os, sys.argv[1]), iter(range(int(sys.argv[2])))
setattr(os, sys.argv[1], lambda *a: os._exit(9) if next(left, None) is None else real(*a))
main(sys.argv[3:])
"""


@pytest.mark.parametrize(
    ("call", "after", "cranes"), [("fsync", 1, 6), ("replace", 0, 4), ("replace", 2, 4)]
)
def test_a_kill_leaves_the_folder_wholly_before_or_after(terminal, take, call, after, cranes):
    other = terminal.root / "other.toml"
    other.write_text(terminal.config.read_text().replace("cranes = 6", "cranes = 4"))
    words = ["update", terminal.root / "export.csv", "--folder", terminal.folder, "--config", other]
    words += ["--now", terminal.time(5), *QUICK]
    command = [sys.executable, "-c", KILLED, call, after, *words]
    assert subprocess.run(list(map(str, command))).returncode == 9
    with Folder(terminal.folder) as folder:
        assert folder.config().sections["terminal"]["cranes"] == cranes
    assert terminal.saved()[0].terminal.cranes == cranes


def test_damage_is_called_so_and_the_backup_is_offered(terminal, take, cli):
    terminal.update(50, terminal.row("A", 40, ata=40), terminal.row("B", 90))
    terminal.update(70, terminal.row("B", 90))
    history, calls = terminal.folder / "history.sqlite", figures(terminal.folder).calls
    sound, rng, noticed = history.read_bytes(), random.Random(1), 0
    for place in [None, *rng.sample(range(len(sound)), 60)]:
        flipped = (
            place is not None and sound[:place] + bytes([sound[place] ^ 4]) + sound[place + 1 :]
        )
        history.write_bytes(flipped or b"")
        try:
            assert figures(terminal.folder).calls == calls
            assert json.loads((terminal.folder / "plan.json").read_text())["baseline"].keys() == {
                "B 1E"
            }
        except InputError as error:
            noticed += "--restore" in str(error)
            assert "is damaged" in str(error)  # noqa: PT017
    assert noticed > 10
    history.write_bytes(b"")
    assert take(80).status == 2
    assert "is restored" in cli("update", "--restore", "--folder", terminal.folder).out
    assert (figures(terminal.folder).calls, len(calls)) == (calls, 1)
    assert "is not damaged" in cli("update", "--restore", "--folder", terminal.folder).err


def test_damage_under_an_open_folder_does_not_reach_the_backup(terminal):
    terminal.update(50, terminal.row("A", 60))
    backup = terminal.folder / "history-backup.sqlite"
    sound = backup.read_bytes()
    with Folder(terminal.folder) as folder:
        folder.history.rows("UPDATE steps SET label = 'Another'")
        folder.back_up()
    assert backup.read_bytes() == sound
    assert "is damaged" in folder.notes[0]


def test_a_change_is_worded_to_the_minute(terminal):
    terminal.config.write_text(terminal.config.read_text() + "[horizon]\nstep_minutes = 20\n")
    terminal.update(1, terminal.row("A", 10))
    (change,) = terminal.update(2, terminal.row("A", 11.34)).changes.plan
    assert change.text.startswith("berths 1 h 20 min later")


def test_a_closure_waits_for_a_ship_that_a_limit_on_gangs_keeps_alongside(terminal):
    rules = """
[[rules.gang_limits]]
gangs = 1
start = 2027-03-15T00:00:00
end = 2027-03-17T00:00:00

[[rules.closures]]
from_section = "0 m"
to_section = "460 m"
start = 2027-03-15T13:00:00
end = 2027-03-20T00:00:00
"""
    terminal.update(2, terminal.row("Ada", 1, ata=1, moves=600))
    terminal.config.write_text(terminal.config.read_text() + rules)
    made = terminal.update(3, terminal.row("Ada", 1, ata=1, moves=601))
    assert terminal.calls()["Ada 1E"][2] > 13
    assert [notice.kind for notice in made.result.notices] == ["closure_postponed"]


def test_a_journal_entry_of_an_unknown_form_leaves_the_others_readable(terminal, take):
    with Folder(terminal.folder) as folder:
        history, number = folder.history, folder.head.step
        known = history.entries(number)
        unknown = [{"kind": "Learn", "learnt": {}}, {"kind": "Exported", "rows": []}]
        data = [*unknown, *packing.CONVERTER.unstructure(known, list[Entry])]
        with history.changing():
            number = history.note("update", "Update", packing.packed(data))
        assert history.entries(number) == known != []
