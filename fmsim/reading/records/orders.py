"""The orders table, in a shop or in a file of its own."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.rules.declared import rule_fields
from fmsim.reading.rules.reader import Known
from fmsim.reading.tables.loading import read_table
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells, dates
from fmsim.reading.values.needs import names_in
from fmsim.reading.values.steps import step_named
from fmsim.reading.values.vocabulary import ORDER_STATUS, PRIORITY, SHOP_TABLES, plain, status_of
from scheduler.model import Booking, Clock, Order, Part, Shop, ShopError
from scheduler.model.problems import unknown
from scheduler.model.rules import SHOP_RULES


class OrderRows(NamedTuple):
    """`closed` names the orders that the table gives as finished or cancelled."""

    open: list[tuple[Row, Order]]
    closed: list[str]


class OrderChanges(NamedTuple):
    """`reached` has a row for each step that `at_step` gives as done."""

    orders: list[Order]
    closed: list[str]
    reached: list[Booking]


def line_name(order: str, line: str) -> str:
    return f"{order}-{line.lstrip('0') or line}" if line else order


def order_rows(table: Table, clock: Clock, known: Collection[str] = ()) -> OrderRows:
    """A blank cell of a `known` order keeps its value, and is no default."""
    found = OrderRows([], [])
    for row, name in zip(table.rows, _names(table), strict=True):
        if why := _why_closed(table, row):
            table.leave_out(row, why)
            found.closed.append(name)
        elif name:
            found.open.append((row, _order(table, row, name, clock, name in known)))
    if table.has_only_midnights("due"):
        message = "every due time is 00:00, the start of its day; a date alone means the day's end"
        table.warn(None, "due", message)
    for row, order in found.open:
        if order.release is not None and order.due is not None and order.due < order.release:
            table.warn(row, "due", f"order {order.name} is due before its release")
    still_open = {order.name for _, order in found.open}
    return found._replace(closed=[name for name in found.closed if name not in still_open])


def _names(table: Table) -> list[str]:
    """A column `line` of names beside orders that differ is a production line, and names none."""
    names = [table.name(row, "order") for row in table.rows]
    lines = [table.name(row, "line") for row in table.rows]
    is_numbered = all(line.replace(".", "").isdecimal() for line in lines if line)
    if not (is_numbered or max(Counter(names).values(), default=0) > 1):
        table.ignore([table.heading("line")])
        return names
    return [name and line_name(name, line) for name, line in zip(names, lines, strict=True)]


def _why_closed(table: Table, row: Row) -> str | None:
    otherwise = "and such orders are planned; write closed to leave one out"
    if (status := table.status(row, ORDER_STATUS, otherwise)) in ("closed", "cancelled"):
        return status
    left, done = count_in(table, row, "open"), count_in(table, row, "done")
    is_done = (
        done
        and table.is_filled(row, "quantity")
        and done >= table.quantity(row, "quantity", done + 1)
    )
    return "all its pieces are done" if left == 0 or (left is None and is_done) else None


def _status(table: Table, row: Row) -> str | None:
    is_given = table.is_filled(row, "status")
    return status_of(table.name(row, "status"), ORDER_STATUS) if is_given else None


def steps_passed(table: Table, row: Row, order: Order, part: Part) -> list[Booking]:
    """A finished booking for each step before the one that the order has reached."""
    if not table.is_filled(row, "at_step"):
        return []
    written = table.name(row, "at_step")
    # Lists often print a step's name after its number, as in `20 - Deburr`.
    spellings = (written, *re.findall(r"\d+", written)[:1])
    step = next((s for s in map(partial(step_named, part), spellings) if s in part.step), None)
    if step is None:
        if written.strip("0"):
            message = f"{part.name} has no step '{written}', so {order.name} is planned in full"
            table.warn(row, "at_step", message)
        return []
    ahead = {step}
    for later in part.route(True) or ():
        ahead.update([later.name] if ahead.intersection(part.predecessors[later.name]) else [])
    before = [name for name in takewhile(step.__ne__, part.step) if name not in ahead]
    return [
        Booking(order.name, lot, name, status="finished", file=table.origin.file, row=row.number)
        for lot in range(1, order.own_lots + 1)
        for name in dict.fromkeys((*before, *part.predecessors[step]))
    ]


def count_in(table: Table, row: Row, column: str) -> float | None:
    """These columns may be the planner's own, with something else in them."""
    if not table.is_filled(row, column):
        return None
    try:
        count = cells.quantity(table.cell(row, column), table.marks, table.whole_marks)
    except ValueError:
        count = -1
    if count >= 0 and table.unit(column).style != "%":
        return table.quantity(row, column, None)
    if (share := table.share_done(row, column)) is not None and "quantity" in table.columns:
        return math.floor(share * table.quantity(row, "quantity", 1) + 1e-6)
    written = cells.text(table.cell(row, column))
    table.warn(row, column, f"'{written}' is no count of pieces, and is not used")
    return None


