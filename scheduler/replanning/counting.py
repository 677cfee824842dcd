"""How far each step of a lot has come, by its bookings' counts and by the steps that follow it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, islice

from scheduler.hours import FOREVER
from scheduler.model import DAY, Booking, Operation, Part, Shop
from scheduler.replanning.repeats import CountedRows

# A count of more than so many times the pieces that came is taken for a slip of the finger.
_MOST_GAINED = 10
_MOST_SETS_TRIED = 2000


@dataclass
class Tally:
    """One step. `made` counts good and scrapped pieces, and is None if none were counted."""

    operation: Operation
    rows: list[Booking]
    before: list["Tally"] = field(default_factory=list)
    begins: int = FOREVER
    # When the first of all later steps began.
    followed_at: int = FOREVER
    # For a step that is only said to be done: when it and its wait must have been over.
    done_by: int = FOREVER
    rework: list[Booking] = field(default_factory=list)
    came: float = 0
    made: float | None = None
    scrap: float = 0
    # The pieces that it made beyond those that came, as from extra blanks.
    gained: float = 0
    # What its yield is expected to cost, or has cost, beyond the scrap that is booked.
    wasted: float = 0
    is_finished: bool = False
    # Whether only a later step shows that it is finished.
    is_implied: bool = False
    # Whether it may still be running, and handing batches to later steps that have begun.
    hands_on: bool = False

    @property
    def is_followed(self) -> bool:
        return self.followed_at < FOREVER

    @property
    def lost(self) -> float:
        """How many fewer pieces go on than came."""
        return round(self.scrap + self.wasted - self.gained, 6)

    @property
    def passed_on(self) -> float:
        if self.is_finished:
            return max(0, self.came - self.lost)
        return max(0, (self.made or 0) - self.lost + self.wasted)

    @property
    def has_pieces_left(self) -> bool:
        """Whether its own counts say so, up to its very last booking."""
        is_counted = self.rows and self.rows[-1].good and (self.made or 0) < self.came
        return bool(is_counted) and not self.is_finished


def tallies(
    operations: list[Operation],
    rows: Mapping[str, list[Booking]],
    counted: CountedRows,
    shop: Shop,
    at: int,
) -> list[Tally]:
    """A lot's steps, in an order in which it may have gone through them."""
    part = operations[0].part
    of = {op.key.step: Tally(op, rows.get(op.key.step, [])) for op in operations}
    route = part.route(True) if part.has_free_order else part.steps
    steps = [of[step.name] for step in route or ()]
    for step in reversed(steps):
        step.before = [of[name] for name in part.predecessors[step.operation.key.step]]
        _place_in_time(step, shop.clock.start, at)
    steps = _in_turn(steps)
    pieces = operations[0].pieces
    for step in steps:
        # What an earlier step has scrapped cannot turn up again in a later one's count.
        may_gain = not any(other.scrap for other in steps)
        _count(step, pieces, counted.interim.get(step.operation.key, 0), may_gain)
        step.is_finished |= step.operation.key in counted.skipped
        _allow_for_yield(step)
        pieces = round(pieces - step.lost, 6)
    # Under a free order, another step may have scrapped all that this one had left.
    for step in (step for step in steps if not (pieces or step.is_finished)):
        step.is_finished = step.is_implied = True
    _imply(steps, is_all_scrap=not pieces)
    if not shop.allow_same_machine and part.has_free_order:
        _imply_by_machines(steps, part)
    through = {
        id(s) for step in steps if step.is_finished and not step.is_implied for s in step.before
    }
    for step in reversed(steps):
        has_transfer = any(way.transfer for way in step.operation.step.alternatives)
        step.hands_on = has_transfer and id(step) not in through
        through.update(id(earlier) for earlier in step.before if id(step) in through)
    return steps


def _in_turn(steps: list[Tally]) -> list[Tally]:
    """By their starts. Of two that begin at one instant, one that took no time came first."""
    turn: dict[int, tuple[int, bool]] = {}
    for step in steps:
        begins = min(step.begins, step.followed_at)
        takes_time = not step.rows or any(row.end != begins for row in step.rows)
        turn[id(step)] = max([(begins, takes_time), *(turn[id(first)] for first in step.before)])
    return sorted(steps, key=lambda step: turn[id(step)])


