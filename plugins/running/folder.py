"""A plan's folder: its history, its config, and the files that show the plan in force."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Self

import attrs

from quayplan.api import check
from quayplan.domain.past import whole_plan
from quayplan.errors import InputError, listed
from quayplan.extension.config import Config
from quayplan.files import disk, forms
from quayplan.plugins.running import configuring, history, migration
from quayplan.plugins.running.changes import Changes
from quayplan.plugins.running.history import Damaged, Head, History, Link
from quayplan.plugins.running.learning import REMEMBERED
from quayplan.plugins.running.log import Figures
from quayplan.plugins.running.steps import NextStep, Step
from quayplan.solving.result import Result
from quayplan.solving.run import Run

DERIVED = ("instance.json", "plan.json", "changes.json")
KEPT = (*DERIVED, configuring.NAME, history.NAME, history.BACKUP)


class Folder:
    """The history is the truth. The other files are written from it, and again if they differ."""

    def __init__(self, path: disk.StrPath, config: Config | None = None, new: bool = False) -> None:
        """`config` is the one that the user names. With `new`, the folder need hold no plan."""
        self.path = Path(path)
        self.notes: list[str] = []
        """What was done to its files, for the user to see."""
        self._config = configuring.FolderConfig(self.path, config)
        self.history = _opened(self.path, config)
        try:
            self._prepare(new)
        except InputError:
            self.history.close()
            raise

    def _prepare(self, new: bool) -> None:
        if not (new or self.head.step):
            raise InputError(
                f"{self.path}: holds no plan; make one with quayplan update, or check --folder"
            )
        if self.history.recall("files") is None:
            self._refuse_strange_files()
        elif self._is_behind():
            with suppress(InputError):  # a folder that cannot be written to can still be read
                self._commit(self.head.revision, lambda: None, config_text=None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.history.close()

    # What it holds

    @property
    def head(self) -> Head:
        return self.history.head

    @property
    def step(self) -> Step | None:
        """The one in force."""
        return self.history.step(self.head.step)

    def config(self) -> Config:
        """As its files are now."""
        return self._config.read(self._is_ours(configuring.NAME))

    def last_update(self) -> Link | None:
        """The step of the last update since the plan began."""
        links = self.history.links(self.head.step)
        last = next((link for link in links if link.kind != "edit"), None)
        return last if last and last.kind != "open" else None

    def next_step(self, config: Config, after: int) -> NextStep:
        log = partial(self.history.logged, after, REMEMBERED)
        return NextStep(self.history.step(after), config, log)

    def figures(self, since: datetime | str | None, until: datetime | str | None) -> Figures:
        return Figures.of(self.history.logged(self.head.step).values(), since, until)

    # Changing it

    def push(self, step: Step, head: Head, config: Config, parent: int | None = None) -> Head:
        """Put a step in force, after that of `head` or after `parent`."""
        step = self._holding(step, config)
        after = head.step if parent is None else parent
        return self._commit(
            head.revision, lambda: self.history.push(step, after), self._config_text()
        )

    def amend(self, step: Step, head: Head, config: Config) -> None:
        """Give the step in force a better plan."""
        step = self._holding(step, config)
        self._commit(head.revision, lambda: self.history.amend(head.step, step), None)

    def undo(self, head: Head, steps: int = 1) -> None:
        links = self.history.links(head.step)[:steps]
        if not links or not links[-1].parent:
            raise InputError("There is nothing to undo.")
        redo = (*(link.number for link in reversed(links)), *head.redo)
        text, new = f"Undo: {links[-1].label}", Head(step=links[-1].parent, redo=redo)
        self._commit(head.revision, lambda: self.history.note("undo", text, head=new), None)

    def redo(self, head: Head) -> None:
        if not head.redo or not (link := self.history.link(head.redo[0])):
            raise InputError("There is nothing to redo.")
        text, new = f"Redo: {link.label}", Head(step=link.number, redo=head.redo[1:])
        self._commit(head.revision, lambda: self.history.note("redo", text, head=new), None)

    def begin_config(self, config: Config) -> None:
        """Give a folder that has no config yet one with these settings, for its user to keep."""
        path = self._config.path
        if self._config.names_a_file:
            return
        if not path.exists() or disk.read_text(path) == configuring.BLANK:
            self._commit(self.head.revision, lambda: None, configuring.text_of(config))

    def is_outdated(self, config: Config) -> bool:
        """Whether the config has changed in what the plan in force can follow."""
        step = self.step
        if step is None or step.plan is None:
            return False
        return bool(step.outdated(config) - ({"tables"} if step.record.has_own_terminal else set()))

    def catch_up(self, config: Config, run: Run) -> None:
        head = self.head
        if self.is_outdated(config):
            self.plan_again(head, config, run)

    def plan_again(self, head: Head, config: Config, run: Run) -> None:
        next_step = self.next_step(config, head.step)
        planner = next_step.planner(insists=True)
        result = planner.result(run.under(attrs.evolve(next_step.config, rules={})))
        if result.plan is None:
            raise InputError(f"The config has changed, and leaves no plan. {result.reason}")
        label = "Plan again, since the config has changed"
        self.push(next_step.step(label, result, planner), head, config)

    def write_files(self) -> None:
        self._commit(self.head.revision, lambda: None, self._config_text())

    def _config_text(self) -> str | None:
        return self._config.wanted_text(self._is_ours(configuring.NAME))

    def back_up(self) -> None:
        try:
            self.history.verify()  # a board may have had it open for weeks
            self._remove_leftovers(history.BACKUP)
            disk.write_file(self.path / history.BACKUP, self.history.content())
        except InputError as error:
            self.notes.append(f"the history was not backed up: {error}")

    def _holding(self, step: Step, config: Config) -> Step:
        folder = self.path.resolve()
        near = [file for file in config.files if file.anchor == folder.anchor]
        names = tuple(Path(os.path.relpath(file, folder)).as_posix() for file in near)
        return attrs.evolve(step, instance=attrs.evolve(step.instance, configs=names))

    # Its files

    def _commit(self, revision: int, change: Callable[[], object], config_text: str | None) -> Head:
        """The files are written out, then the history commits, and only then are they renamed."""
        with self.history.changing() as commit:
            self.history.refuse_if_changed(revision)
            change()
            links_config = config_text is not None
            texts = self._texts()
            if config_text := config_text or self.history.recall("unwritten"):
                texts[configuring.NAME] = config_text
            self._set_strange_files_aside()
            self._remove_leftovers(*texts)
            ours = self._written()
            for name, text in texts.items():
                ours[name] = [hashlib.sha256(text.encode()).hexdigest(), self._on_disk(name)]
            if configuring.NAME in texts and not self._is_ours(configuring.NAME):
                ours.pop(configuring.NAME)  # only its line `extends` is
            self.history.remember(files=json.dumps(ours), unwritten=config_text)
            disk.write_files({self.path / name: text for name, text in texts.items()}, commit)
            if config_text:
                self.history.remember(unwritten=None)
            if links_config:
                self._config.written()
            return self.head

    def _remove_leftovers(self, *names: str) -> None:
        """What was being written when a program was killed."""
        for leftover in (path for name in names for path in self.path.glob(f".{name}.*.tmp")):
            with suppress(OSError):
                leftover.unlink()

    def _texts(self) -> dict[str, str]:
        step, update = self.step, self.last_update()
        if step is None or step.plan is None:
            return {}
        changes = update and (updated := self.history.step(update.number)) and updated.changes
        data = (
            forms.instance_to_data(step.instance),
            forms.result_to_data(step.instance, whole_plan(step.instance, step.plan)),
            (changes or Changes()).to_data(),
        )
        return dict(zip(DERIVED, map(forms.to_json, data), strict=True))

    def _written(self) -> dict[str, list[str | None]]:
        """By file: the digest that it is to have, and the one that it had before."""
        written: dict[str, list[str | None]] = json.loads(self.history.recall("files") or "{}")
        return written

    def _on_disk(self, name: str) -> str | None:
        path = self.path / name
        return configuring.file_digest(path) if path.exists() else None

    def _is_ours(self, name: str) -> bool:
        return self._on_disk(name) in (None, *self._written().get(name, ()))

    def _is_behind(self) -> bool:
        written = self._written()
        stale = (self._on_disk(name) != written.get(name, [""])[0] for name in DERIVED)
        return bool(self.history.recall("unwritten")) or any(stale)

    def _refuse_strange_files(self) -> None:
        replaced = self._config.names_a_file and not self._config.is_named
        names = [*DERIVED, *[configuring.NAME] * replaced]
        if strange := [name for name in names if (self.path / name).exists()]:
            raise InputError(
                f"{self.path}: has its own {' and '.join(strange)}, which would be replaced; "
                "give another --folder"
            )

    def _set_strange_files_aside(self) -> None:
        for path in (self.path / name for name in DERIVED if not self._is_ours(name)):
            aside = _set_aside(path, "kept")
            self.notes.append(f"{path} had been changed by hand, and is kept as {aside.name}")


def _set_aside(path: Path, why: str) -> Path:
    stem = f"{path.stem}-{why}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (path.with_stem(stem if n == 1 else f"{stem}-{n}") for n in range(1, 1000))
    try:
        return path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"{path}: cannot be renamed ({error.strerror}); move it") from None


def _opened(folder: Path, config: Config | None) -> History:
    path, backup = folder / history.NAME, folder / history.BACKUP
    opened = History(path)
    try:
        if backup.exists() and not path.exists():
            raise Damaged(f"{path}: is missing")
        if opened.version > history.VERSION:
            raise InputError(f"{path}: is from a later release; upgrade quayplan")
        if opened.version == migration.VERSION:
            migration.migrate(opened, folder, config)
            opened = History(path)
        opened.verify()
    except InputError as error:
        opened.close()
        if isinstance(error, Damaged):
            raise Damaged(f"{error}. {_offer(backup)}") from None
        raise
    return opened


def _offer(backup: Path) -> str:
    if not backup.exists():
        return "It has no backup. Move it away to begin anew, or give another --folder."
    saved = datetime.fromtimestamp(backup.stat().st_mtime)
    return (
        f"To go on from its backup of {saved:%a %d %b %Y %H:%M}, "
        f"run quayplan update --restore --folder {backup.parent}"
    )


def restore(folder: Path) -> str:
    """Put the backup in the place of a damaged history, which is kept. Says what was done."""
    path, backup = folder / history.NAME, folder / history.BACKUP
    with suppress(Damaged), closing(_opened(folder, None)):
        raise InputError(f"{path}: is not damaged, so there is nothing to restore")
    if not backup.exists():
        raise InputError(f"{folder}: has no {history.BACKUP} to restore")
    with closing(History(backup)) as copy:
        copy.verify()
        content = copy.content()
    kept = ""
    if path.exists():
        kept = f" The damaged one is kept as {_set_aside(path, 'damaged').name}."
    disk.write_file(path, content)
    with Folder(folder) as opened:
        assert opened.step is not None
        return f'The history is restored to "{opened.step.label}".{kept}'


def read_folder(folder: disk.StrPath, config: Config | None = None) -> Result:
    """The plan in force in a running plan's or a board's folder, checked."""
    with Folder(folder, config) as opened:
        assert opened.step is not None
        result = opened.step.result(opened.config())
    if result.plan and (faults := check(result.instance, result.plan, result.config)):
        fault = f"{folder}: its plan fails its check; update it"
        raise InputError(listed([fault, *map(str, faults)]))
    return result


def figures(
    folder: disk.StrPath, since: datetime | str | None = None, until: datetime | str | None = None
) -> Figures:
    """The record of the calls that sailed from `since` until before `until`."""
    with Folder(folder) as opened:
        return opened.figures(since, until)