def _order(table: Table, row: Row, name: str, clock: Clock, is_known: bool) -> Order:
    left, done = count_in(table, row, "open"), count_in(table, row, "done") or 0
    has_quantity = table.is_filled(row, "quantity")
    if "quantity" in table.columns and not (has_quantity or is_known or left):
        table.warn(row, "quantity", "is blank, so the quantity is 1")
    if (
        "quantity" not in table.columns
        and table.is_filled(row, "lot_size")
        and not (is_known or left)
    ):
        message = "splits an order into lots, and no column gives quantity, so each order is for 1"
        table.warn(row, "lot_size", message)
    quantity = table.quantity(row, "quantity", left or 1)
    done = max(0, quantity - left) if left else done * has_quantity
    return Order(
        name=name,
        part=table.name(row, "part") if "part" in table.columns else "",
        quantity=left or cells.rounded(quantity - done),
        release=table.instant(row, "release", clock),
        due=table.instant(row, "due", clock, end_of_day=True),
        weight=table.share(row, "weight", 1.0)
        if table.is_filled(row, "weight")
        else _priority(table, row),
        lot_size=table.whole(row, "lot_size", None),
        extra=tuple((heading, cells.text(row.cells[n])) for heading, n in table.extra.items()),
        due_has_time=not dates.is_bare_date(
            dates.in_style(table.cell(row, "due"), table.unit("due").style)
        ),
        done=cells.rounded(done),
        hold=table.name(row, "status") if _status(table, row) == "held" else "",
        **rule_fields("orders", table, row, Known(clock)),
    )


def linked(
    table: Table, row: Row, order: Order, part: Part | None, known: Collection[str]
) -> Order:
    """The order with its `after` as a list of the `known` orders."""
    if not (table.is_filled(row, "after") or table.is_filled(row, "joins_at")):
        return order
    names = [name for written in order.after for name in names_in(written, known)]
    for name in (name for name in names if name not in known):
        message = f"{order.name} does not wait for {name}, which is taken to be finished: "
        table.warn(row, "after", message + unknown("order", name, known))
    if order.joins_at and not names:
        table.warn(row, "joins_at", "has no effect, since after names no order")
    joins_at = step_named(part, order.joins_at) if part and order.joins_at and names else None
    return replace(order, after=tuple(dict.fromkeys(names)), joins_at=joins_at)


def _priority(table: Table, row: Row) -> float:
    if "weight" in table.columns or not table.is_filled(row, "priority"):
        return 1.0
    written, end = table.name(row, "priority"), table.notation.most_urgent
    if weight := PRIORITY.get(plain(written)) or PRIORITY.get(plain(written).lstrip("0123456789")):
        return weight
    if not (written.isascii() and written.isdecimal() and len(written) < 9):
        message = (
            f"'{written}' is no known priority, and counts as normal; write low, high or urgent"
        )
        table.warn(row, "priority", message)
    elif end is None:
        message = (
            "is not used, since either end of its numbers may be the urgent one; add the setting "
            "'most_urgent' with the value lowest or highest, or give a column weight"
        )
        table.warn(row, "priority", message)
    else:
        return max(0.5, int(written)) if end == "highest" else 1 / max(0.5, int(written))
    return 1.0


