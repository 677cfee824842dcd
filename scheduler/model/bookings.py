"""What the floor books, and how far each fact about the past can be trusted."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduler.model.orders import OperationKey

# `assumed` is what a replan with no report took from the plan as written.
Basis = Literal["reported", "inferred", "assumed"]
# `skipped` leaves the step out of its lot's routing. `reversed` takes a booking back.
BookedStatus = Literal["", "finished", "paused", "running", "rework", "skipped", "reversed"]


@dataclass(frozen=True, slots=True)
class Booking:
    """One row from the floor.

    Where a row has a date but no time of day, `start_day` is the midnight before its start, and
    `day` that before its end, or before its only date. `as_of` marks a row that states how things
    stood at that instant, such as the start of a first plan, and not when they were done.
    """

    order: str
    lot: int
    step: str
    machine: str = ""
    start: int | None = None
    end: int | None = None
    good: float | None = None
    scrap: float | None = None
    status: BookedStatus = ""
    day: int | None = None
    file: str = field(default="", compare=False)
    row: int = field(default=0, compare=False)
    who: str = ""
    start_day: int | None = field(default=None, compare=False)
    as_of: int | None = field(default=None, compare=False)

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)

    @property
    def has_times(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def has_counts(self) -> bool:
        return self.good is not None or self.scrap is not None

    @property
    def made(self) -> float:
        """Its good and scrapped pieces together."""
        return (self.good or 0) + (self.scrap or 0)

    @property
    def is_open(self) -> bool:
        """Whether it has a start, and nothing that tells of an end."""
        return self.start is not None and self.end is None and self.day is None

    @property
    def says_not_started(self) -> bool:
        return not (self.has_times or self.good or self.scrap or self.status) and self.day is None

    @property
    def latest(self) -> int | None:
        """The last instant that it names."""
        return max((t for t in (self.end, self.start, self.day) if t is not None), default=None)


class JournalMark(NamedTuple):
    """How far a shop's journal had come: its newest file, and how many files were withdrawn."""

    file: int = 0
    withdrawn: int = 0