def _place_in_time(step: Tally, start: int, at: int) -> None:
    """Note when a step began, and pass that on to those before it. Later steps come first.

    `start` is that of the first plan, before which nothing is known but what is booked.
    """
    step.begins = min((_begin(row, at) for row in step.rows), default=FOREVER)
    limit = min(step.begins, step.followed_at, step.done_by)
    is_stated = all(row.as_of is not None and row.latest is None for row in step.rows)
    step.done_by = FOREVER
    if is_stated and (step.rows or limit <= start):
        step.done_by = limit - max(way.wait for way in step.operation.step.alternatives)
    for earlier in step.before:
        earlier.followed_at = min(earlier.followed_at, step.begins, step.followed_at)
        earlier.done_by = min(earlier.done_by, step.done_by)


def _begin(row: Booking, at: int) -> int:
    """When it began or, if that is not booked, when it must have begun at the latest."""
    days = (min(at, day + DAY - 1) for day in (row.start_day, row.day) if day is not None)
    known = (time for time in (row.start, row.end, row.as_of) if time is not None)
    return min((*known, *days), default=at) if row.start is None else row.start


def _count(step: Tally, came: float, interim: float, may_gain: bool) -> None:
    """Split the rows where the step is done and its rework begins, and add up the first part."""
    rows, step.came = step.rows, came
    is_counted = any(_tells_count(row) for row in rows)
    if (last := _finishing_row(step)) is not None:
        step.rows, step.is_finished = rows[: last + 1], True
        step.rework = [row for row in rows[last + 1 :] if row.has_times]
    made = _made(step.rows, came)
    if step.is_finished and round(made + interim, 6) == came:
        # The closing row has counted only what was made after the running one.
        made = came
    is_whole = not step.is_finished or any(map(_tells_count, _since_stated(step.rows)))
    step.made = made if is_counted and is_whole else None
    scrap = max(0, sum(row.scrap or 0 for row in rows))
    # Several counts of no time may be running totals, whose sum is no surplus.
    is_sure = sum(row.latest is None and row.made > 0 for row in step.rows) < 2
    if step.made is not None and may_gain and is_sure and came < made <= _MOST_GAINED * came:
        step.gained = round(made - came, 6)
    # Good pieces that are booked afterwards can only make up for what the step has scrapped.
    later = (row.good or 0 for row in rows[len(step.rows) :] if row.status != "rework")
    owed = sum(row.scrap or 0 for row in step.rows) - step.gained
    step.gained += max(0, min(sum(later), owed))
    step.scrap = min(came + step.gained, scrap)
    step.is_finished |= not came


def _allow_for_yield(step: Tally) -> None:
    """Many floors count only good pieces. What is not counted is taken to go as the yield says."""
    routing, rows = step.operation.step, step.rows
    if routing.good == 1:
        return
    made, counts_scrap = step.made or 0, any(row.scrap is not None for row in rows)
    has_ended = bool(rows) and not rows[-1].is_open and rows[-1].status not in ("paused", "running")
    if step.made is not None and not counts_scrap and made >= routing.passed(step.came):
        step.is_finished |= has_ended
    if step.is_finished and step.made is not None:
        step.wasted, step.made = max(0, round(step.came - made, 6)), max(made, step.came)
    elif not (step.is_finished and counts_scrap):
        uncounted = max(0, step.came - max(made, step.scrap)) if counts_scrap else step.came
        step.wasted = round(
            uncounted - max(routing.passed(uncounted), made * (not counts_scrap)), 6
        )
        step.wasted = max(0, step.wasted)


def _tells_count(row: Booking) -> bool:
    """A running booking's 0 is only a field that nobody has filled in yet."""
    return bool(row.good) if row.end is None else row.good is not None


def _since_stated(rows: list[Booking]) -> list[Booking]:
    """A floor may book no counts, although its first plan was given some."""
    return [row for row in rows if row.as_of is None or row.latest is not None] or rows


