"""The order in which requests and solves may change a folder's plan."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from quayplan import Choices, Config, InputError, Plan
from quayplan.extension.rule_set import RuleSet
from quayplan.plugins.board import planning, requests
from quayplan.plugins.board.edits import edited_by, still_fits
from quayplan.plugins.board.jobs import Job, Jobs
from quayplan.plugins.board.replies import Status
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.running import packing, publishing
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.history import AUTHOR, Conflict, Head
from quayplan.plugins.running.steps import Step

_RECENT = 20


class Offer(NamedTuple):
    """A plan that a question has found, and the edits that it needs."""

    step: Step
    edited: Edited | None = None


def same_plan(one: Plan | None, other: Plan | None) -> bool:
    """Whether they differ at most in what is proven of them."""
    return bool(one and other and (one.baseline, one.cost) == (other.baseline, other.cost))


class Board(Jobs):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder.history.lock)
        self.folder, self.history = folder, folder.history
        self.read_config()
        self._scheduling = threading.Lock()
        self._schedule: tuple[str, dict[str, Any]] = "", {}
        self._offers: dict[int, Offer] = {}
        self._offered = 0
        self._views: deque[tuple[Step, View]] = deque(maxlen=3)
        self._recent: deque[Step] = deque(maxlen=_RECENT)
        """Those that edits led away from, the latest first."""
        self.drafts: dict[str, Board] = {}
        """By planner. Each has at most one."""
        self._run = secrets.token_hex(4)
        self._first_revision = folder.head.revision

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()
        for thread in self._threads:
            thread.join(5)
        with self.lock, self.folder:
            if self.folder.head.revision != self._first_revision:
                self.folder.back_up()

    # What it shows

    @property
    def config(self) -> Config:
        """It is read afresh for each change, and after each one by another program."""
        if self._others != self.history.changes_by_others:
            with suppress(InputError):  # the next change reports it
                self.read_config()
        return self._config

    def read_config(self) -> None:
        self._others = self.history.changes_by_others
        self._config = self.folder.config()

    def status(self) -> Status:
        with self.lock:
            job = self._job or next(iter(self._questions), None)
            revision, provisional = self.folder.head.revision, bool(job and job.settling)
            shown = (self._run, revision, self.history.changes, provisional, bool(self._failure))
            return Status(
                revision=revision,
                version="-".join(map(str, shown)),
                activity=job.activity() if job else None,
                failure=self._failure,
                provisional=provisional,
            )

    def planned(self) -> tuple[Step, Plan]:
        step = self.folder.step
        if step is None or step.plan is None:
            raise InputError("There is no plan yet.")
        return step, step.plan

    def view(self, step: Step) -> View:
        """The plan, checked. Nothing is shown but through this."""
        views = (v for known, v in tuple(self._views) if known.plan is step.plan)
        view = next(views, None)
        if view is None:
            self._views.append((step, view := View.of(step.result(self.config))))
        return view

    def choices(self, step: Step) -> Choices:
        """The data of its rules; none if the config no longer has a plugin that they need."""
        views = (view for known, view in tuple(self._views) if known.instance is step.instance)
        if (view := next(views, None)) and not view.left_out:
            return view.choices
        with suppress(InputError):
            return RuleSet.build(step.instance, step.config(self.config)).choices
        return Choices(step.instance)

    def schedule(self) -> dict[str, Any]:
        """It is made once for each version, however many ask."""
        with self._scheduling:
            if (version := self.status().version) != self._schedule[0]:
                step, _ = self.planned()
                data = publishing.schedule_data(step, self.view(step), self.history)
                self._schedule = version, data
            return self._schedule[1]

    def saved(self) -> Step | None:
        content = self.history.recall("saved")
        return packing.unpacked(content, Step) if content else None

    # Changes

    def resume(self) -> None:
        """Take up the step that the last run left, under the config as it is now."""
        with self.lock:
            step = self.folder.step
            if step and step.plan and self.folder.is_outdated(self.config):
                with self.changing(None, "Planning under the changed config") as (head, job):
                    self._plan_again(head, job)
            self._make_showable()
            if self._job is None and (step := self.folder.step) and step.plan:
                config = step.config(self.config)
                self.start(Job("Getting ready"), lambda job: planning.warm_up(step, config, job))

    def open(self, step: Step) -> None:
        """Turn to another week, and begin to plan it. Undo leads back to the one before."""
        with self.lock:
            head = self.folder.push(step, self.take_over(None), self.config)
            self._improve(step, head)

    def edit(self, revision: int, edit: requests.Edit, partial: bool = False) -> None:
        """Returns with the first checked plan, which goes on improving in the same undo step."""
        if isinstance(edit, requests.Remark):
            self.wait_until_settled()
        with self.lock:
            self.await_turn()
            self.read_config()
            head, start = self.folder.head, None
            if isinstance(edit, requests.Adopt):
                self.refuse_stale(revision)
                start, edited = self._offer_of(edit.offer, self.planned()[0])
                if edited is None:
                    return self.adopt(start, head)
            else:
                edited = self._edited(revision, edit)
            if isinstance(edit, requests.Remark):
                return self._without_planning(edited, head)
            answered = self.begin_edit(edited, head, start, partial)
        try:
            return answered.result()
        except planning.NoRoom as error:
            if revision != head.revision:
                raise self.history.conflict(revision, str(error)) from None
            raise

    def _edited(self, revision: int, edit: requests.Edit) -> Edited:
        """As its sender meant it, who may not have seen the others' latest changes."""
        if revision == self.folder.head.revision:
            step, _ = self.planned()
            return edited_by(edit, step, self.view(step), self.config)
        rows = [row for row in self.history.noted(revision - 1) if row.shows]
        if rows and rows[0].number == revision and all(r.by != AUTHOR.get() for r in rows[1:]):
            seen = self.history.step(rows[0].shows or 0)
            if seen and seen.plan and not any(r.kind in ("open", "first update") for r in rows[1:]):
                edited = edited_by(edit, seen, self.view(seen), self.config)
                if still_fits(edited, seen, self.planned()[0]):
                    return edited
        raise self.history.conflict(revision)

    def _without_planning(self, edited: Edited, head: Head) -> None:
        step, _ = self.planned()
        made = step.then(edited.label, record=edited.applied(step.record), entries=edited.edits)
        self._push_edit(made, self.take_over(head.revision), edited)

    def _push_edit(self, step: Step, head: Head, edited: Edited) -> Head:
        return self.folder.push(step, head, self.config)

    def begin_edit(
        self, edited: Edited, head: Head, start: Step | None = None, partial: bool = False
    ) -> Future[None]:
        """It needs the lock, which must be let go before the answer is awaited."""
        head, answered = self.take_over(head.revision), Future[None]()
        step, _ = self.planned()
        self._recent.appendleft(step)
        change = planning.Change(
            next_step=self.folder.next_step(self.config, head.step),
            edited=edited,
            start=start or step,
            recent=[*self._recent],
            partial=partial,
        )
        job = Job(edited.label, holds_up="others")
        self.start(job, lambda job: self._revise(change, head, job, answered))
        return answered

    def _revise(
        self, change: planning.Change, head: Head, job: Job, answered: Future[None]
    ) -> None:
        def show(made: Step) -> None:
            nonlocal head
            if not job.cancelled:
                self.view(made)
            with self.lock:
                if job.cancelled:
                    return
                if answered.done():
                    self.folder.amend(made, head, self.config)
                else:
                    head = self._push_edit(made, head, change.edited)
                job.holds_up = "nobody"
                self._offers, job.settling = {}, not made.settled
                self._turn.notify_all()
            if not answered.done():
                job.turn_to("Improving the answer")
                answered.set_result(None)

        try:
            change.plan(job, show)
        except BaseException as error:
            if answered.done():
                raise
            self._finish(job)
            if not job.cancelled:
                answered.set_exception(error)
        if not answered.done():
            answered.set_exception(Conflict("A newer edit has taken the place of this one."))

    def undo(self, revision: int) -> None:
        self._go(revision, self.folder.undo, self.folder.redo)

    def redo(self, revision: int) -> None:
        self._go(revision, self.folder.redo, self.folder.undo)

    def _go(self, revision: int, way: Callable[[Head], None], back: Callable[[Head], None]) -> None:
        with self.lock:
            self.refuse_stale(revision)
            way(self.folder.head)
            self.take_over(None)
            try:
                self._make_showable()
            except InputError:  # it needs a plugin that is no longer loaded
                back(self.folder.head)
                raise

    @contextmanager
    def changing(
        self, revision: int | None, text: str, limit: float | None = None
    ) -> Iterator[tuple[Head, Job]]:
        """The one job that may change the plan, for a solve in the caller's thread."""
        self.wait_until_settled()
        with self.lock:
            head = self.take_over(revision)
            self.read_config()
            self._job = job = Job(text, limit, holds_up="all")
        try:
            yield head, job
        finally:
            with self.lock:
                self._finish(job)
                if not job.cancelled and (step := self.folder.step) and not step.plan:
                    self._make_showable()  # it has ended the search for a first plan

    def optimise(self, revision: int) -> None:
        with self.lock:
            head = self.take_over(revision)
            if (step := self.folder.step) is None:
                raise InputError("There is nothing to plan yet; upload a table.")
            if step.plan:
                head = self.folder.push(step := step.then("Optimise"), head, self.config)
            self._improve(step, head)

    def save(self, revision: int) -> None:
        """Keep the plan in force to compare with. The folder's files show it already."""
        self.wait_until_settled()
        with self.lock:
            self.refuse_stale(revision)
            self.folder.write_files()
            self.history.remember(saved=packing.packed(self.planned()[0]))

    # Questions

    @contextmanager
    def question(
        self, text: str, limit: float | None = None, stop: threading.Event | None = None
    ) -> Iterator[tuple[Step, Plan, Job]]:
        """A search beside the plan, which changes nothing. Any edit cancels it."""
        self.wait_until_settled()
        with self.lock:
            step, plan = self.planned()
            job = Job(text, limit, self.folder.head.revision, stop=stop or threading.Event())
            self._questions.append(job)
        try:
            yield step, plan, job
        finally:
            self._finish(job)

    def offer(self, offered: Step, job: Job, edited: Edited | None = None) -> int:
        """Keep a question's plan until the board's plan changes, so that it can be adopted."""
        with self.lock:
            self._offered += 1
            if not job.cancelled and job.revision == self.folder.head.revision:
                self._offers[self._offered] = Offer(offered, edited)
            return self._offered

    def _offer_of(self, number: int, step: Step) -> Offer:
        offer = self._offers.get(number)
        if offer is None or offer.step.record != step.record:
            raise InputError("The plan has changed since that offer was priced; ask again.")
        if step.label == offer.step.label and same_plan(step.plan, offer.step.plan):
            raise InputError("That plan is on the board already.")
        return offer

    def adopt(self, made: Step, head: Head) -> None:
        self.view(made)
        offers = dict(self._offers)
        self.folder.push(made, self.take_over(head.revision), self.config)
        self._offers = offers

    def refuse_stale(self, revision: int | None) -> None:
        self.await_turn()
        if revision is not None:
            self.history.refuse_if_changed(revision)

    def take_over(self, revision: int | None) -> Head:
        """Cancel all that is under way, for a change of the plan at this revision."""
        self.refuse_stale(revision)
        self.cancel()
        self._offers, self._failure = {}, ""
        return self.folder.head

    def _make_showable(self) -> None:
        """A run may have ended before its first plan, or the plugins may have changed since."""
        if (step := self.folder.step) is None or step.reason:
            return
        if step.plan is None:
            self._improve(step, self.folder.head)
            return
        try:
            self.view(step)
        except InputError:
            self._plan_again(self.folder.head, Job(""))

    def _plan_again(self, head: Head, job: Job) -> None:
        with planning.short_run(self.config, job) as run:
            self.folder.plan_again(head, self.config, run)

    def _improve(self, step: Step, head: Head) -> None:
        config = step.config(self.config)
        job = Job("Optimising", config.solve.time_limit)

        def show(better: Step) -> None:
            if better.plan and not job.cancelled:
                self.view(better)
            with self.lock:
                if not job.cancelled:
                    if (shown := self.folder.step) and not same_plan(shown.plan, better.plan):
                        self._offers = {}
                    self.folder.amend(better, head, self.config)

        self.start(job, lambda job: planning.optimise(step, config, job, show))
