"""The open spells of each machine, alone and with its people, as tables."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from functools import lru_cache

import numpy as np

from scheduler.model import Clock, InputError, Shift, Shop
from scheduler.model.limits import MAX_SPELLS
from scheduler.search.kernel.arrays.layout import FAR, NEVER, SPELL, Array


class Calendars:
    """Numbers for the distinct calendars, where several must be open at once."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._named = {row.machine for row in shop.downtime}
        self._absent = {row.resource for row in shop.downtime}
        self._numbers: dict[tuple[frozenset[str], ...], int] = {}
        self._known: dict[tuple[str | None, tuple[str, ...]], int] = {}

    def number(self, machine: str | None, resources: tuple[str, ...] = ()) -> int:
        if (machine, resources) not in self._known:
            record = self._shop.machine[machine] if machine else None
            calendars = [self._shop.resource[name].calendar for name in resources]
            calendars.append(record.calendar if record else None)
            key = (
                frozenset(filter(None, calendars)),
                frozenset(self._named.intersection(record.names if record else ())),
                frozenset(self._absent.intersection(resources)),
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
        shifts = {name: _shifts(rows_of[name], shop.clock, first - 1, stop) for name in names}
        if sum(len(shifts[name]) for key in self._numbers for name in key[0]) > MAX_SPELLS:
            raise InputError(
                f"{len(self._numbers):,} calendars with their own downtime, over the years that "
                f"this plan takes, pass the limit of {MAX_SPELLS:,} working spells; check the "
                "times and the release dates"
            )
        for calendars, machines, absent in self._numbers:
            rows = (d for d in shop.downtime if d.machine in machines or d.resource in absent)
            down = [(-NEVER, since), *((row.start, row.end) for row in rows)]
            tables.append(
                _less([np.array([[since, NEVER]]), *(shifts[c] for c in calendars)], down)
            )
        return tables


def _is_worked(shift: Shift, ordinal: int) -> bool:
    if shift.last_day is not None and ordinal > shift.last_day:
        return False
    if shift.first_day is None:
        return True
    return ordinal >= shift.first_day and (ordinal - shift.first_day) % (7 * shift.every_weeks) < 7


@lru_cache(maxsize=64)
def _shifts(rows: tuple[Shift, ...], clock: Clock, first_day: int, stop_day: int) -> Array:
    """The replans of a simulated run ask for the same again and again."""
    spells = []
    for ordinal in range(first_day, stop_day):
        midnight = datetime.combine(datetime.fromordinal(ordinal), time())
        for shift in rows:
            if midnight.weekday() in shift.days and _is_worked(shift, ordinal):
                opens = midnight + timedelta(milliseconds=shift.start)
                closes = midnight + timedelta(milliseconds=shift.end)
                if closes <= opens:
                    closes += timedelta(days=1)
                spells.append((clock.instant(opens), clock.instant(closes)))
    table = np.array(spells, np.int64).reshape(-1, 2)
    return table[table[:, 0] < table[:, 1]]


def _less(calendars: Sequence[Array], downtime: Sequence[tuple[int, int]]) -> Array:
    """The time that is in some shift of every calendar, and in no downtime."""
    down = np.array(downtime, np.int64)
    edges = np.unique(np.concatenate([*calendars, down]))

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
