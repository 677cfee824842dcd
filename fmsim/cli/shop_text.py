"""How a shop's tables were read, and its totals: in the terminal and as JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fmsim.analysis.totals import totals
from fmsim.analysis.under_way import floor_facts
from fmsim.analysis.wording import amount, counted
from fmsim.cli import terminal
from fmsim.reading.tables.account import HeadingRead, TableRead
from fmsim.reading.tables.headings import IGNORE
from fmsim.writing.json_forms import held_json
from scheduler.model import HOUR, Progress, Shop
from scheduler.model.rules import SHOP_RULES

_ROWS_NAMED = 4


def _unit(read: TableRead, heading: HeadingRead, shop: Shop | None) -> str:
    """With what the heading leaves to the defaults."""
    if read.sheet.layout.columns.get(heading.column or "") != "duration" or shop is None:
        return heading.unit
    unit = heading.unit
    unit = f"{shop.clock.unit} {unit}".strip() if unit[:4] in ("", "per ") else unit
    if read.table == "routings" and " per " not in unit:
        has_per = any(other.column == "per" for other in read.headings)
        unit += " per lot" if heading.column == "setup" else " per piece" * (not has_per)
    return unit


def _taken(read: TableRead) -> int:
    left_out = {number for rows in read.sheet.left_out.values() for number in rows}
    return len({row.number for row in read.sheet.rows} - left_out)


def tables_json(tables: Sequence[TableRead], shop: Shop | None) -> list[dict[str, Any]]:
    return [
        {
            "table": read.table,
            "file": read.sheet.origin.file,
            "sheet": read.sheet.origin.sheet,
            "rows": _taken(read),
            "left_out": dict(read.sheet.left_out),
            "reshaped": read.sheet.reshaped,
            "columns": [
                {"heading": h.heading, "column": h.column, "unit": _unit(read, h, shop) or None}
                for h in read.headings
            ],
        }
        for read in tables
    ]


def totals_json(shop: Shop, past: Progress | None) -> dict[str, Any]:
    found = totals(shop, past)
    ends = (order and order.due_text(shop.clock) for order in (found.first_due, found.last_due))
    hours = round(found.work / HOUR, 6)
    return {"pieces": found.pieces, "hours": hours, "held": held_json(shop)} | dict(
        zip(("first_due", "last_due"), ends, strict=True)
    )


def tables(read_tables: Sequence[TableRead], shop: Shop | None) -> None:
    for read in (read for read in read_tables if read.sheet.rows or read.sheet.left_out):
        sheet, origin = read.sheet, read.sheet.origin
        where = f"sheet {origin.sheet}" if origin.sheet else Path(origin.file).name
        terminal.heading(f"{read.table}, from {where}: {counted(_taken(read), 'row')} taken")
        as_they_are, lines = [], []
        for heading in read.headings:
            unit = _unit(read, heading, shop)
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
        for why, rows in sheet.left_out.items():
            listed = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", …" * (len(rows) > _ROWS_NAMED)
            terminal.say(f"  Left out: {counted(len(rows), 'row')} ({listed}): {why}")


def summary(shop: Shop, past: Progress | None) -> None:
    found, clock = totals(shop, past), shop.clock
    sizes = {"machine": shop.machines, "part": shop.parts, "operation": shop.operations}
    start = (
        f"{clock.when(clock.start)} {clock.timezone or ''}" if clock.dated else "undated, from 0"
    )
    due = "no order has a due date"
    if found.first_due and found.last_due:
        due = f"from {found.first_due.due_text(clock)} to {found.last_due.due_text(clock)}"
        due += f"; {counted(found.not_due, 'order')} without" * bool(found.not_due)
    proposed = sum(order.is_proposed for order in shop.orders)
    own = f"; {proposed:,} proposed, for missing parts" * bool(proposed)
    rules = (rule for rule in SHOP_RULES if rule.name in shop.rules)
    idle = ", ".join(found.idle_machines[:10]) + ", …" * (len(found.idle_machines) > 10)
    terminal.pairs(
        [
            ("Orders", f"{len(shop.orders):,}, of {found.pieces:,} pieces in all{own}"),
            *floor_facts(shop, past),
            ("Work", f"{amount(found.work / HOUR)} h, on the quickest machines"),
            ("Due", due),
            ("Size", ", ".join(counted(len(items), noun) for noun, items in sizes.items())),
            *[("No work for", idle)] * bool(idle),
            *((rule.name.capitalize(), rule.summary(shop)) for rule in rules if rule.summary(shop)),
            ("Start", start),
            ("Time unit", clock.unit),
            ("Objective", shop.goal),
        ]
    )
