"""How a shop's tables were read, in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from fmsim.analysis.wording import counted
from fmsim.cli import terminal
from fmsim.reading.tables.account import TableRead
from fmsim.reading.tables.headings import IGNORE
from fmsim.writing.account import rows_taken, unit_read
from scheduler.model import Shop

_ROWS_NAMED, _STATUSES_NAMED = 4, 30


def tables(read_tables: Sequence[TableRead], shop: Shop | None) -> None:
    for read in (read for read in read_tables if read.sheet.rows or read.sheet.left_out):
        sheet, origin = read.sheet, read.sheet.origin
        where = f"sheet {origin.sheet}" if origin.sheet else Path(origin.file).name
        terminal.heading(f"{read.table}, from {where}: {counted(rows_taken(read), 'row')} taken")
        as_they_are, lines = [], []
        for heading in read.headings:
            unit = unit_read(read, heading, shop)
            if heading.column in (heading.heading, heading.heading[1:-1]) and not unit:
                as_they_are.append(heading.column or "")
            elif heading.column in (None, IGNORE):
                unused = "not planned with, but exported" if read.table == "orders" else "not used"
                lines.append((heading.heading, heading.how or unused))
            else:
                lines.append((heading.heading, ", ".join(filter(None, (heading.column, unit)))))
        if as_they_are:
            terminal.say(f"  {', '.join(as_they_are)}")
        if lines:
            terminal.pairs([(f"  {heading[:30]}", f"-> {meant}") for heading, meant in lines])
        for how in sheet.reshaped:
            terminal.say(f"  Layout: {how}")
        for (written, meaning), own in list(sheet.statuses.items())[:_STATUSES_NAMED]:
            terminal.say(f"  Status {written}: {counted(len(own), 'row')}, {meaning}")
        for why, rows in sheet.left_out.items():
            listed = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", …" * (len(rows) > _ROWS_NAMED)
            terminal.say(f"  Left out: {counted(len(rows), 'row')} ({listed}): {why}")