def read_orders(path: TableSource, shop: Shop, warn: Warn) -> list[Order]:
    """The open orders of a file, checked against the shop."""
    return read_order_changes(path, shop, warn).orders


def read_order_changes(
    path: TableSource,
    shop: Shop,
    warn: Warn,
    begun: Collection[str] = (),
    gone: Collection[str] = (),
) -> OrderChanges:
    """New, changed and closed orders. A known order keeps what the file does not give.

    The plan itself knows how far an order has come that has `begun`. Orders that are `gone` have
    left it.
    """
    findings = Findings()
    table = read_table(path, SHOP_TABLES["orders"], findings, shop, optional=["part"])
    given, closed = order_rows(table, shop.clock, shop.order)
    # An order that has left the plan needs no part to stay away.
    given = [(row, order) for row, order in given if order.part or order.name not in gone]
    rows = [(row, _merged(table, row, order, shop, order.name in begun)) for row, order in given]
    known = {*shop.order, *gone, *closed, *(order.name for _, order in rows)}
    rows = [(r, linked(table, r, o, shop.part.get(o.part), known)) for r, o in rows if o.part]
    orders = [order for _, order in rows]
    try:
        given_names = {order.name for order in orders}
        others = [o for o in shop.orders if o.after and o.name not in given_names]
        replace(shop, orders=(*orders, *others), pins=())
    except ShopError as error:
        for problem in error.problems:
            is_own = problem.table == "orders" and int(problem.subject[0]) < len(rows)
            row = rows[int(problem.subject[0])][0] if is_own else None
            table.report(row, problem.column if row else None, problem.message)
    sound = () if findings.errors else rows
    reached = [b for row, o in sound for b in steps_passed(table, row, o, shop.part[o.part])]
    findings.settle(warn)
    return OrderChanges(orders, closed, reached)


def _merged(table: Table, row: Row, order: Order, shop: Shop, has_begun: bool) -> Order:
    known = shop.order.get(order.name)
    if known is None:
        if not order.part:
            table.report(row, "part", f"order {order.name} is new, so it needs its part")
        return order
    sources = {"weight": ("weight", "priority"), "quantity": ("quantity", "open")}
    kept = {
        field
        for field in (
            "part",
            "quantity",
            "release",
            "due",
            "weight",
            "lot_size",
            *(c.name for rule in SHOP_RULES for c in rule.columns if c.table == "orders"),
        )
        if not any(table.is_filled(row, column) for column in sources.get(field, (field,)))
    }
    if has_begun and not table.is_filled(row, "quantity"):
        kept.add("quantity")
    elif has_begun:
        quantity = cells.rounded(order.quantity + order.done - known.done)
        order = replace(order, quantity=quantity, done=known.done)
    for column in sorted(kept & {"release", "due"} & table.columns.keys()):
        kept.remove(column)
        if getattr(known, column) is not None:
            table.warn(row, column, f"is blank, so order {order.name} loses its {column} time")
    if "after" in kept and "after" in table.columns:
        kept -= {"after", "joins_at"}
        if known.after:
            table.warn(row, "after", f"is blank, so order {order.name} waits for no parts any more")
    kept |= {
        also for field, also in (("due", "due_has_time"), ("quantity", "done")) if field in kept
    }
    kept |= {"remakes", "was_held"} if _status(table, row) else {"remakes", "was_held", "hold"}
    extra = tuple((dict(known.extra) | dict(order.extra)).items())
    return replace(order, extra=extra, **{field: getattr(known, field) for field in kept})
