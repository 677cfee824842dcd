"""The table `pins`."""

from typing import Literal

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.steps import step_named
from scheduler.model import Pin
from scheduler.model.problems import unknown


def pin(table: Table, row: Row, known: Known) -> Pin | None:
    """None for a row that pins nothing, or whose order has left."""
    record = as_written(table, row, known)
    if record and is_empty(record):
        table.warn(row, None, "this row pins nothing; give a machine, a start, not_before or next")
        return None
    return record


def as_written(table: Table, row: Row, known: Known) -> Pin | None:
    """A row's pin, which may be empty."""
    clock, parts, gone = known.clock, known.parts, known.gone
    order, step = table.name(row, "order"), table.name(row, "step")
    record = Pin(
        order,
        step_named(parts[order], step) if parts and order in parts else step,
        table.whole(row, "lot", None),
        table.name(row, "machine") if table.is_filled(row, "machine") else None,
        table.instant(row, "start", clock),
        table.instant(row, "not_before", clock),
        table.if_fitting(row, "next", cells.yes_or_no, False),
    )
    if order in gone and not (parts and order in parts):
        table.leave_out(row, "its order is closed")
    elif order and parts is not None and order not in parts:
        severity: Literal["warning", "error"] = "warning" if is_empty(record) else "error"
        table.report(row, "order", unknown("order", order, parts), severity)
    else:
        return record if order and step else None
    return None


def is_empty(pin: Pin) -> bool:
    """Whether it names an operation and says nothing of it."""
    return pin == Pin(pin.order, pin.step, pin.lot)


READERS: Readers = {"pins": pin}
