"""A routing row's time a piece and setup a lot, from a time for some pieces, a lot, or a rate."""

import re
from typing import Any, Literal

from fmsim.reading.tables.headings import unit_of
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import CELL_WORDS, plain
from scheduler.model import UNITS, WHOLE_LOT, Clock
from scheduler.model.limits import MAX_DURATION

# Times are whole milliseconds. Rounding that changes one by more than this share is pointed out.
_ROUNDING = 0.005


def run_time(table: Table, row: Row, clock: Clock) -> tuple[int, int, int | None]:
    """The time, the setup, and the pieces that a cycle makes."""
    cycle = table.if_fitting(
        row, "pieces_per_cycle", lambda c: cells.count(c, table.whole_marks), None
    )
    setup = table.duration(row, "setup", clock, 0) if "setup" in table.columns else 0
    unit = table.unit("time")
    if table.cell(row, "time") in ("", "-") and table.is_filled(row, "setup"):
        return 0, setup, None
    if unit.is_rate:
        exact = table.read(row, "time", lambda c: _per_piece(c, table, unit.time or "h"), 0.0)
    else:
        exact = table.duration(row, "time", clock, 0)
        per = _per(table, row) if "per" in table.columns or "fixed" in table.columns else None
        if per is None and unit.per is None:
            return exact, setup, cycle
        if None not in (per, unit.per) and per != unit.per:
            table.report(row, "per", f"the heading says {unit}, and this says otherwise")
        if (pieces := per or unit.per or 1) == "lot":
            if cycle:
                table.report(
                    row, "pieces_per_cycle", "a time is for a cycle or for the lot, not both"
                )
            return int(exact), setup, WHOLE_LOT
        exact /= float(pieces)
    if cycle and (unit.is_rate or pieces != 1):
        exact *= cycle
    if abs(round(exact) - exact) > _ROUNDING * exact:
        message = f"comes to {exact:.3g} ms a piece, which is rounded; count pieces in thousands"
        table.warn_once(row, "time", "rounded", message)
    return min(MAX_DURATION, max(round(exact), exact > 0)), setup, cycle


def _per_piece(cell: Any, table: Table, unit: str) -> float:
    rate = float(cells.number(cell, table.marks))
    if not 1e-9 < rate < 1e18:
        raise ValueError(f"a rate must be more than 0, but this is {cells.text(cell)}")
    return UNITS[unit] / rate


def _per(table: Table, row: Row) -> float | Literal["lot"] | None:
    def parse(cell: Any) -> float | Literal["lot"]:
        written = re.sub(r"(?i)^(per|pro|par|por|je|/)\s*", "", cells.text(cell))
        if cells.is_amount(cell) and not re.search(r"[^\W\d_]", written):
            per: float | Literal["lot"] | None = cells.quantity(
                cell, table.marks, table.whole_marks
            )
        else:
            per = (unit_of(f"per {written}", "duration") or table.unit("")).per
        if per is None or (per != "lot" and per <= 0):
            raise ValueError(f"'{written}' does not say what the time is for; write 100, or lot")
        return per

    if plain(cells.text(table.cell(row, "fixed"))) in CELL_WORDS["yes"]:
        return "lot"
    # ERPNext writes 0 for a batch size that was never set.
    is_unset = "fixed" in table.columns and cells.text(table.cell(row, "per")) == "0"
    return None if is_unset else table.read(row, "per", parse, None)
