"""The tables `bom`, `stock` and `receipts`."""

import re
from functools import lru_cache
from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.steps import step_named
from fmsim.reading.values.vocabulary import MEASURE, RECEIPT_STATUS, plain
from scheduler.model import HOUR, BomLine, Receipt, Stock
from scheduler.model.problems import unknown

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?")
_IN_HEADING = re.compile(r"[(\[]([^\W\d_]+)[)\]]")
# SAP and Odoo keep lead times in days, and their headings do not say so.
_IN_DAYS = ("plifz", "planneddeliv", "pldeliv", "planlieferzeit", "deliveryleadtime")
_SHORTEST_LIKELY = 2 * HOUR


@lru_cache(maxsize=256)
def _measure(written: str) -> str:
    return MEASURE.get(plain(written), written.casefold())


def _amount(table: Table, row: Row, column: str, default: float) -> tuple[float, str]:
    """With its unit, which may stand in the cell, in a column, or in the heading."""
    unit = table.name(row, "unit") if table.is_filled(row, "unit") else ""
    if not table.is_filled(row, column):
        return table.quantity(
            row, column, default
        ) if column in table.required else default, _measure(unit)
    if found := _WITH_UNIT.fullmatch(cells.text(table.cell(row, column))):
        number, own = found.groups()

        def parse(_: Any) -> float:
            if unit and _measure(own) != _measure(unit):
                raise ValueError(f"is in {own}, but the row's unit is {unit}")
            return cells.quantity(number, table.marks, table.whole_marks)

        return table.read(row, column, parse, default), _measure(own)
    aside = None if unit else _IN_HEADING.search(table.heading(column))
    unit = aside[1] if aside and plain(aside[1]) in MEASURE.keys() - {"item", "items"} else unit
    return table.quantity(row, column, default), _measure(unit)


def _bom(table: Table, row: Row, known: Known) -> BomLine | None:
    part, item = table.name(row, "part"), table.name(row, "item")
    quantity, unit = _amount(table, row, "quantity", 1)
    if "quantity" in table.columns and not table.is_filled(row, "quantity"):
        table.warn(row, "quantity", "is blank, so it is 1")
    if "per" in table.columns and (per := table.quantity(row, "per", 1)) != 1:
        if per <= 0:
            table.report(row, "per", "must be above 0")
        quantity /= max(per, 1e-6)
    step = table.name(row, "step") if table.is_filled(row, "step") else None
    if step and known.catalogue and (routing := known.catalogue.get(part)):
        step = step_named(routing, step)
        if step not in routing.step and not any(letter.isdigit() for letter in step):
            message = f"'{step}' is no step's number, so such items are taken at the first step"
            table.warn(row, "step", message)
            step = None
    return BomLine(part, item, quantity, step, unit) if part and item else None


def _stock(table: Table, row: Row, known: Known) -> Stock | None:
    item, (on_hand, unit) = table.name(row, "item"), _amount(table, row, "on_hand", 0)
    lead_time = _lead_time(table, row, known) if table.is_filled(row, "lead_time") else None
    variation = table.share(row, "variation", None) if "variation" in table.columns else None
    return Stock(item, on_hand, lead_time, unit, variation) if item else None


def _lead_time(table: Table, row: Row, known: Known) -> int | None:
    unit = table.unit("lead_time").time
    unit = unit or ("d" if plain(table.heading("lead_time")).startswith(_IN_DAYS) else None)
    written = cells.text(table.cell(row, "lead_time"))
    ticks = table.read(
        row, "lead_time", lambda c: cells.duration(c, unit or known.clock.unit, table.marks), None
    )
    if (
        ticks
        and known.clock.dated
        and not unit
        and written.isdecimal()
        and ticks <= _SHORTEST_LIKELY
    ):
        message = f"'{written}' is read as {known.clock.span(ticks)}; for days, write {written}d"
        table.warn(row, "lead_time", f"{message} or the heading lead_time (d)")
    return ticks


def _receipt(table: Table, row: Row, known: Known) -> Receipt | None:
    otherwise = "and such receipts are expected; write closed to leave one out"
    if table.status(row, RECEIPT_STATUS, otherwise) in ("closed", "cancelled"):
        table.leave_out(row, f"its status is {table.name(row, 'status')}")
        return None
    item, (quantity, unit) = table.name(row, "item"), _amount(table, row, "quantity", 0)
    if table.is_filled(row, "open"):
        quantity = table.quantity(row, "open", 0)
    elif table.is_filled(row, "received"):
        quantity = max(0, cells.rounded(quantity - table.quantity(row, "received", 0)))
    if not quantity:
        table.leave_out(row, "nothing is left to come")
        return None
    date = table.instant(row, "date", known.clock, end_of_day=True)
    order = _reserved_for(table, row, known)
    if not item or date is None or order in known.gone:
        return None
    return Receipt(item, quantity, date, order, unit, table.share(row, "variation", None))


def _reserved_for(table: Table, row: Row, known: Known) -> str | None:
    if not table.is_filled(row, "order"):
        return None
    order, orders = table.name(row, "order"), known.parts
    if order in known.gone:
        table.leave_out(row, "its order is closed")
    elif orders is not None and order not in orders:
        names = (table.name(other, "order") for other in table.rows)
        if not any(name in orders or name in known.gone for name in names):
            message = "names none of the shop's orders, so each receipt is for whoever needs it"
            table.warn(None, "order", message)
            table.ignore([table.heading("order")])
            return None
        message = f"no other order may have this receipt: {unknown('order', order, orders)}"
        table.warn(row, "order", message)
    return order


def _for_sale(table: Table, row: Row, known: Known) -> bool:
    return table.if_fitting(row, "for_sale", cells.yes_or_no, False)


READERS: Readers = {
    "bom": _bom,
    "stock": _stock,
    "receipts": _receipt,
    "orders.for_sale": _for_sale,
}
