"""Which rows count: doubles once, corrections in place of what they correct, none after `at`."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from scheduler.hours import FOREVER
from scheduler.model import Booking, OperationKey
from scheduler.replanning.past import Note

Tell = Callable[[Note], None]


def counting(bookings: Iterable[Booking], at: int, tell: Tell) -> dict[OperationKey, list[Booking]]:
    """Each operation's bookings as they stood at `at`, in the order of their times."""
    given: dict[OperationKey, dict[Booking, None]] = defaultdict(dict)
    for booking in bookings:
        rows = given[booking.key]
        if booking in rows and not booking.says_not_started:
            tell(Note("repeated", booking.key, f"{booking.key} is given again", booking))
        rows.setdefault(booking)
    found = {}
    for key, rows in given.items():
        merged = _paired(_corrected([row for row in rows if not row.says_not_started], tell))
        if known := [seen for row in merged if (seen := _as_of(row, at))]:
            found[key] = known
    return found


def _corrected(rows: list[Booking], tell: Tell) -> list[Booking]:
    timed: dict[tuple[int | None, int | None], Booking] = {}
    for row in (row for row in rows if row.has_times):
        name = (row.start, row.end if row.start is None else None)
        old = timed.get(name)
        if old and old.end is not None:
            what = "has lost its end" if row.end is None else "is corrected"
            tell(Note("corrected", row.key, f"a booking of {row.key} {what}", row))
        timed[name] = row
    ends = {row.end: name for name, row in timed.items() if row.start is not None}
    for name in [name for name in timed if name[0] is None and name[1] in ends]:
        whole = ends[name[1]]
        timed[whole] = _joined(timed[whole], timed.pop(name))
    # A clock-out comes before a clock-in of the same instant.
    ordered = sorted(timed.values(), key=lambda row: (_begin(row), row.start is not None))
    timeless = (row for row in rows if not row.has_times)
    return ordered + sorted(timeless, key=lambda row: FOREVER if row.day is None else row.day)


def _begin(row: Booking) -> int:
    return (row.end or 0) if row.start is None else row.start


def _joined(first: Booking, second: Booking) -> Booking:
    """What either says. Where both speak, `first` holds."""
    names = ("machine", "start", "end", "good", "scrap", "status", "who")
    blank = [name for name in names if getattr(first, name) in (None, "")]
    return replace(first, **{name: getattr(second, name) for name in blank})


def _paired(rows: list[Booking]) -> list[Booking]:
    """A row with only an end closes the row before it, if that has only a start."""
    paired: list[Booking] = []
    for row in rows:
        last = paired[-1] if paired else None
        if last and last.end is None and row.start is None and row.end is not None:
            paired[-1] = _joined(row, replace(last, status=""))
        else:
            paired.append(row)
    return paired


def _as_of(row: Booking, at: int) -> Booking | None:
    if row.latest is None or row.latest <= at:
        return row
    if row.start is None or row.start > at:
        return None
    return replace(row, end=None, good=None, scrap=None, status="")
