"""Each machine's open spells as a table."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

import numpy as np

from scheduler.model import InputError, Machine, Shop
from scheduler.model.limits import MAX_SPELLS
from scheduler.search.kernel.arrays.layout import FAR, NEVER, SPELL, Array


def open_spells(shop: Shop, since: int, horizon: int) -> tuple[list[Array], list[int]]:
    """The distinct calendars as rows of (opens, closes) in ticks, and each machine's among them.

    Shifts are listed up to `horizon`. A machine without shifts ends on a spell that closes NEVER.
    """
    named = {row.machine for row in shop.downtime}
    shifts: dict[str | None, Array] = {None: np.array([[since, NEVER]])}
    numbers: dict[tuple[str | None, ...], int] = {}
    calendars: list[Array] = []

    def key_of(machine: Machine) -> tuple[str | None, ...]:
        return (machine.calendar, *(name for name in machine.names if name in named))

    keys = set(map(key_of, shop.machines))

    def number(machine: Machine) -> int:
        key = key_of(machine)
        if key not in numbers:
            if machine.calendar not in shifts:
                shifts[machine.calendar] = _shifts(shop, machine.calendar, since, horizon)
            down = [(row.start, row.end) for row in shop.downtime if row.machine in key[1:]]
            numbers[key] = len(calendars)
            if len(keys) * len(shifts[machine.calendar]) > MAX_SPELLS:
                raise InputError(
                    f"{len(keys):,} calendars with their own downtime, over the years that this "
                    f"plan takes, pass the limit of {MAX_SPELLS:,} working spells; check the times "
                    "and the release dates"
                )
            calendars.append(_less(shifts[machine.calendar], [(-NEVER, since), *down]))
        return numbers[key]

    return calendars, [number(machine) for machine in shop.machines]


def _shifts(shop: Shop, calendar: str | None, since: int, horizon: int) -> Array:
    clock = shop.clock
    rows = [shift for shift in shop.shifts if shift.calendar == calendar]
    spells = []
    for ordinal in range(clock.moment(since).toordinal() - 1, clock.moment(horizon).toordinal()):
        midnight = datetime.combine(datetime.fromordinal(ordinal), time())
        for shift in rows:
            if midnight.weekday() in shift.days:
                opens = midnight + timedelta(milliseconds=shift.start)
                closes = midnight + timedelta(milliseconds=shift.end)
                if closes <= opens:
                    closes += timedelta(days=1)
                spells.append((clock.instant(opens), clock.instant(closes)))
    table = np.array(spells, np.int64).reshape(-1, 2)
    return table[table[:, 0] < table[:, 1]]


def _less(shifts: Array, downtime: Sequence[tuple[int, int]]) -> Array:
    """The time that is in some shift and in no downtime."""
    down = np.array(downtime, np.int64)
    edges = np.unique(np.concatenate([shifts.ravel(), down.ravel()]))

    def covered(spans: Array) -> Array:
        begun, ended = (np.searchsorted(np.sort(side), edges, "right") for side in spans.T)
        return np.asarray(begun > ended)

    is_open = covered(shifts) & ~covered(down)
    return edges[np.diff(is_open, prepend=False)].reshape(-1, 2)


def spell_table(calendar: Array, origin: int, grain: int) -> Array:
    """A calendar in grains. Its last spell never closes, so no walk falls off the table."""
    rows = np.where(calendar == NEVER, NEVER, (calendar - origin) // grain)
    if not len(rows) or rows[-1, 1] != NEVER:
        rows = np.vstack([rows, [FAR, NEVER]])
    table = np.zeros(len(rows), SPELL)
    table["opens"], table["closes"] = rows.T
    table["closed_before"] = np.cumsum(rows[:, 0] - np.append(0, rows[:-1, 1]))
    return table
