"""How far each step of a lot has come, by its bookings' counts and by the steps that follow it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from scheduler.hours import FOREVER
from scheduler.model import Booking, Operation


@dataclass
class Tally:
    """One step. `made` counts good and scrapped pieces, and is None if none were counted."""

    operation: Operation
    rows: list[Booking]
    before: list["Tally"] = field(default_factory=list)
    begins: int = FOREVER
    # When the first of all later steps began.
    followed_at: int = FOREVER
    rework: list[Booking] = field(default_factory=list)
    came: float = 0
    made: float | None = None
    scrap: float = 0
    is_finished: bool = False
    # Whether only a later step shows that it is finished.
    is_implied: bool = False
    # Whether it may still be running, and handing batches to later steps that have begun.
    hands_on: bool = False

    @property
    def is_followed(self) -> bool:
        return self.followed_at < FOREVER

    @property
    def passed_on(self) -> float:
        return max(0, (self.came if self.is_finished else self.made or 0) - self.scrap)


def tallies(operations: list[Operation], rows: Mapping[str, list[Booking]], at: int) -> list[Tally]:
    """A lot's steps, in an order in which it may have gone through them."""
    part = operations[0].part
    of = {op.key.step: Tally(op, rows.get(op.key.step, [])) for op in operations}
    route = part.route(True) if part.has_free_order else part.steps
    steps = [of[step.name] for step in route or ()]
    for step in reversed(steps):
        step.before = [of[name] for name in part.predecessors[step.operation.key.step]]
        step.begins = min((_begin(step.operation, row, at) for row in step.rows), default=FOREVER)
        for earlier in step.before:
            earlier.followed_at = min(earlier.followed_at, step.begins, step.followed_at)
    steps.sort(key=lambda step: min(step.begins, step.followed_at))
    pieces = operations[0].pieces
    for step in steps:
        _count(step, pieces)
        pieces = round(pieces - step.scrap, 6)
    # Under a free order, another step may have scrapped all that this one had left.
    for step in (step for step in steps if not (pieces or step.is_finished)):
        step.is_finished = step.is_implied = True
    _imply(steps)
    through = {
        id(s) for step in steps if step.is_finished and not step.is_implied for s in step.before
    }
    for step in reversed(steps):
        has_transfer = any(way.transfer for way in step.operation.step.alternatives)
        step.hands_on = has_transfer and id(step) not in through
        through.update(id(earlier) for earlier in step.before if id(step) in through)
    return steps


def _begin(operation: Operation, row: Booking, at: int) -> int:
    if row.start is not None:
        return row.start
    return at if row.end is None else row.end


def _count(step: Tally, came: float) -> None:
    """Split the rows where the step is done and its rework begins, and add up the first part."""
    rows, step.came = step.rows, came
    step.scrap = min(came, sum(row.scrap or 0 for row in rows))
    is_counted = any(row.good if row.end is None else row.good is not None for row in rows)
    made: float = 0
    for index, row in enumerate(rows):
        made = round(made + (row.good or 0) + (row.scrap or 0), 6)
        coming = rows[index + 1] if index + 1 < len(rows) else None
        has_ended = (row.end is not None or row.day is not None) and not row.status
        has_moved_on = coming is None or coming.status == "rework"
        if coming and coming.start is not None and row.latest is not None:
            has_moved_on |= step.begins <= step.followed_at < coming.start
        # Some programs print an operation's present status on each of its rows.
        is_said = row.status == "finished" and (
            has_moved_on or rows[index + 1].status != "finished"
        )
        is_last_rework = row.status == "rework" and row.end is not None and coming is None
        if (
            made >= came
            or is_said
            or (has_moved_on and not is_counted and (has_ended or is_last_rework))
        ):
            step.rows, step.is_finished = rows[: index + 1], True
            step.rework = [row for row in rows[index + 1 :] if row.has_times]
            break
    step.made = made if is_counted else None
    step.is_finished |= not came


def _imply(steps: list[Tally]) -> None:
    """A booked step implies those before it, unless their own counts say that pieces are left."""
    through: dict[str, float] = defaultdict(int)
    for step in reversed(steps):
        seen = through[step.operation.key.step]
        if seen and seen + step.scrap > (step.made or 0) and (step.made or not step.rows):
            # A later step's surplus is no fault of this step's rows.
            step.made = max(step.made or 0, min(seen + step.scrap, step.came))
        if not step.is_finished and seen and seen + step.scrap >= step.came:
            step.is_finished = step.is_implied = True
        for earlier in step.before:
            name = earlier.operation.key.step
            through[name] = max(through[name], seen, step.made or 0)
            if step.is_finished and not earlier.is_finished and (step.came or step.rows):
                earlier.is_finished = earlier.is_implied = True
    for step in steps:
        is_held_back = bool(step.made and step.rows) or not all(s.is_finished for s in step.before)
        if step.is_followed and not step.is_finished and not is_held_back:
            step.is_finished = step.is_implied = True
