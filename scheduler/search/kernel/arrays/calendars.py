"""The open spells of each machine, alone and with its people, as tables."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain

import numpy as np

from scheduler.model import DAY, Clock, InputError, Shift, Shop
from scheduler.model.limits import MAX_SPELLS
from scheduler.search.kernel.arrays.layout import FAR, NEVER, SPELL, Array


class Calendars:
    """Numbers for the distinct calendars, where several must be open at once."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._named: dict[str | None, list[tuple[int, int]]] = {}
        self._absent: dict[str | None, list[tuple[int, int]]] = {}
        for row in shop.downtime:
            self._named.setdefault(row.machine, []).append((row.start, row.end))
            self._absent.setdefault(row.resource, []).append((row.start, row.end))
        self._numbers: dict[tuple[frozenset[str], ...], int] = {}
        self._known: dict[tuple[str | None, tuple[str, ...]], int] = {}

    def number(self, machine: str | None, resources: tuple[str, ...] = ()) -> int:
        if (machine, resources) not in self._known:
            record = self._shop.machine[machine] if machine else None
            calendars = [self._shop.resource[name].calendar for name in resources]
            calendars.append(record.calendar if record else None)
            key = (
                frozenset(filter(None, calendars)),
                frozenset(n for n in (record.names if record else ()) if n in self._named),
                frozenset(name for name in resources if name in self._absent),
            )
            self._known[machine, resources] = self._numbers.setdefault(key, len(self._numbers))
        return self._known[machine, resources]

    def spells(self, since: int, horizon: int) -> list[Array]:
        """Each as rows of (opens, closes) in ticks.

        Shifts are listed up to `horizon`. One without shifts ends on a spell that closes NEVER.
        """
        shop, tables = self._shop, []
        names = frozenset[str]().union(*(key[0] for key in self._numbers))
        rows_of = {name: tuple(s for s in shop.shifts if s.calendar == name) for name in names}
        first, stop = (shop.clock.moment(t).toordinal() if names else 0 for t in (since, horizon))
        days = np.arange(first - 1, stop)
        # They are counted before they are listed, so that too many are refused at once.
        counts = {n: sum(int(_is_worked(s, days).sum()) for s in rows_of[n]) for n in names}
        if sum(counts[name] for key in self._numbers for name in key[0]) > MAX_SPELLS:
            raise InputError(
                f"the shifts of {len(self._numbers):,} different calendars, over the years that "
                f"this plan takes, pass the limit of {MAX_SPELLS:,} working spells; check the "
                "shifts, the times and the release dates"
            )
        shifts = {name: _shifts(rows_of[name], shop.clock, first - 1, stop) for name in names}
        for calendars, machines, absent in self._numbers:
            rows = chain(*(self._named[n] for n in machines), *(self._absent[n] for n in absent))
            down = [(-NEVER, since), *rows]
            tables.append(
                _less([np.array([[since, NEVER]]), *(shifts[c] for c in calendars)], down)
            )
        return tables


def _is_worked(shift: Shift, days: Array) -> Array:
    """For each of these ordinals of dates. The first of all was a Monday."""
    is_worked = np.isin(np.arange(7), shift.days)[(days - 1) % 7]
    if shift.last_day is not None:
        is_worked &= days <= shift.last_day
    if shift.first_day is not None:
        since = days - shift.first_day
        is_worked &= (since >= 0) & (since % (7 * shift.every_weeks) < 7)
    return np.asarray(is_worked)


@lru_cache(maxsize=64)
def _shifts(rows: tuple[Shift, ...], clock: Clock, first_day: int, stop_day: int) -> Array:
    """The replans of a simulated run ask for the same again and again."""
    days = np.arange(first_day, stop_day)
    walls = [datetime.fromordinal(day) for day in range(first_day, stop_day + 2)]
    midnights = np.array(list(map(clock.instant, walls)), np.int64)
    is_even = np.diff(midnights) == DAY
    has_clock_change = ~(is_even[:-1] & is_even[1:])
    tables = [np.zeros((0, 2), np.int64)]
    for shift in rows:
        sides = [shift.start, shift.end + DAY * (shift.end <= shift.start)]
        worked = np.flatnonzero(_is_worked(shift, days))
        tables.append(midnights[worked, None] + sides)
        for row in np.flatnonzero(has_clock_change[worked]):
            on_wall = (walls[worked[row]] + timedelta(milliseconds=side) for side in sides)
            tables[-1][row] = list(map(clock.instant, on_wall))
    table = np.concatenate(tables)
    return np.asarray(table[table[:, 0] < table[:, 1]])


def _less(calendars: Sequence[Array], downtime: Sequence[tuple[int, int]]) -> Array:
    """The time that is in some shift of every calendar, and in no downtime."""
    down = np.array(downtime, np.int64)
    edges = np.sort(np.concatenate([*calendars, down]), axis=None)

    def covered(spans: Array) -> Array:
        begun, ended = (np.searchsorted(np.sort(side), edges, "right") for side in spans.T)
        return np.asarray(begun > ended)

    is_open = np.logical_and.reduce([*map(covered, calendars), ~covered(down)])
    return np.asarray(edges[np.diff(is_open, prepend=False)].reshape(-1, 2))


def spell_table(calendar: Array, origin: int, grain: int) -> Array:
    """A calendar in grains. Its last spell never closes, so no walk falls off the table."""
    rows = np.where(calendar == NEVER, NEVER, (calendar - origin) // grain)
    if not len(rows) or rows[-1, 1] != NEVER:
        rows = np.vstack([rows, [FAR, NEVER]])
    table = np.zeros(len(rows), SPELL)
    table["opens"], table["closes"] = rows.T
    table["closed_before"] = np.cumsum(rows[:, 0] - np.append(0, rows[:-1, 1]))
    table["per_grain"] = len(rows) / (1 + rows[rows < FAR].max(initial=0))
    # A little early, so that rounding can only err on the safe side.
    begins = np.arange(len(rows)) / table["per_grain"].astype(float) * (1 - 1e-6)
    table["ahead"] = np.searchsorted(rows[:, 1], begins, "left")
    return table