def _made(rows: list[Booking], came: float) -> float:
    """The pieces of all rows, without running totals that the last row takes in."""
    made = round(sum(row.made for row in rows), 6)
    interim = sum(
        r.made for r in rows[:-1] if r.status == "running" or r.latest is None or r.is_open
    )
    return max(0, came if round(made - interim, 6) == came else made)


def _finishing_row(step: Tally) -> int | None:
    """The index of the row with which the step is done, if there is one."""
    rows, until = step.rows, -FOREVER
    is_counted = any(map(_tells_count, _since_stated(rows)))
    # A row that takes pieces back counts against all, wherever it stands.
    made: float = sum(row.made for row in rows if row.made < 0)
    is_done = False
    for index, row in enumerate(rows):
        made = round(made + max(0, row.made), 6)
        until = max(until, row.end or 0)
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
        is_done |= made >= step.came or is_said
        is_done |= has_moved_on and not is_counted and (has_ended or is_last_rework)
        # Work that went on beside the finishing row is a part of the step, and no rework.
        is_joined = coming and coming.status != "rework" and _is_beside(coming, row, until)
        if is_done and not is_joined:
            return index
    return None


def _is_beside(coming: Booking, row: Booking, until: int) -> bool:
    if coming.start is None:
        return coming.made < 0 or (coming.end == row.end and coming.day == row.day)
    return coming.start == row.start or (row.has_times and coming.start < until)


def _imply(steps: list[Tally], is_all_scrap: bool) -> None:
    """A booked step implies those before it, unless their own counts say that pieces are left."""
    through: dict[str, float] = defaultdict(int)
    for step in reversed(steps):
        seen = through[step.operation.key.step]
        if seen and seen + step.scrap > (step.made or 0) and (step.made or not step.rows):
            # A later step's surplus is no fault of this step's rows.
            step.made = max(step.made or 0, min(seen + step.scrap, step.came))
        if not step.is_finished and seen and seen + step.scrap + step.wasted >= step.came:
            step.is_finished = step.is_implied = True
        for earlier in step.before:
            name = earlier.operation.key.step
            through[name] = max(through[name], seen, step.made or 0)
            is_ended = step.is_finished and not earlier.is_finished and (step.came or step.rows)
            if is_ended and (is_all_scrap or not earlier.has_pieces_left):
                earlier.is_finished = earlier.is_implied = True
    for step in steps:
        waits_for = [earlier for earlier in step.before if not earlier.is_finished]
        if step.is_finished and waits_for and not is_all_scrap:
            # It is through with the pieces that have come so far, and the others will follow.
            step.is_finished = step.is_implied = False
            if step.made is None and not (step.rows and step.rows[-1].is_open):
                step.made = min(earlier.passed_on for earlier in waits_for)
        is_held_back = bool(step.made and step.rows) or bool(waits_for)
        if step.is_followed and not step.is_finished and not is_held_back:
            step.is_finished = step.is_implied = True


def _imply_by_machines(steps: list[Tally], part: Part) -> None:
    """Where the steps left could not be made without two in a row on one machine, some are done.

    The fewest that leave a way through are taken to have come before the last one booked.
    """
    begun = [step for step in steps if step.is_finished or (step.rows and step.rows[-1].is_open)]
    done = {step.operation.key.step for step in begun}
    if not begun or part.route(False, done) is not None:
        return
    others = [step for step in steps if step.operation.key.step not in done]
    sets = (chosen for size in range(1, len(others)) for chosen in combinations(others, size))
    for chosen in islice(sets, _MOST_SETS_TRIED):
        names = done.union(step.operation.key.step for step in chosen)
        is_closed = all(names.issuperset(part.predecessors[name]) for name in names - done)
        if is_closed and part.route(False, names) is not None:
            last_start = max(min(step.begins, step.followed_at) for step in begun)
            for step in chosen:
                step.is_finished = step.is_implied = True
                step.followed_at = min(step.followed_at, last_start)
            return
