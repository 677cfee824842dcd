"""A clock's log, with a row for each scan, as bookings with a start and an end."""

from contextlib import suppress
from typing import Any

from fmsim.reading.tables.layouts.clocks import joined
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import EVENTS, plain
from scheduler.model import Clock

_STATUS = {"begins": "running", "leaves": "", "pauses": "paused", "finishes": "finished"}


def scans(sheet: Sheet) -> None:
    claims = sheet.claims()
    if not claims.keys().isdisjoint(("start", "end", "start_date", "end_date")):
        # Beside a start, a column `Time` says how long it took, if anything.
        for index in claims.get("timestamp", ()):
            if sheet.content(index) == "numbers" and not claims.keys() & {"end", "duration"}:
                sheet.decide(index, "duration")
            else:
                sheet.decided[sheet.headings[index]] = None
        for index in claims.get("event", ()):
            sheet.decided[sheet.headings[index]] = None
        return
    stamp, day = sheet.index("timestamp"), sheet.index("date")
    event = _events(sheet)
    if stamp is None and event is not None and day is not None:
        stamp, day = day, None
    if stamp is None:
        return
    for row in sheet.rows if day is not None and sheet.content(stamp) == "times" else ():
        row.cells[stamp] = joined(row.cells[day or 0], row.cells[stamp])
    if event is None:
        sheet.decide(stamp, "end")
    else:
        _pair(sheet, stamp, event)


def _events(sheet: Sheet) -> int | None:
    claims = sheet.claims()
    if "event" in claims:
        return claims["event"][0]
    for index in (*claims.get("status", ()), *sheet.unknown()):
        said = {EVENTS.get(plain(value)) for value in sheet.values(index)}
        if "begins" in said and None not in said:
            return index
    return None


def _pair(sheet: Sheet, stamp: int, event: int) -> None:
    """A scan that ends work closes the last that began it, in the same hands or else in any."""
    claims = sheet.claims()
    job, hands = (
        [claims[column][0] for column in columns if column in claims]
        for columns in (("order", "line", "lot", "step"), ("machine", "resources"))
    )
    said = {row.number: EVENTS.get(plain(cells.text(row.cells[event]))) for row in sheet.rows}
    tells_ends = "finishes" in said.values()
    begun: dict[tuple[str, ...], list[Row]] = {}
    stints: list[tuple[Row, Any, Any, str]] = []
    for row in _in_time_order(sheet, stamp):
        open_rows = begun.setdefault(tuple(cells.text(row.cells[n]) for n in job), [])
        same = [r for r in open_rows if all(r.cells[n] == row.cells[n] for n in hands)]
        kind, written = said[row.number], cells.text(row.cells[event])
        if kind is None:
            message = f"'{written}' is no known event; write start, pause, resume or finish"
            sheet.tell(row.number, sheet.headings[event], message, "error")
        elif kind == "begins":
            open_rows += [row] * (not same)
        else:
            first = next(reversed(same or open_rows), None)
            if first:
                open_rows.remove(first)
                for index in (n for n in hands if not cells.text(row.cells[n])):
                    row.cells[index] = first.cells[index]
            status = "paused" if kind == "leaves" and tells_ends else _STATUS[kind]
            if not status and "good" not in claims and "status" not in claims:
                message = f"'{written}' is taken to finish the step; if it goes on, write pause"
                sheet.tell(row.number, sheet.headings[event], message)
            stints.append((row, first.cells[stamp] if first else "", row.cells[stamp], status))
    stints += ((row, row.cells[stamp], "", "running") for own in begun.values() for row in own)
    sheet.use_up([stamp, event], "starts and ends")
    sheet.rows = [row._replace(heading=sheet.headings[stamp]) for row, *_ in stints]
    sheet.add_column("start", (stint[1] for stint in stints))
    sheet.add_column("end", (stint[2] for stint in stints))
    if sheet.index("status") is None:
        sheet.add_column("status", (stint[3] for stint in stints))
    sheet.reshaped.append("each scan that begins work is paired with the next that ends it")


def _in_time_order(sheet: Sheet, stamp: int) -> list[Row]:
    """Logs often have the newest first. A time that cannot be read is reported later."""
    with suppress(ValueError):
        day_first = dates.day_first(row.cells[stamp] for row in sheet.rows) is not False
        clock = Clock(sheet.content(stamp) == "dates", timezone="UTC")
        return sorted(
            sheet.rows, key=lambda row: dates.instant(row.cells[stamp], clock, day_first=day_first)
        )
    return sheet.rows
