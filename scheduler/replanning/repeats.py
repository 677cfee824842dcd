"""Which rows count.

A row that is given twice counts once, a correction takes the place of what it corrects, a booking
that was reversed counts for nothing, and nothing counts that lies after `at`.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace

from scheduler.hours import FOREVER
from scheduler.model import Booking, OperationKey
from scheduler.replanning.past import Note, Tell


def by_same_hands(one: Booking, other: Booking, machines: Container[str]) -> bool:
    """Whether machine and person are the same, as far as both rows give them.

    A group's name is not among the `machines`, and so differs from no machine.
    """
    named = {row.machine for row in (one, other) if row.machine in machines}
    people = [{name.casefold() for name in row.who.split(";")} for row in (one, other) if row.who]
    return len(named) < 2 and (len(people) < 2 or not people[0].isdisjoint(people[1]))


class CountedRows:
    """`rows` has each operation's bookings as they stood at `at`, in the order of their times.

    `skipped` has the row that leaves a step out. `interim` has the pieces that an operation's
    running bookings had counted before the rows that closed them gave counts of their own.
    """

    def __init__(
        self, bookings: Iterable[Booking], at: int, machines: Container[str], tell: Tell
    ) -> None:
        self._machines, self._tell = machines, tell
        self.rows: dict[OperationKey, list[Booking]] = {}
        self.skipped: dict[OperationKey, Booking] = {}
        self.interim: dict[OperationKey, float] = {}
        given: dict[OperationKey, dict[Booking, None]] = defaultdict(dict)
        for booking in bookings:
            listed = given[booking.key]
            if booking in listed and not booking.says_not_started:
                tell(Note("repeated", booking.key, f"{booking.key} is given again", booking))
            listed.setdefault(booking)
        for key, listed in given.items():
            rows = self._unreversed(list(listed))
            # Work that is booked after a step was cancelled shows that it is wanted after all.
            if rows and rows[-1].status == "skipped" and as_at(rows[-1], at):
                self.skipped[key] = rows[-1]
            rows = [row for row in rows if not row.says_not_started and row.status != "skipped"]
            merged = self._paired(self._corrected(rows))
            known = [seen for row in merged if (seen := as_at(row, at))]
            if not all(map(_is_only_held, known)):
                self.rows[key] = known

    def _unreversed(self, rows: list[Booking]) -> list[Booking]:
        """Without the reversals, and without the rows that they take back."""
        for reversal in [row for row in rows if row.status == "reversed" or row.made < 0]:
            rows.remove(reversal)
            if reversal.status == "reversed":
                rows = [row for row in rows if not self._is_reversed_by(row, reversal)]
            elif opposites := [row for row in rows if _cancel_out(row, reversal)]:
                rows.remove(min(reversed(opposites), key=lambda row: row.start != reversal.start))
            else:
                # It takes back a part of a count, and tells of no work.
                rows.append(replace(reversal, start=None, end=None, day=None, status=""))
                continue
            text = f"a booking of {reversal.key} is taken back"
            self._tell(Note("reversed", reversal.key, text, reversal))
        return rows

    def _is_reversed_by(self, row: Booking, reversal: Booking) -> bool:
        """Whether it is the same booking, perhaps as it was sent while it was still running."""
        pairs = [(getattr(row, n), getattr(reversal, n)) for n in ("start", "end", "day")]
        if not any(ours is not None and ours == theirs for ours, theirs in pairs) and (
            reversal.latest is not None or row.latest is not None or not reversal.has_counts
        ):
            return False
        if not row.is_open:
            pairs += ((row.good, reversal.good), (row.scrap, reversal.scrap))
        return (
            row.status != "reversed"
            and all(None in pair or abs(pair[0]) == abs(pair[1]) for pair in pairs)
            and by_same_hands(row, reversal, self._machines)
        )

    def _corrected(self, rows: list[Booking]) -> list[Booking]:
        """In the order of their times, each in place of an earlier row of the same booking."""
        versions: dict[object, list[Booking]] = defaultdict(list)
        for row in rows:
            # With no time to go by, only a row that says the very same is the same booking.
            name = (row.start, row.end if row.start is None else None)
            alike = versions[name if row.has_times else replace(row, who="")]
            if old := next((o for o in alike if by_same_hands(o, row, self._machines)), None):
                alike.remove(old)
                self._supersede(old, row)
            alike.append(row)
        rows = [row for alike in versions.values() for row in alike]
        # A list of operations that is sent again has running totals, which take in its first.
        totals = [row.made for row in rows if row.latest is None and row.as_of is None and row.made]
        rows = [
            replace(row, good=None)
            if row.latest is None and row.as_of is not None and row.made <= max(totals, default=-1)
            else row
            for row in rows
        ]
        for out in [row for row in rows if row.start is None and row.end is not None]:
            wholes = (row for row in rows if row.start is not None and row.end == out.end)
            if whole := next((w for w in wholes if by_same_hands(w, out, self._machines)), None):
                rows[rows.index(whole)] = _joined(whole, out)
                rows.remove(out)
        return sorted(rows, key=_turn)

    def _supersede(self, old: Booking, row: Booking) -> None:
        if old.end is None or old.status == "running":
            self.interim[row.key] = old.made * row.has_counts
        elif replace(old, who=row.who) != row:
            what = "has lost its end" if row.end is None else "is corrected"
            self._tell(Note("corrected", row.key, f"a booking of {row.key} {what}", row))

    def _paired(self, rows: list[Booking]) -> list[Booking]:
        """A row with only an end closes the last booking by the same hands, if that is open."""
        paired: list[Booking] = []
        for row in rows:
            is_clock_out = row.start is None and row.end is not None
            own = [
                index
                for index, other in enumerate(paired if is_clock_out else ())
                if other.has_times and by_same_hands(other, row, self._machines)
            ]
            if own and (last := paired[own[-1]]).is_open:
                self.interim[row.key] = last.made * row.has_counts
                paired[own[-1]] = _joined(row, replace(last, status=""))
            else:
                paired.append(row)
        return paired


def _is_only_held(row: Booking) -> bool:
    """Such a row pauses an open booking, but is no sign by itself that its step has begun."""
    return row.status == "paused" and row.good == 0 and not row.scrap and not row.has_times


def _cancel_out(row: Booking, other: Booking) -> bool:
    return (row.good or 0, row.scrap or 0) == (-(other.good or 0), -(other.scrap or 0))


def _turn(row: Booking) -> tuple[int, bool, int, str, str]:
    """A clock-out comes before a clock-in of the same instant, and a row of no time comes last."""
    times = (t for t in (row.start, row.end, row.day, row.as_of) if t is not None)
    if not row.has_times:
        return next(times, FOREVER), False, 0, "", ""
    end = FOREVER if row.end is None else row.end
    return next(times), row.start is not None, end, row.machine, row.who


def _joined(first: Booking, second: Booking) -> Booking:
    """What either says. Where both speak, `first` holds."""
    names = ("machine", "start", "end", "good", "scrap", "status", "who")
    blank = [name for name in names if getattr(first, name) in (None, "")]
    return replace(first, **{name: getattr(second, name) for name in blank})


def as_at(row: Booking, at: int) -> Booking | None:
    """The row as it would have read at an instant, or None if its work had not begun."""
    if row.latest is None or row.latest <= at:
        return row
    running = replace(row, end=None, day=None, good=None, scrap=None, status="")
    if row.start is not None:
        return running if row.start <= at else None
    if row.start_day is not None and row.start_day < at:
        return replace(running, day=row.start_day, status="running")
    return None
