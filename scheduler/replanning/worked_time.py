"""How much of a booking's time was work, given that people also work outside the calendar."""

from scheduler.hours import WorkingHours
from scheduler.model import HOUR

# A booking that began outside working hours and is still open has had at most a shift there.
_LONGEST_SHIFT = 8 * HOUR


def booked_time(hours: WorkingHours, start: int, end: int) -> int:
    """All its time, but for the nights, breaks and downtime that it spans from end to end.

    So an early start, an evening of overtime and a Sunday count, and a job that stays booked
    overnight has not run through the night.
    """
    spells = list(hours.spells(start - 1, end + 1))
    first, last = (spells[0][0], spells[-1][1]) if spells else (end, end)
    return max(0, first - start) + hours.worked(start, end) + max(0, end - last)


def running_time(hours: WorkingHours, start: int, at: int) -> int:
    """The same for a booking with no end yet, of which only the start is known to be work."""
    is_early = hours.next_open(start - 1) >= start
    early = min(hours.next_open(start), at) - start if is_early else 0
    return min(early, _LONGEST_SHIFT) + hours.worked(start, at)
