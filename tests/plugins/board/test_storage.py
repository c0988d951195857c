"""A full disk and a damaged history lose as little as they can, and say what."""

import errno
import os
import random
import time

import attrs
import pytest

import quayplan
from quayplan.plugins.board.history import History
from quayplan.plugins.board.opening import open_board
from quayplan.plugins.board.showing import shown
from quayplan.plugins.board.state import State

QUICK = quayplan.Config().overridden(method="fcfs")
PAGE = 4096


@pytest.fixture
def planned(examples, tmp_path):
    def open_it():
        board = open_board(examples / "instances/tiny-3x1-open.json", QUICK, tmp_path)
        while board.status().activity:
            time.sleep(0.01)
        return board

    return open_it


def test_a_save_on_a_full_disk_leaves_the_last_one_whole(planned, tmp_path, monkeypatch):
    real, room = os.fsync, iter([True, True, False])

    def sync(descriptor):
        if not next(room):
            raise OSError(errno.ENOSPC, "No space left on device")
        real(descriptor)

    with planned() as board:
        paths = board.save(board.status().revision)
        before = [path.read_bytes() for path in paths]
        state = board.history.state()
        board.history.push(state.then("Rename", instance=attrs.evolve(state.instance, name="new")))
        monkeypatch.setattr(os, "fsync", sync)
        with pytest.raises(quayplan.InputError, match="No space"):
            board.save(board.status().revision)
        assert [path.read_bytes() for path in paths] == before
        board.history.go(-1)
        version = board.status().version
        assert shown(board).saved
        paths[0].unlink()
        assert (shown(board).saved, board.status().version != version) == (False, True)


@pytest.fixture(scope="module")
def sound(two_ships, tmp_path_factory):
    """The bytes of a history of six steps, each of which takes a few pages."""
    path, rng = tmp_path_factory.mktemp("history") / "history.sqlite", random.Random(1)
    history = History(path)
    for number in range(1, 7):
        notes = (rng.randbytes(5000).hex(),)
        history.push(State(label=f"Step {number}", instance=two_ships(), notes=notes))
    history.close()
    return path.read_bytes()


def reopened(path, content):
    path.write_bytes(content)
    history = History(path)
    history.inspect()
    labels = [history.state(-back).label for back in range(history.place)]
    history.remember(still="writes")
    history.close()
    return labels[::-1], history.damage


def test_any_zeroed_page_is_called_damage_and_the_rest_is_kept(sound, tmp_path):
    kept = []
    for start in range(0, len(sound), PAGE):
        content = sound[:start] + bytes(PAGE) + sound[start + PAGE :]
        labels, damage = reopened(tmp_path / f"{start}.sqlite", content)
        assert "was damaged" in damage
        assert f'"{labels[-1]}"' in damage if labels else "None of its steps" in damage
        assert next(tmp_path.glob(f"{start}-damaged-*")).read_bytes() == content
        kept.append(len(labels))
    # The first page, and those of the facts, hold no step. The second lists all the steps.
    assert kept[:4] == [6, 0, 6, 6]
    assert min(kept[4:]) >= 4


def test_a_halved_history_keeps_its_first_steps(sound, tmp_path):
    labels, damage = reopened(tmp_path / "history.sqlite", sound[: len(sound) // 2])
    assert labels[:2] == ["Step 1", "Step 2"]
    assert "the last step that can be read" in damage


def test_a_flipped_bit_never_loses_a_step_in_silence(sound, tmp_path):
    rng = random.Random(2)
    for number in range(25):
        content = bytearray(sound)
        content[rng.randrange(len(sound))] ^= 1 << rng.randrange(8)
        labels, damage = reopened(tmp_path / f"{number}.sqlite", content)
        assert damage or labels == [f"Step {n}" for n in range(1, 7)]


def test_the_board_opens_on_a_damaged_history_and_says_so(planned, tmp_path):
    with planned() as board:
        cost = shown(board).week.cost
    content = (path := tmp_path / "history.sqlite").read_bytes()
    path.write_bytes(bytes(PAGE) + content[PAGE:])
    with planned() as board:
        assert (shown(board).week.cost, shown(board).undo) == (cost, None)
        assert "shows the step that you left" in shown(board).damage
