"""A plan with its ancestors, as a private store, so that the commands' own code can serve it.

The store is held as the bytes of a SQLite file, and is on disk only while it is used.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from db.records import Draft
from db.store import Store
from fmsim.analysis.capacity import period_loads
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.reports import write_report
from fmsim.whatif.comparing import Today
from fmsim.workflow import planning, quoting, rescuing
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.ledger import Ledger, ledger
from fmsim.workflow.replanning import News
from fmsim.workflow.today import instant_for
from fmsim.workflow.verdict import check_run
from fmsim.writing import answers, exports, materials, sheets
from fmsim.writing.cells import Chance, Day, Instant
from scheduler.model import InputError, Options, Schedule, SearchSummary
from scheduler.watching import Watcher


class History:
    def __init__(
        self, schedule: Schedule, search: SearchSummary | None, stored: bytes | None
    ) -> None:
        self.stored = stored or b""
        if stored is None:
            with self._opened() as (store, file):
                store.add(Draft(schedule, search), check_run)
                self.stored = file.read_bytes()

    @contextmanager
    def _opened(self) -> Iterator[tuple[Store, Path]]:
        with TemporaryDirectory() as folder:
            file = Path(folder, "plans.db")
            file.write_bytes(self.stored)
            yield Store(str(file), create=True), file

    @cached_property
    def ledger(self) -> Ledger:
        with self._opened() as (store, _):
            return ledger(store, store.plan("latest"))

    def replanned(self, news: News, options: Options, warn: Warn) -> tuple[Ledger, bytes]:
        """The plan that is replanned counts as released, so its promises are weighed."""
        with self._opened() as (store, file):
            parent = store.plan("latest")
            store.release(parent.header.number)
            stored = store.add(planning.replanned(store, parent, news, options, warn), check_run)
            return ledger(store, stored), file.read_bytes()

    def today(
        self, at: str | datetime | None, progress: Given | None, assume_plan: bool, warn: Warn
    ) -> Today:
        with self._standpoint(at, progress, assume_plan, warn) as point:
            return Today(point.plan, point.is_unchanged)

    @contextmanager
    def _standpoint(
        self, at: str | datetime | None, progress: Given | None, assume_plan: bool, warn: Warn
    ) -> Iterator[Standpoint]:
        with self._opened() as (store, _):
            stored = store.plan("latest")
            instant = instant_for(store, stored, at, progress)
            news = News(instant, progress=progress, assume_plan=assume_plan)
            yield Standpoint(store, stored, news, warn, Watcher())

    def quoted(
        self,
        enquiry: Given | tuple[str, object],
        at: str | datetime | None,
        progress: Given | None,
        assume_plan: bool,
        warn: Warn,
    ) -> tuple[list[quoting.Quote], Draft]:
        """The enquiry is a table, or a part and its quantity."""
        with self._standpoint(at, progress, assume_plan, warn) as point:
            lines = quoting.one_line(point, *enquiry) if isinstance(enquiry, tuple) else enquiry
            return quoting.quote(point, lines, warn)

    def rescued(
        self,
        order: str | None,
        at: str | datetime | None,
        progress: Given | None,
        assume_plan: bool,
        warn: Warn,
    ) -> list[rescuing.Remedy]:
        with self._standpoint(at, progress, assume_plan, warn) as point:
            late = [rescuing.order_named(point, order)] if order else rescuing.late_orders(point)
            return [remedy for one in late for remedy in rescuing.rescue(point, one)]

    def with_draft(self, draft: Draft) -> tuple[Ledger, bytes]:
        with self._opened() as (store, file):
            return ledger(store, store.add(draft, check_run)), file.read_bytes()

    def export(self, path: Path) -> None:
        exports.export(self.ledger, self.ledger.check, path)

    def report(self, path: Path, chart: str) -> None:
        with self._opened() as (store, _):
            write_report(store, store.plan("latest"), path, chart)

    def table(self, name: str) -> dict[str, list[Any]]:
        plan, clock = self.ledger, self.ledger.header.clock
        tables = {
            "operations": sheets.schedule_rows(plan),
            "orders": sheets.order_rows(plan),
            "shortages": materials.shortage_rows(plan.schedule),
            "stock": materials.stock_rows(plan.schedule),
        }
        if name == "load":
            tables[name] = answers.load_rows(period_loads(plan.schedule), clock)
        if (rows := tables.get(name)) is None:
            raise InputError(f"unknown table {name!r}: use {', '.join(tables)}, load")
        renamed = {f"late by ({clock.unit})": "late_by", "chance of being on time": "on_time"}

        def plain(value: Any) -> Any:
            if isinstance(value, Day):
                return clock.moment(
                    clock.instant(datetime.fromisoformat(value.date) + timedelta(1))
                )
            if isinstance(value, Instant):
                return clock.moment(value.tick) if clock.dated else clock.number(value.tick)
            return value.share if isinstance(value, Chance) else value

        columns: dict[str, list[Any]] = {}
        for heading, *cells in zip(*rows, strict=True):
            values = list(map(plain, cells))
            # Polars refuses a column of ints and floats.
            if any(isinstance(value, float) for value in values):
                values = [None if value is None else float(value) for value in values]
            key = renamed.get(heading, heading)
            columns[f"order's {key}" if key in columns else key] = values
        return columns
