"""A routing row's time a piece and setup a lot, from a time for some pieces, a lot, or a rate."""

import re
from typing import Any, Literal

from fmsim.reading.tables.headings import Unit, unit_of
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import CELL_WORDS, plain
from scheduler.model import WHOLE_LOT, Clock
from scheduler.model.limits import MAX_DURATION

# Times are whole milliseconds. Rounding that changes one by more than this share is pointed out.
_ROUNDING = 0.005
# With one of these, a step needs no run time.
_INSTEAD = ("setup", "wait")
_WITH_UNIT = re.compile(r"([\d.,]+)\s*(\D*(?:[a-zA-Z]\s*/|/\s*\D|\bper\b|\bea(?:ch)?\b).*)")


def run_time(table: Table, row: Row, clock: Clock) -> tuple[int, int, int | None]:
    """The time, the setup, and the pieces that a cycle makes."""
    cycle = table.if_fitting(
        row, "pieces_per_cycle", lambda c: cells.count(c, table.whole_marks), None
    )
    setup = table.duration(row, "setup", clock, 0) if "setup" in table.columns else 0
    if table.cell(row, "time") in ("", "-") and any(table.is_filled(row, c) for c in _INSTEAD):
        return 0, setup, None
    amount, own = _with_unit(table.cell(row, "time"))
    unit = own or table.unit("time")
    if unit.is_rate:
        exact = table.read(row, "time", lambda _: _per_piece(amount, table, unit.time or "h"), 0.0)
    else:
        if own:
            size = own.time or table.unit("time").time or clock.unit
            exact = table.read(row, "time", lambda _: cells.duration(amount, size, table.marks), 0)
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
        table.warn(row, "time", message)
    return min(MAX_DURATION, max(round(exact), exact > 0)), setup, cycle


def _with_unit(cell: Any) -> tuple[Any, Unit | None]:
    """A cell such as `40 pcs/h` or `2h per lot` as its number and its unit."""
    parts = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    unit = parts and unit_of(re.sub(r"^(/|per\b)", "pcs/", parts[2]), "duration")
    return (parts[1], unit) if parts and unit and unit.per else (cell, None)


def _per_piece(cell: Any, table: Table, unit: str) -> float:
    rate = float(cells.number(cell, table.marks))
    if not 1e-9 < rate < 1e18:
        raise ValueError(f"a rate must be more than 0, but this is {cells.text(cell)}")
    return cells.duration(1, unit) / rate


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
