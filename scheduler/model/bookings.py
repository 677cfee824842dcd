"""What the floor books, and how far each fact about the past can be trusted."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduler.model.orders import OperationKey

# `assumed` is what a replan with no report took from the plan as written.
Basis = Literal["reported", "inferred", "assumed"]
BookedStatus = Literal["", "finished", "paused", "running", "rework"]


@dataclass(frozen=True, slots=True)
class Booking:
    """One row from the floor. `day` is the start of its date, if that is all it says of time."""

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

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)

    @property
    def has_times(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def says_not_started(self) -> bool:
        return not (self.has_times or self.good or self.scrap or self.status) and self.day is None

    @property
    def latest(self) -> int | None:
        """The last instant that it names."""
        return next((t for t in (self.end, self.start, self.day) if t is not None), None)


class JournalMark(NamedTuple):
    """How far a shop's journal had come: its newest file, and how many files were withdrawn."""

    file: int = 0
    withdrawn: int = 0
