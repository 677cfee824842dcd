"""A whole shop from a folder, a workbook or a benchmark file, with all its problems at once."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeVar

from fmsim.reading import cells, equipment
from fmsim.reading.benchmarks import FORMATS, read_benchmark
from fmsim.reading.doubts import doubts
from fmsim.reading.findings import Finding, Findings, Warn
from fmsim.reading.orders import order_rows, read_orders
from fmsim.reading.routings import Routings, numeric_order
from fmsim.reading.settings import Settings
from fmsim.reading.sources import Source
from fmsim.reading.tables import Row, Table
from fmsim.reading.text_files import read_bytes
from fmsim.reading.vocabulary import SHOP_TABLES
from fmsim.reading.workbooks import is_workbook
from scheduler.model import Clock, InputError, Machine, Notation, Problem, Shop, ShopError

Record = TypeVar("Record")


def read_shop(
    path: Path,
    warn: Warn,
    *,
    start: str | datetime | None = None,
    orders: Path | None = None,
    format: str | None = None,
    needs_orders: bool = True,
) -> Shop:
    """`orders` is a file to use in place of the shop's own."""
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format '{format}': use one of {', '.join(FORMATS)}")
    findings = Findings()
    if not path.is_dir() and not is_workbook(read_bytes(path)):
        shop = read_benchmark(path, format, findings)
        findings.settle(warn)
        if start is not None:
            shop = replace(shop, clock=Settings(None).clock(False, start, Notation()))
        return (
            replace(shop, orders=tuple(read_orders(orders, replace(shop, orders=()), warn)))
            if orders
            else shop
        )
    source = Source(path, findings)
    if orders is not None:
        source.use_file("orders", orders)
    tabled = _Reader(source, findings, start, needs_orders).shop()
    findings.settle(warn)
    assert tabled is not None
    return tabled


class _Reader:
    def __init__(
        self, source: Source, findings: Findings, start: str | datetime | None, needs_orders: bool
    ) -> None:
        self._source, self._findings, self._needs_orders = source, findings, needs_orders
        self._settings = Settings(source.table("settings", Notation()))
        self._notation = self._settings.notation()
        wanted = [t for t in SHOP_TABLES if t != "settings" and (needs_orders or t != "orders")]
        tables = {name: source.table(name, self._notation) for name in wanted}
        self._tables = {name: table for name, table in tables.items() if table}
        self._unreadable = [name for name in wanted if name in source and not tables[name]]
        self._rows: dict[tuple[str | int, ...], Row] = {}
        dated = {"orders": ("release", "due"), "downtime": ("start", "end")}
        has_dates = any(t.has_dates(*dated.get(name, ())) for name, t in self._tables.items())
        has_shifts = "shifts" in self._tables and bool(self._tables["shifts"].rows)
        self._clock = self._settings.clock(has_dates or has_shifts, start, self._notation)

    def shop(self) -> Shop | None:
        settings, path = self._settings, self._source.path
        for name in ("routings", "orders")[: 1 + self._needs_orders]:
            if name not in self._source:
                what = f"file {name}.csv" if path.is_dir() else f"sheet '{name}'"
                message = f"has no {what}; a shop needs routings and orders"
                self._findings.add(Finding("error", str(path), None, None, None, message))
            elif name in self._tables and not self._tables[name].rows:
                self._tables[name].report(None, None, f"has a header but no {name}")
        machines = self._records("machines", equipment.machine)
        resources = self._records("resources", equipment.resource)
        routings = None
        if "routings" in self._tables:
            names = [resource.name for resource in resources]
            routings = Routings(self._tables["routings"], self._clock, machines, names)
            self._rows |= {("routings", *key): row for key, row in routings.rows.items()}
        parts = routings.parts if routings else ()
        used = (a.machine for part in parts for step in part.steps for a in step.alternatives)
        orders = order_rows(self._tables["orders"], self._clock) if "orders" in self._tables else []
        self._rows |= {("orders", index): row for index, (row, _) in enumerate(orders)}
        self._rows |= {("settings", name): row for name, row in settings.rows.items()}
        try:
            shop = Shop(
                name=settings.read(
                    "name", cells.text, path.resolve().name if path.is_dir() else path.stem
                ),
                machines=machines or tuple(map(Machine, sorted(set(used), key=numeric_order))),
                parts=parts,
                orders=tuple(order for _, order in orders),
                shifts=self._records("shifts", equipment.shift),
                downtime=self._records("downtime", equipment.downtime),
                changeovers=self._records("changeovers", equipment.changeover),
                transport=self._records("transport", equipment.transport),
                resources=resources,
                clock=self._clock,
                objective=settings.objective(),
                allow_same_machine=settings.allow_same_machine(),
                vehicles=settings.read("vehicles", cells.whole, 0),
                station=settings.read("station", cells.text, "LU"),
                notation=self._notation,
                robust=settings.robust(),
                floor=settings.floor(),
                steady=settings.steady(self._clock),
            )
        except ShopError as error:
            # With a table missing, every name that it should have given would be unknown.
            if routings and not self._unreadable:
                for problem in error.problems:
                    self._report(problem)
            return None
        for doubt in doubts(shop):
            self._report(doubt, "warning")
        return shop

    def _records(
        self, name: str, read: Callable[[Table, Row, Clock], Record | None]
    ) -> tuple[Record, ...]:
        records: list[Record] = []
        for row in self._tables[name].rows if name in self._tables else ():
            if (record := read(self._tables[name], row, self._clock)) is not None:
                self._rows[name, len(records)] = row
                records.append(record)
        return tuple(records)

    def _report(self, problem: Problem, severity: Literal["error", "warning"] = "error") -> None:
        table = (
            self._settings.table if problem.table == "settings" else self._tables.get(problem.table)
        )
        if table:
            row = self._rows.get((problem.table, *problem.subject))
            table.report(row, problem.column, problem.message, severity)
        else:
            path = str(self._source.path)
            self._findings.add(Finding(severity, path, None, None, None, problem.message))
