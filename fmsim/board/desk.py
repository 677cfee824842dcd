"""What the board holds between requests: the working copy, and the work that is going on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Lock, Thread
from typing import Any, NamedTuple

from db.records import Draft, StoredPlan
from db.store import Store
from fmsim.workflow.edits import Edit
from fmsim.workflow.working_copy import WorkingCopy, opened
from scheduler.model import Clock, InputError, Options, Progress, Schedule, Shop
from scheduler.watching import Status, Stopped, Watcher


class ConflictError(InputError):
    """The request is sound, but the board or the store has moved on."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The board at one moment. `what` led to it from the plan `before`."""

    revision: int
    copy: WorkingCopy | None
    what: str = ""
    before: Schedule | None = None


class Checked(NamedTuple):
    """What `check` says of a shop's files and, if they can be planned, the shop."""

    json: dict[str, Any]
    shop: Shop | None = None
    progress: Progress | None = None


@dataclass
class Work:
    """`spent` is the share of a search's budget that is gone."""

    what: str
    can_stop: bool
    clock: Clock | None = field(default=None, repr=False)
    spent: float | None = None
    detail: str = ""


class Desk:
    """One piece of work changes it at a time. Reading needs no lock, as a `Sheet` never changes."""

    def __init__(self, store: Store, options: Options) -> None:
        self.store, self.options, self.sheet = store, options, Sheet(0, None)
        self.watcher = Watcher(self._compiling, self._searching)
        self.checked: Checked | None = None
        self.work: Work | None = None
        self._lock, self._rehearsed = Lock(), set[frozenset[str]]()
        # The last quote or remedies, and the revision that they were found for.
        self._answers: tuple[int, Sequence[tuple[Edit, Draft]]] = -1, ()

    @property
    def copy(self) -> WorkingCopy:
        if (copy := self.sheet.copy) is None:
            raise ConflictError("there is no plan yet")
        return copy

    def open(self, stored: StoredPlan) -> None:
        self.show(opened(self.store, stored, self.watcher))

    def rehearse(self) -> None:
        """Once for each kind of shop, and in the background."""
        if (copy := self.sheet.copy) and (kind := copy.plan.shop.rules) not in self._rehearsed:
            self._rehearsed.add(kind)
            Thread(target=copy.rehearse, daemon=True).start()

    def show(self, copy: WorkingCopy, what: str = "") -> None:
        """With `what`, the page tells what that has done to the plan."""
        before = self.sheet.copy.plan if what and self.sheet.copy else None
        # Lists that cannot be timed must be refused before they replace those that can.
        copy.plan  # noqa: B018
        self.sheet = Sheet(self.sheet.revision + 1, copy, what, before)

    @contextmanager
    def working(self, what: str, can_stop: bool = False) -> Iterator[Work]:
        if not self._lock.acquire(timeout=0.5):
            raise ConflictError("the board is busy; wait for that work to end, or stop it")
        try:
            copy = self.sheet.copy
            self.watcher.stop.clear()
            self.work = Work(what, can_stop, copy.plan.shop.clock if copy else None)
            yield self.work
        except Stopped:
            raise ConflictError("it was stopped, and nothing has changed") from None
        finally:
            self.work = None
            self._lock.release()

    def offer(self, answers: Sequence[tuple[Edit, Draft]]) -> None:
        self._answers = self.sheet.revision, answers

    def offered(self, number: int) -> tuple[Edit, Draft]:
        revision, answers = self._answers
        if revision != self.sheet.revision or not 1 <= number <= len(answers):
            raise ConflictError("the plan has changed since that answer; ask again")
        return answers[number - 1]

    def _compiling(self) -> None:
        if work := self.work:
            work.detail = "Compiling the search, once for this kind of shop"

    def _searching(self, status: Status) -> None:
        if (work := self.work) and (clock := work.clock):
            best, work.spent = status.best, status.spent
            late = f"weighted tardiness {clock.span(best.tardiness)}, " * bool(best.tardiness)
            work.detail = f"Best so far: {late}all done {clock.when(clock.start + best.makespan)}"
