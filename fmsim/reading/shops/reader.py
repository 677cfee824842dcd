"""A whole shop from a folder, a workbook, a flat table or a benchmark file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal

from fmsim.reading.files.given import GivenFile, TableSource
from fmsim.reading.files.text_files import legible, read_bytes
from fmsim.reading.files.workbooks import is_workbook
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.records import equipment
from fmsim.reading.records.orders import linked, order_rows, read_orders
from fmsim.reading.records.routings import Routings
from fmsim.reading.records.settings import Settings
from fmsim.reading.records.under_way import with_work_under_way
from fmsim.reading.rules.declared import READERS, rule_fields
from fmsim.reading.rules.reader import Known
from fmsim.reading.shops.benchmarks import FORMATS, read_benchmark
from fmsim.reading.shops.doubts import advice, doubts
from fmsim.reading.shops.sources import Source
from fmsim.reading.tables.columns import beside, column_rules, with_columns, with_rules
from fmsim.reading.tables.layouts.flat import is_flat
from fmsim.reading.tables.loading import read_grid, read_table
from fmsim.reading.tables.names import NAMING
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.steps import numeric_order
from fmsim.reading.values.vocabulary import SHOP_TABLES
from scheduler.model import (
    DAY,
    InputError,
    Machine,
    Notation,
    Order,
    Part,
    Problem,
    Shop,
    ShopError,
)
from scheduler.model.overtime import with_own_hours
from scheduler.model.rules import SHOP_RULES
from scheduler.replanning import outset
from scheduler.workable import unworkable

_MATERIALS = ("bom", "stock", "receipts")


def read_shop(
    path: Path,
    warn: Warn,
    *,
    start: str | datetime | None = None,
    orders: Path | None = None,
    format: str | None = None,
    needs_orders: bool = True,
    columns: TableSource | None = None,
    instance: str | None = None,
    findings: Findings | None = None,
    progress: TableSource | None = None,
) -> Shop:
    """`orders` and `progress` are used in place of the shop's own, and `columns` beside its own.

    A caller who wants to know how each table was read gives an `Account` as `findings`.
    """
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format '{format}': use one of {', '.join(FORMATS)}")
    findings = findings or Findings()
    if (
        not path.is_dir()
        and (format or instance or _is_benchmark(path))
        and not is_workbook(read_bytes(path))
    ):
        shop = read_benchmark(path, format, findings, instance)
        findings.settle(warn)
        shop = with_columns(shop, columns, warn)
        if start is not None:
            shop = replace(shop, clock=Settings(None).clock(False, start, Notation()))
        if orders:
            shop = replace(shop, orders=tuple(read_orders(orders, replace(shop, orders=()), warn)))
        return with_progress(shop, progress, warn) if progress else shop
    source = Source(path, findings)
    if orders is not None:
        source.use_file("orders", orders)
    if progress is not None:
        source.use_file("progress", progress)
    for file in (beside(path) if path.is_file() and beside(path).is_file() else None, columns):
        is_own = isinstance(file, Path) and file.resolve().parent == path.resolve()
        if file and not (is_own and "columns" in source):
            source.add_file("columns", file)
    return _Reader(source, findings, start, needs_orders, progress is not None).settled(warn)


def with_progress(shop: Shop, progress: TableSource, warn: Warn) -> Shop:
    """The shop with a table of progress beside what its own tables say."""
    findings = Findings()
    table = read_table(progress, SHOP_TABLES["progress"], findings, shop)
    shop = with_work_under_way(shop, [table], [], {})
    findings.settle(warn)
    return shop


def shop_of_tables(
    tables: Mapping[str, TableSource], warn: Warn, start: str | datetime | None
) -> Shop:
    """A shop from tables that are given under their own names."""
    findings = Findings()
    return _Reader(Source(tables, findings), findings, start, True, True).settled(warn)


def shop_of_files(
    files: Sequence[GivenFile], warn: Warn, start: str | None, findings: Findings
) -> Shop:
    """A shop from one workbook or flat table, or from what its folder would hold."""
    return _Reader(Source(files, findings), findings, start, True, False).settled(warn)


def _is_benchmark(path: Path) -> bool:
    """A text file is a table if its header or its name says so, and it begins with no numbers."""
    head = read_bytes(path)[:20_000].replace(b"\0", b"").decode("latin-1")
    if any(
        re.fullmatch(r"\W*\d+\s+\d+(\s+[\d.,]+)*[\s,;]*", line) for line in head.splitlines()[:1]
    ):
        return True
    if path.suffix.casefold() in (".csv", ".tsv") or beside(path).is_file():
        return False
    try:
        return not is_flat(read_grid(path, None, Findings(), Notation())[1], ())
    except InputError:
        return True


def _works_whole_days(shop: Shop, machine: Machine) -> bool:
    own = (shift for shift in shop.shifts if shift.calendar == machine.calendar)
    return all((shift.end - shift.start) % DAY == 0 for shift in own)


class _Reader:
    def __init__(
        self,
        source: Source,
        findings: Findings,
        start: str | datetime | None,
        needs_orders: bool,
        means_progress: bool,
    ) -> None:
        """Unless the caller `means_progress`, a file of that name may be one kept for replans."""
        self._source, self._findings, self._needs_orders = source, findings, needs_orders
        self._settings = Settings(next(iter(source.tables("settings", Notation())), None))
        notation = self._settings.notation()
        for table in source.tables("columns", notation):
            notation = with_rules(notation, column_rules(table))
        source.place_the_rest(notation, needs_orders)
        self._notation = notation
        self._tables: dict[str, list[Table]] = {}
        # Those that name things come first, so that the others' columns can be told by the names.
        for name in dict.fromkeys((*NAMING, *SHOP_TABLES)):
            if name == "orders":
                self._tables[name] = source.tables(name, notation, ["part"]) if needs_orders else []
            elif name not in ("settings", "columns", "progress", *_MATERIALS):
                self._tables[name] = source.tables(name, notation)
        self._forgiving = partial(findings.forgiving, "it is not used", not means_progress)
        with self._forgiving():
            self._tables["progress"] = source.tables("progress", notation)
        self._take_materials()
        self._share_date_order()
        wanted = [name for name in self._tables if needs_orders or name != "orders"]
        wanted = [name for name in wanted if name not in ("progress", *_MATERIALS)]
        self._unreadable = [name for name in wanted if name in source and not self._tables[name]]
        self._rows: dict[tuple[str | int, ...], tuple[Table, Row]] = {}
        dated: dict[str, tuple[str, ...]] = {
            "orders": ("release", "due"),
            "downtime": ("start", "end"),
        }
        dated["receipts"] = ("date",)
        dated["pins"] = ("start", "not_before")
        dated["progress"] = ("start", "end", "start_date", "end_date", "date") * means_progress
        has_dates = any(t.has_dates(*dated[name]) for name in dated for t in self._tables[name])
        has_shifts = any(table.rows for table in self._tables["shifts"])
        self._clock = self._settings.clock(has_dates or has_shifts, start, self._notation)
        self._known = Known(self._clock)
        self._routings: Routings | None = None
        self._closed: list[str] = []

    def _take_materials(self) -> None:
        """A folder may hold files of these names for other ends. Without a bill, none counts."""
        source, notation = self._source, self._notation
        with self._findings.forgiving("it is not used", True):
            self._tables["bom"] = source.tables("bom", notation)
        for name in _MATERIALS[1:]:
            self._tables[name] = source.tables(name, notation) if self._tables["bom"] else []
            if name in source and not self._tables["bom"]:
                source.report(f"its {name} table has no effect without a table bom", "warning")

    def _share_date_order(self) -> None:
        """Where the tables that show the order of day and month agree, it holds for the rest."""
        tables = [table for own in self._tables.values() for table in own]
        shown = {order for table in tables for order in table.date_orders()}
        if len(shown) == 1:
            self._notation = replace(self._notation, day_first_seen=shown.pop())
            for table in tables:
                table.notation = self._notation

    def settled(self, warn: Warn) -> Shop:
        shop = self._shop()
        self._findings.settle(warn)
        assert shop is not None
        return shop

    def _shop(self) -> Shop | None:
        settings = self._settings
        for name in ("routings", "orders")[: 1 + self._needs_orders]:
            if name not in self._source:
                self._source.refuse_without(name)
            for table in (table for table in self._tables[name] if not table.rows):
                table.report(None, None, f"has a header but no {name}")
        machines = self._records("machines", equipment.machine)
        resources = self._records("resources", READERS["resources"])
        names = {name for resource in resources for name in (resource.name, *resource.skills)}
        for table in self._tables["routings"]:
            self._routings = Routings(table, self._clock, machines, names)
        routings = self._routings
        parts = routings.parts if routings else ()
        used = (a.machine for part in parts for step in part.steps for a in step.alternatives)
        machines = machines or tuple(map(Machine, sorted(set(used), key=numeric_order)))
        by_name = {part.name: part for part in parts}
        orders = self._orders(by_name)
        of_order = {order.name: by_name[order.part] for order in orders if order.part in by_name}
        self._known = Known(self._clock, names, of_order if orders else None, self._closed, by_name)
        own = [t.name for rule in SHOP_RULES for t in rule.tables if t.name != "resources"]
        of_rules: dict[str, Any] = {name: self._records(name, READERS[name]) for name in own}
        read_downtime = partial(
            equipment.downtime,
            machines={name for machine in machines for name in machine.names},
            resources={resource.name for resource in resources},
        )
        if settings.table:
            self._rows |= {("settings", n): (settings.table, r) for n, r in settings.rows.items()}
        try:
            shop = Shop(
                name=settings.read("name", cells.text, legible(self._source.name)),
                machines=machines,
                parts=parts,
                orders=orders,
                shifts=self._records("shifts", equipment.shift),
                downtime=self._records("downtime", read_downtime),
                resources=resources,
                clock=self._clock,
                objective=settings.objective(),
                allow_same_machine=settings.allow_same_machine(),
                notation=self._notation,
                robust=settings.robust(),
                floor=settings.floor(),
                steady=settings.steady(self._clock),
                **of_rules,
                **settings.of_rules(self._known),
            )
        except ShopError as error:
            # With a table missing, every name that it should have given would be unknown.
            if routings and not self._unreadable:
                for problem in error.problems:
                    self._report(problem)
            return None
        for doubt, is_minor in doubts(shop):
            self._report(doubt, "warning", is_minor)
        self._warn_of_days(shop)
        self._findings.advice += advice(shop)
        shop = self._under_way(with_own_hours(shop))
        for problem in () if self._findings.errors else unworkable(*outset(shop)[:2]):
            self._report(problem)
        return shop

    def _under_way(self, shop: Shop) -> Shop:
        rows = {order.name: self._rows["orders", n] for n, order in enumerate(shop.orders)}
        routings = self._tables["routings"] if shop.orders else []
        under_way, tables = shop, self._tables["progress"]
        with self._forgiving() as refused:
            under_way = with_work_under_way(shop, tables, routings, rows)
        sound = (row for row in under_way.bookings if (row.file, row.row) not in refused)
        return replace(under_way, bookings=tuple(sound)) if refused else under_way

    def _orders(self, parts: dict[str, Part]) -> tuple[Order, ...]:
        orders: list[Order] = []
        for table in self._tables["orders"]:
            rows, closed = order_rows(table, self._clock)
            if closed and not rows:
                table.report(None, None, "has no open orders")
            if "part" not in table.columns and not (rows and all(o.name in parts for _, o in rows)):
                table.refuse_without("part")
                self._unreadable.append("orders")
            self._closed += closed
            known = {*closed, *(order.name for _, order in rows)}
            for row, order in rows:
                if "part" in table.columns and not table.is_filled(row, "part") and not order.part:
                    table.report(row, "part", "is blank, but every row needs its part")
                    continue
                self._rows["orders", len(orders)] = table, row
                # Routings may be kept for each order, and then name the order as their part.
                own = order if order.part else replace(order, part=order.name)
                orders.append(linked(table, row, own, parts.get(own.part), known))
        return tuple(orders)

    def _warn_of_days(self, shop: Shop) -> None:
        for table in (
            (*self._tables["routings"], *self._tables["changeovers"]) if shop.shifts else ()
        ):
            for column, row in table.in_days.items():
                written, machine = cells.text(table.cell(row, column)), table.name(row, "machine")
                if (
                    machine in shop.machine
                    and _works_whole_days(shop, shop.machine[machine])
                    and not table.is_filled(row, "needs")
                ):
                    continue
                message = f"a day is 24 working hours, so '{written}' lasts several days of shifts"
                table.warn(row, column, f"{message}; write hours, such as 8h for one shift")

    def _records(self, name: str, read: Callable[[Table, Row, Known], Any]) -> tuple[Any, ...]:
        records: list[Any] = []
        for table in self._tables[name]:
            for row in table.rows:
                if (record := read(table, row, self._known)) is not None:
                    more = rule_fields(name, table, row, self._known)
                    self._rows[name, len(records)] = table, row
                    records.append(replace(record, **more) if more else record)
        return tuple(records)

    def _report(
        self,
        problem: Problem,
        severity: Literal["error", "warning"] = "error",
        is_minor: bool = False,
    ) -> None:
        whole = next(iter(self._tables.get(problem.table, ())), None)
        whole = self._settings.table if problem.table == "settings" else whole
        table, row = self._rows.get((problem.table, *problem.subject), (whole, None))
        if problem.table == "routings" and self._routings:
            row = self._routings.row_of(problem.subject)
        if table:
            table.report(row, problem.column, problem.message, severity, is_minor)
        else:
            self._source.report(problem.message, severity)
