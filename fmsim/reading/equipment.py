"""The tables about machines: machines, shifts, downtime, changeovers, transport and resources.

Each function reads one row, and gives None if the row is too broken to check any further.
"""

from functools import lru_cache

from fmsim.reading import cells, weekdays
from fmsim.reading.sheets import Row
from fmsim.reading.tables import Table
from scheduler.model import (
    ANY,
    DAY,
    MINUTE,
    SECOND,
    Changeover,
    Clock,
    Downtime,
    Machine,
    Resource,
    Shift,
    Transport,
)


def machine(table: Table, row: Row, clock: Clock) -> Machine | None:
    record = Machine(
        name=table.name(row, "machine"),
        group=table.name(row, "group") or None,
        calendar=table.name(row, "calendar") or None,
        mtbf=table.duration(row, "mtbf", clock, None),
        mttr=table.duration(row, "mttr", clock, None),
    )
    return record if record.name else None


@lru_cache(maxsize=1)
def _languages(table: Table) -> tuple[str, ...]:
    return tuple(weekdays.languages_of(cells.text(table.cell(row, "days")) for row in table.rows))


def shift(table: Table, row: Row, _: Clock) -> Shift | None:
    days: tuple[int, ...] = table.read(
        row, "days", lambda cell: cells.weekdays(cell, _languages(table)), (0,)
    )
    start, end = (table.read(row, side, cells.time_of_day, 0) for side in ("start", "end"))
    # A program that cannot say 17:00 for the end of a shift says 16:59:59.
    end += SECOND * (end % MINUTE == 59 * SECOND)
    if start == DAY:
        days, start = tuple((day + 1) % 7 for day in days), 0
    return Shift(table.name(row, "calendar"), days, start, end)


def downtime(table: Table, row: Row, clock: Clock) -> Downtime | None:
    start, length = table.instant(row, "start", clock), table.duration(row, "duration", clock, None)
    if start is not None and length is not None and not table.is_filled(row, "end"):
        end: int | None = start + length
    else:
        end = table.instant(row, "end", clock, True)
    named = (r for r in table.rows if r.number < row.number and table.is_filled(r, "machine"))
    if not table.is_filled(row, "machine") and "machine" in table.columns and any(named):
        message = "is blank, which stops every machine; write * if that is meant"
        table.warn_once(row, "machine", "blank", message)
    if start is None or end is None:
        return None
    return Downtime(table.name(row, "machine") or ANY, start, end, table.name(row, "reason"))


def changeover(table: Table, row: Row, clock: Clock) -> Changeover | None:
    before, after = table.name(row, "from"), table.name(row, "to")
    time = table.duration(row, "time", clock, 0)
    machine = table.name(row, "machine") or ANY
    return Changeover(machine, before, after, time) if before and after else None


def transport(table: Table, row: Row, clock: Clock) -> Transport | None:
    origin, destination = table.name(row, "from"), table.name(row, "to")
    time = table.duration(row, "time", clock, 0)
    return Transport(origin, destination, time) if origin and destination else None


def resource(table: Table, row: Row, _: Clock) -> Resource | None:
    meanings = {"step": "operation perstep", "lot": "perlot"}
    held = table.read(row, "held", lambda cell: cells.choice(cell, meanings), "step")
    name, count = table.name(row, "resource"), table.whole(row, "count", 1)
    return Resource(name, count, "lot" if held == "lot" else "step") if name else None
