"""The past that a replan builds on, before it is turned into where everything stands."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduler.model import (
    Basis,
    Booking,
    Crew,
    JournalMark,
    LotKey,
    Manning,
    OperationKey,
    Placement,
    Rest,
    Stint,
)

NoteKind = Literal[
    "unknown_order",
    "unknown_step",
    "unknown_machine",
    "unknown_person",
    "repeated",
    "corrected",
    "machine_inferred",
    "start_inferred",
    "end_inferred",
    "step_inferred",
    "machine_overlap",
    "lot_overlap",
    "rework",
    "too_many",
    "uncounted",
    "short",
    "assumption_fell",
    "skipped",
    "reversed",
    "taken_as_paused",
]


class Note(NamedTuple):
    """Something that was inferred, overlapped or set aside. `booking` is the row that shows it."""

    kind: NoteKind
    key: OperationKey
    text: str
    booking: Booking | None = None


@dataclass(frozen=True)
class Past:
    """The fields are those of `Progress`, but a rest's machine may since have done other work.

    `skipped` has the steps that bookings leave out, for the shop that is planned from here.
    """

    operations: tuple[Placement, ...]
    stints: tuple[Stint, ...] = ()
    rests: Mapping[OperationKey, Rest] = field(default_factory=dict)
    scrap: Mapping[LotKey, float] = field(default_factory=dict)
    basis: Mapping[OperationKey, Basis] = field(default_factory=dict)
    reports: tuple[Booking, ...] = ()
    journal: JournalMark = field(default_factory=JournalMark)
    notes: tuple[Note, ...] = ()
    crews: Mapping[OperationKey, Crew] = field(default_factory=dict)  # where not the plan's
    pieces: Mapping[OperationKey, float] = field(default_factory=dict)
    counted_left: Mapping[OperationKey, float] = field(default_factory=dict)
    skipped: frozenset[OperationKey] = frozenset()
    # Of work that is handed over, where that is known: who has had it, and the time it still takes.
    mannings: Mapping[OperationKey, tuple[Manning, ...]] = field(default_factory=dict)
    work_left: Mapping[OperationKey, int] = field(default_factory=dict)


Tell = Callable[[Note], None]


def by_start(placements: Iterable[Placement]) -> tuple[Placement, ...]:
    return tuple(sorted(placements, key=lambda p: (p.start, p.end)))
