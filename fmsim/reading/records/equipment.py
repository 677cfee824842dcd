"""The tables about machines: machines, shifts and downtime.

Each function reads one row, and gives None if the row is too broken to check any further.
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

from fmsim.reading.rules.reader import Known
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells, dates, weekdays
from fmsim.reading.values.vocabulary import WEEKDAYS
from scheduler.model import (
    ANY,
    DAY,
    MINUTE,
    SECOND,
    Clock,
    Downtime,
    Machine,
    Shift,
)

_DATE_RANGE = re.compile(
    r"\s+(?:[-–—]|to|bis|au|al)\s+|\s*(?:[–—]|\.\.)\s*|(?<=\d)[-/](?=\d{4}-\d\d-\d\d)"
)


def machine(table: Table, row: Row, known: Known) -> Machine | None:
    """A machine, without the fields that rules add."""
    clock = known.clock
    record = Machine(
        name=table.name(row, "machine"),
        group=table.name(row, "group") or None,
        calendar=table.name(row, "calendar") or None,
        mtbf=table.duration(row, "mtbf", clock, None),
        mttr=table.duration(row, "mttr", clock, None),
        efficiency=table.if_fitting(row, "efficiency", lambda cell: _efficiency(cell, table), 1.0),
    )
    return record if record.name else None


def _efficiency(cell: Any, table: Table) -> float:
    share = cells.share(cell, table.marks)
    # No machine is ten times as fast as its routings say.
    is_percent = share > (2 if table.unit("efficiency").style == "%" else 10)
    share /= 100 if is_percent and "%" not in cells.text(cell) else 1
    if not 0.01 <= share <= 10:
        raise ValueError(f"'{cells.text(cell)}' is no efficiency; write 75% or 0.75")
    return share


@lru_cache(maxsize=1)
def _languages(table: Table) -> tuple[str, ...]:
    written = (cells.text(table.cell(row, "days")) for row in table.rows)
    return tuple(weekdays.languages_of(text for text in written if not re.search(r"\d", text)))


def shift_days(
    cell: Any, clock: Clock, day_first: bool | None, languages: Sequence[str] = tuple(WEEKDAYS)
) -> tuple[tuple[int, ...], int | None, int | None]:
    """Days of the week, and for a date or a range of dates its first and last day."""
    ends = [cell] if dates.is_date(cell) else _DATE_RANGE.split(cells.text(cell))
    if len(ends) > 2 or not all(map(dates.is_date, ends)):
        return cells.weekdays(cell, languages), None, None
    day_first = dates.day_first(ends) if day_first is None else day_first
    days = [
        clock.moment(dates.instant(end, clock, day_first=day_first)).toordinal() for end in ends
    ]
    return tuple(range(7)), days[0], days[-1]


def shift(table: Table, row: Row, known: Known) -> Shift | None:
    """One stretch of a calendar's working day."""
    clock = known.clock

    def parse(cell: Any) -> tuple[tuple[int, ...], int | None, int | None]:
        return shift_days(cell, clock, table.day_first("days"), _languages(table))

    days, first, last = table.read(row, "days", parse, ((0,), None, None))
    limits = [table.instant(row, column, clock) for column in ("first_day", "last_day")]
    since, until = (None if t is None else clock.moment(t).toordinal() for t in limits)
    if first and (since or until):
        table.report(row, "days", "gives dates, so leave first_day and last_day blank")
    first, last = first or since, last or until
    start, end = (table.read(row, side, cells.time_of_day, 0) for side in ("start", "end"))
    if cells.may_be_afternoon(start, end, table.cell(row, "end")):
        table.warn(row, "end", cells.AT_NIGHT.format(cells.text(table.cell(row, "end"))))
    # A program that cannot say 17:00 for the end of a shift says 16:59:59.
    end += SECOND * (end % MINUTE == 59 * SECOND)
    if start == DAY:
        days, start = tuple((day + 1) % 7 for day in days), 0
        first, last = first and first + 1, last and last + 1
    every = table.whole(row, "every_weeks", 1)
    return Shift(table.name(row, "calendar"), days, start, end, first, last, every)


def downtime(
    table: Table, row: Row, known: Known, machines: Collection[str], resources: Collection[str]
) -> Downtime | None:
    """A machine's stop or a person's absence, told apart by the known names."""
    clock = known.clock
    start, length = table.instant(row, "start", clock), table.duration(row, "duration", clock, None)
    if start is not None and length is not None and not table.is_filled(row, "end"):
        end: int | None = start + length
    else:
        end = table.instant(row, "end", clock, True)
    named = (r for r in table.rows if r.number < row.number and table.is_filled(r, "machine"))
    absent = table.name(row, "resource") if table.is_filled(row, "resource") else ""
    has_subjects = "machine" in table.columns and any(named)
    if "resource" in table.columns and not has_subjects:
        has_subjects = any(table.is_filled(r, "resource") for r in table.rows)
    if not (table.is_filled(row, "machine") or absent) and has_subjects:
        message = "is blank, which stops every machine; write * if that is meant"
        table.warn(row, "machine", message)
    if start is None or end is None:
        return None
    machine, reason = table.name(row, "machine"), table.name(row, "reason")
    if absent in resources:
        if machine.strip("-"):
            table.warn(row, "machine", f"stays open, since this row is an absence of {absent}")
        return Downtime("", start, end, reason, absent)
    if absent and machine:
        table.warn(row, "resource", f"'{absent}' is no resource of the shop, and is not used")
    elif absent and absent not in machines:
        return Downtime("", start, end, reason, absent)
    # Many programs call a machine a resource.
    return Downtime(machine or absent or ANY, start, end, reason)
