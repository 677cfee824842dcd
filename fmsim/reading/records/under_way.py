"""Work from before a plan's start. Three tables can tell of it, and all come out as bookings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from fmsim.reading.records.bookings import BookingsTable, with_status
from fmsim.reading.records.orders import count_in, steps_passed
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values.steps import step_named
from fmsim.reading.values.vocabulary import BOOKED_STATUS, ORDER_STATUS, status_of
from scheduler.model import Booking, Schedule, Sequences, Shop
from scheduler.replanning.repeats import as_at


def with_work_under_way(
    shop: Shop,
    progress: Iterable[Table],
    routings: Iterable[Table],
    order_rows: Mapping[str, tuple[Table, Row]],
) -> Shop:
    """The shop with its bookings, and without the orders that are said to be all done."""
    start, stated = shop.clock.start, list[Booking]()
    for table in routings:
        stated += _of_operations(table, shop)
    for name, (table, row) in order_rows.items():
        order = shop.order[name]
        stated += steps_passed(table, row, order, shop.part[order.part])
    booked = [row for table in progress for row in progress_rows(table, shop)]
    # Two tables that count the same step tell of the same pieces.
    counted = {row.key for row in booked if row.has_counts}
    stated = [replace(row, good=None) if row.key in counted else row for row in stated]
    rows = [replace(r, as_of=start) if r.latest is None else r for r in (*booked, *stated)]
    rows = [row for row in rows if not row.says_not_started]
    if not rows:
        return shop
    done = _all_done(shop, rows)
    for name in sorted(done & order_rows.keys()):
        order_rows[name][0].leave_out(order_rows[name][1], "all its steps are done")
    orders = tuple(order for order in shop.orders if order.name not in done)
    rows = [row for row in (*shop.bookings, *rows) if row.order not in done]
    return replace(shop, orders=orders, bookings=tuple(rows))


def progress_rows(table: Table, shop: Shop) -> list[Booking]:
    """A table of progress, as it stood at the plan's start."""
    start, when = shop.clock.start, shop.clock.when(shop.clock.start)
    nothing = Schedule(shop, (), Sequences({}, {}))
    rows = BookingsTable(table, nothing, None).bookings(strict=False) if table.rows else []
    cut = [(row, as_at(row, start)) for row in rows]
    for is_kept, fate in ((False, "left out"), (True, "taken as still running")):
        if late := [row for row, seen in cut if seen != row and bool(seen) == is_kept]:
            more = f", like {len(late) - 1:,} more" * (len(late) > 1)
            verb, advice = (
                "ends" if is_kept else "is",
                "book it with fmsim book once there is a plan",
            )
            message = f"{verb} after the plan's start at {when}, and is {fate}{more}; {advice}"
            table.warn(late[0].row, None, message)
    return [seen for _, seen in cut if seen]


def _all_done(shop: Shop, rows: list[Booking]) -> set[str]:
    """Where nothing says when such an order was done, it could only be taken for late."""
    over = {row.key for row in rows if row.status in ("finished", "skipped")}
    named = {row.order for row in rows} - {r.order for r in rows if r.latest is not None or r.scrap}
    return named.intersection(shop.order) - {k.order for k in shop.operations if k not in over}


def _of_operations(table: Table, shop: Shop) -> Iterator[Booking]:
    """An ERP's list of operations is a table of routings with each order's own rows."""
    if table.columns.keys().isdisjoint(("status", "done")):
        return
    steps: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in table.rows:
        name, part = table.name(row, "of_order"), table.name(row, "part")
        order = shop.order.get(name or part)
        if order and (name or order.part == part):
            step = step_named(shop.part[order.part], table.name(row, "step"))
            steps[order.name, step].append(row)
    if not steps:
        column = "status" if "status" in table.columns else "done"
        table.warn(None, column, "is not used, since no row here is of one order")
    for (name, step), rows in steps.items():
        said = [_said(table, row, Booking(name, 1, step)) for row in rows]
        furthest = max(said, key=lambda row: (row.status == "finished", row.made, bool(row.status)))
        # Of several machines that can do the step, only one that stands out has done it.
        is_clear = sum(row == furthest for row in said) == 1
        machine = table.name(rows[said.index(furthest)], "machine") if is_clear else ""
        yield from _by_lot(replace(furthest, machine=machine), shop)


def _said(table: Table, row: Row, booking: Booking) -> Booking:
    booking = replace(booking, file=table.origin.file, row=row.number)
    booking = replace(booking, good=count_in(table, row, "done") or None)
    status = table.status(row, BOOKED_STATUS, "and is not used; write done, running or open")
    if status is None:
        return booking
    written = table.name(row, "status")
    if status == "paused" and status_of(written, ORDER_STATUS) == "held":
        message = (
            f"'{written}' does not keep a step out of the plan; for that, put its order on hold"
        )
        table.warn(row, "status", message)
    # Here the row is the step itself, so to cancel it is to skip the step.
    return with_status(booking, "skipped" if status == "cancelled" else status, written)


def _by_lot(whole: Booking, shop: Shop) -> Iterator[Booking]:
    """An order's pieces go through a step lot by lot."""
    order = shop.order[whole.order]
    step = shop.part[order.part].step.get(whole.step)
    # Pieces that the order itself gives as done have been taken off its quantity.
    left = max(0, round((whole.good or 0) - order.done, 6))
    for lot, size in enumerate(order.lots, 1):
        size = step.passed(shop.counts(order, lot)[step.name]) if step else size
        good = left if lot == order.lot_count else min(left, size)
        left = round(left - good, 6)
        yield replace(
            whole,
            lot=lot,
            good=good or (0 if whole.good == 0 else None),
            status="finished" if good >= size else whole.status,
        )
        if good < size and whole.status not in ("finished", "skipped"):
            return
