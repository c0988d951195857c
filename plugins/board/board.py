"""The board's state, and the order in which requests and solves may change it."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import attrs

from quayplan import Choices, Config, InputError, Plan, QuayplanError, Result, check
from quayplan.extension.rule_set import RuleSet
from quayplan.files import disk
from quayplan.plugins.board import folder as plans
from quayplan.plugins.board import planning, requests, saving
from quayplan.plugins.board.edits import Edited, Editor
from quayplan.plugins.board.history import History
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.replies import Status
from quayplan.plugins.board.state import State, config_digest, in_current_form, packed, unpacked
from quayplan.plugins.formats.report.view import View

_RECENT = 20


class Conflict(Exception):
    """The board is no longer as the sender of a request saw it."""


def same_plan(one: Plan | None, other: Plan | None) -> bool:
    """Whether they differ at most in what is proven of them."""
    return bool(one and other and (one.baseline, one.cost) == (other.baseline, other.cost))


class Board:
    """One job at a time may change the plan. It solves without the lock, and may be cancelled."""

    def __init__(self, config: Config, folder: Path, source: Path | None = None) -> None:
        self.config, self.folder, self._source = config, folder, source
        self.has_own_config = source is None and (
            Path(config.source).resolve() == (folder / "config.toml").resolve()
        )
        """Whether the config is the one that was saved in the folder, which has no rules."""
        self.history = History(folder / plans.HISTORY)
        self.lock = self.history.lock
        """Held for any use of `history`."""
        self._job: Job | None = None
        self._questions: list[Job] = []
        self._threads: list[threading.Thread] = []
        self._offers: dict[int, State] = {}
        self._offered = 0
        self._views: deque[tuple[State, View]] = deque(maxlen=3)
        self._current = lru_cache(8)(lambda state: in_current_form(state, config))
        self._recent: deque[State] = deque(maxlen=_RECENT)
        """Those that edits led away from, the latest first."""
        self._failure = ""
        self._run, self._changes = secrets.token_hex(4), 0

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()
        for thread in self._threads:
            thread.join(5)
        with self.lock:
            self.history.close()

    def status(self) -> Status:
        with self.lock:
            job = self._job or next(iter(self._questions), None)
            return Status(
                revision=self.history.revision,
                version=f"{self._run}-{self._changes}-{saving.count(self.folder)}",
                activity=job.activity() if job else None,
                failure=self._failure,
                provisional=bool(job and job.settling),
            )

    def state(self, offset: int = 0) -> State | None:
        with self.lock:
            state = self.history.state(offset)
            return state and self._current(state)

    def planned(self) -> tuple[State, Plan]:
        state = self.state()
        if state is None or state.plan is None:
            raise InputError("There is no plan yet.")
        return state, state.plan

    def result(self, state: State) -> Result:
        return Result(
            instance=attrs.evolve(state.instance, notes=state.notes),
            config=state.config(self.config),
            status=state.plan.status if state.plan else "unknown",
            plan=state.plan,
        )

    def view(self, state: State) -> View:
        """The plan, checked. Nothing is shown but through this."""
        view = next((view for known, view in tuple(self._views) if known is state), None)
        if view is None:
            self._views.append((state, view := View.of(self.result(state))))
        return view

    def choices(self, state: State) -> Choices:
        """The data of its rules; none if the config no longer has a plugin that they need."""
        views = (view for known, view in tuple(self._views) if known.instance is state.instance)
        if (view := next(views, None)) and not view.left_out:
            return view.choices
        with suppress(InputError):
            return RuleSet.build(state.instance, state.config(self.config)).choices
        return Choices(state.instance)

    def resume(self) -> None:
        """Take up the state that the last run left."""
        with self.lock:
            self._make_showable()
            if self._job is None and (state := self.state()) and state.plan:
                config = state.config(self.config)
                self._start(Job("Getting ready"), lambda job: planning.warm_up(state, config, job))

    def open(self, state: State, revision: int | None = None, **facts: str | None) -> None:
        """Turn to another input. Undo leads back to the one before."""
        with self.lock:
            self._take_over(revision)
            state = attrs.evolve(state, opens=True, read_under=config_digest(self.config))
            self.history.push(state, upload=None, **facts)
            self.touch()
            self._improve(state)

    def edit(self, revision: int, edit: requests.Edit, partial: bool = False) -> None:
        """Returns with the first checked plan, which goes on improving in the same undo step."""
        answered = Future[None]()
        with self.lock:
            self.refuse_stale(revision)
            state, _ = self.planned()
            if isinstance(edit, requests.Adopt):
                return self._adopt(state, edit.offer)
            edited = Editor(state.instance, self.view(state)).edited(edit)
            self._take_over(revision)
            self._recent.appendleft(state)
            recent = [*self._recent, *filter(None, [self.history.state(-1)])]
            self._start(
                Job(edited.label), lambda job: self._revise(recent, edited, partial, job, answered)
            )
        return answered.result()

    def _revise(
        self, recent: list[State], edited: Edited, partial: bool, job: Job, answered: Future[None]
    ) -> None:
        def show(made: State) -> None:
            if not job.cancelled:
                self.view(made)
            with self.lock:
                if job.cancelled:
                    return
                (self.history.amend if answered.done() else self.history.push)(made)
                self._offers, job.settling = {}, not made.settled
                self.touch()
            if not answered.done():
                job.turn_to("Improving the answer")
                answered.set_result(None)

        try:
            planning.after_edit(recent, edited, recent[0].config(self.config), job, partial, show)
        except BaseException as error:
            if answered.done():
                raise
            self._finish(job)
            if not job.cancelled:
                answered.set_exception(error)
        if not answered.done():
            answered.set_exception(Conflict("A newer edit has taken the place of this one."))

    def wait_until_settled(self) -> None:
        """For what must not rest on a provisional plan."""
        while (job := self._job) and job.settling:
            job.ended.wait(0.1)

    def go(self, revision: int, offset: int) -> None:
        """Undo (-1) or redo (1)."""
        with self.lock:
            self.refuse_stale(revision)
            if self.history.label(offset) is None:
                raise InputError(f"There is nothing to {'undo' if offset < 0 else 'redo'}.")
            self._take_over(revision)
            later = self.history.state(max(offset, 0))
            if of_an_update := bool(later and later.changes):
                self.history.remember(unwritten="yes")
            self.history.go(offset)
            self.touch()
            try:
                self._make_showable()
                if of_an_update:
                    plans.write_files(self.history, self.folder, self.config)
            except InputError:  # the disk is full, or it needs a plugin that is no longer loaded
                self.history.go(-offset)
                raise

    @contextmanager
    def changing(self, revision: int, text: str, limit: float) -> Iterator[Job]:
        """The one job that may change the plan, for a solve in the caller's thread."""
        self.wait_until_settled()
        with self.lock:
            self._take_over(revision)
            self._job = job = Job(text, limit)
        try:
            yield job
        finally:
            with self.lock:
                self._finish(job)
                if not job.cancelled:  # it may have ended the search for a first plan
                    self._make_showable()

    def optimise(self, revision: int) -> None:
        with self.lock:
            self._take_over(revision)
            if (state := self.state()) is None:
                raise InputError("There is nothing to plan yet; upload a table.")
            if state.plan:
                self.history.push(state := state.then("Optimise"))
            self.touch()
            self._improve(state)

    def stop(self) -> None:
        """End each solve with what it has."""
        with self.lock:
            for job in filter(None, (self._job, *self._questions)):
                job.stop.set()

    def cancel(self) -> None:
        with self.lock:
            for job in filter(None, (self._job, *self._questions)):
                job.cancel()
            self._job = None

    def save(self, revision: int) -> list[Path]:
        self.wait_until_settled()
        with self.lock:
            self.refuse_stale(revision)
            state, _ = self.planned()
            self.view(state)
            files = saving.files(
                self.result(state), self.folder, [self._source], self.has_own_config
            )
            disk.write_files(files)
            self.history.remember(
                saved=packed(state),
                saved_digest=saving.digest(state),
                saved_files=saving.fingerprint(self.folder),
            )
            self.touch()
            return list(files)

    def saved(self) -> State | None:
        with self.lock:
            content = self.history.recall("saved")
        return self._current(unpacked(content)) if content else None

    @contextmanager
    def question(self, text: str, limit: float | None = None) -> Iterator[tuple[State, Job]]:
        """A search beside the plan, which changes nothing. Any edit cancels it."""
        self.wait_until_settled()
        with self.lock:
            state, _ = self.planned()
            self._questions.append(job := Job(text, limit))
        try:
            yield state, job
        finally:
            self._finish(job)

    def offer(self, offered: State, job: Job) -> int:
        """Keep a question's plan until the board's plan changes, so that it can be adopted."""
        with self.lock:
            self._offered += 1
            if not job.cancelled:
                self._offers[self._offered] = offered
            return self._offered

    def touch(self) -> None:
        """Make the pages look again."""
        self._changes += 1

    def _adopt(self, state: State, offer: int) -> None:
        if offer not in self._offers:
            raise InputError("The plan has changed since that offer was priced; ask again.")
        made = self._offers[offer]
        if state.label == made.label and same_plan(state.plan, made.plan):
            raise InputError("That plan is on the board already.")
        self.view(made)
        offers = dict(self._offers)
        self._take_over(None)
        self.history.push(made)
        self.touch()
        self._offers = offers

    def refuse_stale(self, revision: int | None) -> None:
        if revision not in (None, self.history.revision):
            raise Conflict(
                "The board was changed in another tab or by another program, so this was not "
                "done. Look at the plan as it is now, and try again."
            )

    def _take_over(self, revision: int | None) -> None:
        self.refuse_stale(revision)
        self.cancel()
        self._offers, self._failure = {}, ""

    def _make_showable(self) -> None:
        """A run may have ended before its first plan, or the plugins may have changed since."""
        if (state := self.history.state()) is None or state.reason:
            return None
        if state.plan is None:
            return self._improve(state)
        try:
            self.view(self._current(state))
        except InputError:
            if check(state.instance, state.plan, state.config(self.config)):
                label = "Plan anew, since the config has changed"
                self.history.push(state := state.then(label, plan=None))
                self._improve(state)

    def _improve(self, state: State) -> None:
        config = state.config(self.config)
        job = Job("Optimising", config.solve.time_limit)

        def show(better: State) -> None:
            if better.plan and not job.cancelled:
                self.view(better)
            with self.lock:
                if not job.cancelled:
                    if (shown := self.history.state()) and not same_plan(shown.plan, better.plan):
                        self._offers = {}
                    self.history.amend(better)
                    self.touch()

        self._start(job, lambda job: planning.optimise(state, config, job, show))

    def _start(self, job: Job, work: Callable[[Job], None]) -> None:
        def run() -> None:
            try:
                work(job)
            except (QuayplanError, MemoryError) as error:
                if not job.cancelled:
                    self._failure = str(error) or "The solve ran out of memory."
                    self.touch()
            finally:
                self._finish(job)

        self._job, thread = job, threading.Thread(target=run, name=job.text, daemon=True)
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()

    def _finish(self, job: Job) -> None:
        with self.lock:
            self._job = None if self._job is job else self._job
            self._questions = [other for other in self._questions if other is not job]
            if job.settling:  # it broke off, and the pages still call its price provisional
                self.touch()
        job.ended.set()
