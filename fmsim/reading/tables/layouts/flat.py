"""One flat table, with an order, a step, a machine and a time in each row, as two tables."""

from collections.abc import Sequence
from dataclasses import replace

from fmsim.reading.files.given import Grid
from fmsim.reading.findings import Findings
from fmsim.reading.tables.headings import IGNORE, Meaning, meaning
from fmsim.reading.tables.layouts import routings, rows
from fmsim.reading.tables.sheets import Origin, Row, Sheet, fits, sheet_of
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import MAYBE, SHOP_TABLES, is_for_people
from scheduler.model import ColumnRule

_ROUTINGS, _ORDERS = SHOP_TABLES["routings"], SHOP_TABLES["orders"]
# These may differ from step to step, and then say nothing of the order.
_MAY_BE_THE_STEPS = ("status", "done", "open", "line")
_PROGRESS = ("status", "done")


def is_flat(grid: Grid, rules: Sequence[ColumnRule]) -> bool:
    """Whether one table holds both orders and routings."""
    return fits(_ORDERS, grid, rules, ["order"]) and fits(
        _ROUTINGS, grid, rules, ["machine", "time"]
    )


def split(
    origin: Origin, grid: Grid, rules: Sequence[ColumnRule], findings: Findings
) -> tuple[Sheet, Sheet]:
    """The routings and the orders. Orders of one part share it, if their steps are the same."""
    whole = sheet_of(origin, grid, _ROUTINGS, rules, findings)
    theirs = _order_columns(whole)
    order = theirs.pop("order")
    part = theirs.pop("part", None)
    for index in (n for n in whole.claims().get("part", ()) if n != order):
        whole.use_up([index], "the part")
    whole.decide(order, "part")
    rows.take_units_row(whole)
    routings.number_beside_name(whole)
    rows.drop_what_is_no_data(whole)
    below = [row for row in whole.rows if not cells.text(row.cells[order])]
    # Progress that is also given below an order's first row is each step's, and is not repeated.
    per_step = {
        theirs[c] for c in _PROGRESS if c in theirs and any(r.cells[theirs[c]] != "" for r in below)
    }
    followers = [n for n in (*theirs.values(), part) if n is not None and n not in per_step]
    step = whole.index("step")
    rows.fill_columns(whole, [order] if step is None else [order, step], followers)
    by_order: dict[str, list[Row]] = {}
    for row in whole.rows:
        by_order.setdefault(cells.text(row.cells[order]), []).append(row)
    loose = [n for n in whole.unknown() if n not in (*followers, *per_step, order)]
    ours = {n for n in {*theirs.values(), *loose} if _is_the_orders(whole, by_order, n, theirs)}
    if any(n not in ours for column in _PROGRESS for n in whole.claims().get(column, ())):
        # Beside a status for each step, the pieces done are each step's too.
        ours.discard(theirs.get("done", -1))
    columns = [order, *sorted(ours)]
    own = [n for n in range(len(whole.headings)) if n not in columns and n != part]
    names = _part_names(by_order, part, own, whole)

    def first(listed: list[Row], index: int) -> object:
        return next((row.cells[index] for row in listed if cells.text(row.cells[index])), "")

    orders = Sheet(
        origin, _ORDERS, rules, findings, whole.header_row, [whole.headings[n] for n in columns], []
    )
    orders.rows = [Row(r[0].number, [first(r, n) for n in columns]) for r in by_order.values()]
    heading = None if part is None else whole.headings[part]
    orders.add_column("part", names.values(), heading)
    owners = {name: order for order, name in reversed(names.items())}
    # Orders of one part may share its steps, but each has come its own way along them.
    has_progress = any(whole.index(column) in own for column in _PROGRESS)
    kept = [
        r for o, listed in by_order.items() if has_progress or owners[names[o]] == o for r in listed
    ]
    steps = replace(whole, headings=[whole.headings[n] for n in own])
    steps.rows = [Row(row.number, [row.cells[n] for n in own]) for row in kept]
    steps.add_column("part", (names[cells.text(row.cells[order])] for row in kept), heading)
    if has_progress:
        steps.add_column(
            "of_order", (row.cells[order] for row in kept), whole.headings[order] + " "
        )
    if (
        part is not None
        and steps.index("family") is None
        and len(owners) > len({first(r, part) for r in by_order.values()})
    ):
        steps.add_column(
            "family", (first(by_order[cells.text(row.cells[order])], part) for row in kept)
        )
    taken = {row.number for row in kept}
    if repeats := [row.number for row in whole.rows if row.number not in taken]:
        steps.left_out["the same steps as an earlier order"] = repeats
    for sheet in (steps, orders):
        sheet.reshaped.append("one flat table gives both routings and orders")
    return steps, orders


def _order_columns(whole: Sheet) -> dict[str, int]:
    found: dict[str, tuple[Meaning, int]] = {}
    for index, heading in enumerate(whole.headings):
        ours, theirs = whole.meaning(index), meaning(_ORDERS, heading, whole.rules)
        is_ours = ours and ours.column not in ("part", IGNORE) and (ours.rank < MAYBE)
        if ours and theirs and ours.column in _PROGRESS and ours.rank >= theirs.rank:
            # Its values will tell whose it is.
            is_ours = False
        if not theirs or theirs.column == IGNORE or (is_ours and ours and ours.rank <= theirs.rank):
            continue
        if theirs.column not in found or theirs[1:3] < found[theirs.column][0][1:3]:
            found[theirs.column] = theirs, index
    return {column: index for column, (_, index) in found.items()}


def _is_the_orders(
    whole: Sheet, by_order: dict[str, list[Row]], index: int, theirs: dict[str, int]
) -> bool:
    column = next((name for name, n in theirs.items() if n == index), None)
    for name, listed in by_order.items():
        filled = [row for row in listed if cells.text(row.cells[index])]
        if column in _PROGRESS and 0 < len(filled) < len(listed):
            # `Done` at its first step alone must not close the whole order.
            return False
        other = next(
            (r for r in filled if cells.text(r.cells[index]) != cells.text(filled[0].cells[index])),
            None,
        )
        if other and (column is None or column in _MAY_BE_THE_STEPS):
            return False
        if other:
            message = f"differs from row {filled[0].number}, but order {name} has only one {column}"
            whole.tell(other.number, whole.headings[index], message, "error")
    has_steps = any(len(listed) > 1 for listed in by_order.values())
    return (
        column is not None
        or has_steps
        or whole.content(index) != "text"
        or is_for_people(whole.headings[index])
    )


def _part_names(
    by_order: dict[str, list[Row]], part: int | None, own: list[int], whole: Sheet
) -> dict[str, str]:
    meant = [
        n for n in own if (found := whole.meaning(n)) and found.column not in (IGNORE, *_PROGRESS)
    ]
    routes: dict[str, object] = {}
    names = {}
    for order, listed in by_order.items():
        written = (cells.text(row.cells[part]) for row in listed) if part is not None else iter(())
        name = next(filter(None, written), order)
        route = [[cells.text(row.cells[index]) for index in meant] for row in listed]
        names[order] = name if routes.setdefault(name, route) == route else f"{name} ({order})"
    return names
