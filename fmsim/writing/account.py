"""What `check` finds: how a shop's tables were read, and its totals."""

from collections.abc import Sequence
from typing import Any

from fmsim.analysis.totals import totals
from fmsim.analysis.under_way import floor_facts
from fmsim.analysis.wording import amount, counted
from fmsim.reading.findings import FileError
from fmsim.reading.tables.account import HeadingRead, TableRead
from fmsim.writing.json_forms import held_json
from scheduler.model import HOUR, Progress, Shop
from scheduler.model.rules import SHOP_RULES


def unit_read(read: TableRead, heading: HeadingRead, shop: Shop | None) -> str:
    """With what the heading leaves to the defaults."""
    if read.sheet.layout.columns.get(heading.column or "") != "duration" or shop is None:
        return heading.unit
    unit = heading.unit
    unit = f"{shop.clock.unit} {unit}".strip() if unit[:4] in ("", "per ") else unit
    if read.table == "routings" and " per " not in unit:
        has_per = any(other.column == "per" for other in read.headings)
        unit += " per lot" if heading.column == "setup" else " per piece" * (not has_per)
    return unit


def rows_taken(read: TableRead) -> int:
    left_out = {number for rows in read.sheet.left_out.values() for number in rows}
    return len({row.number for row in read.sheet.rows} - left_out)


def _tables_json(tables: Sequence[TableRead], shop: Shop | None) -> list[dict[str, Any]]:
    return [
        {
            "table": read.table,
            "file": read.sheet.origin.file,
            "sheet": read.sheet.origin.sheet,
            "rows": rows_taken(read),
            "left_out": dict(read.sheet.left_out),
            "statuses": [
                {"status": written, "meaning": meaning, "rows": len(rows)}
                for (written, meaning), rows in read.sheet.statuses.items()
            ],
            "reshaped": read.sheet.reshaped,
            "columns": [
                {"heading": h.heading, "column": h.column, "unit": unit_read(read, h, shop) or None}
                for h in read.headings
            ],
        }
        for read in tables
    ]


def _totals_json(shop: Shop, past: Progress | None) -> dict[str, Any]:
    found = totals(shop, past)
    ends = (order and order.due_text(shop.clock) for order in (found.first_due, found.last_due))
    hours = round(found.work / HOUR, 6)
    return {"pieces": found.pieces, "hours": hours, "held": held_json(shop)} | dict(
        zip(("first_due", "last_due"), ends, strict=True)
    )


def checked_json(
    shop: Shop, past: Progress | None, tables: Sequence[TableRead], warnings: list[str]
) -> dict[str, Any]:
    """Of a shop that can be planned."""
    sizes = {n: len(getattr(shop, n)) for n in ("machines", "parts", "orders", "operations")}
    result = {"valid": True, "errors": [], "warnings": warnings, "name": shop.name} | sizes
    return result | _totals_json(shop, past) | {"tables": _tables_json(tables, shop)}


def refused_json(
    error: FileError, tables: Sequence[TableRead], warnings: list[str]
) -> dict[str, Any]:
    """Of a shop that cannot."""
    errors = [{k: v for k, v in f._asdict().items() if k != "severity"} for f in error.findings]
    result = {"valid": False, "errors": errors, "warnings": warnings}
    return result | {"tables": _tables_json(tables, None)}


def shop_facts(shop: Shop, past: Progress | None) -> list[tuple[str, str]]:
    """The labelled lines that sum a shop up."""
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
    return [
        ("Orders", f"{len(shop.orders):,}, of {found.pieces:,} pieces in all{own}"),
        *floor_facts(shop, past),
        ("Work", f"{amount(found.work / HOUR)} h, on the quickest machines"),
        ("Due", due),
        ("Size", ", ".join(counted(len(items), noun) for noun, items in sizes.items())),
        *[("No work for", idle)] * bool(idle),
        *(
            (rule.name.capitalize().replace("_", " "), rule.summary(shop))
            for rule in rules
            if rule.summary(shop)
        ),
        ("Start", start),
        ("Time unit", clock.unit),
        ("Objective", shop.goal),
    ]
