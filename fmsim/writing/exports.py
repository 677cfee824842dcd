"""A plan as CSV, JSON or a workbook, and a run's event log as CSV."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fmsim.floor.results import Event
from fmsim.reading.values.cells import FORMULA
from fmsim.workflow.ledger import Ledger
from fmsim.writing.cells import Instant
from fmsim.writing.files import atomic, check_target
from fmsim.writing.json_forms import plan_json
from fmsim.writing.sheets import schedule_rows
from scheduler.model import Clock

TABLES = (".csv", ".xlsx")
EXPORTS = (*TABLES, ".json")


def export(plan: Ledger, check: dict[str, Any], path: Path) -> None:
    """Write a plan in the format that the file's ending names."""
    kind = check_target(path, EXPORTS)
    if kind == ".csv":
        with _csv_rows(path, plan.header.clock) as write:
            write(schedule_rows(plan))
        return
    with atomic(path) as draft:
        if kind == ".json":
            draft.write_text(json.dumps(plan_json(plan), indent=1) + "\n", "utf-8")
        else:
            from fmsim.writing.workbook import write_plan

            write_plan(draft, plan, check)


def write_tables(path: Path, tables: dict[str, Iterable[list[Any]]], clock: Clock) -> None:
    """Write a workbook with a sheet for each title, or the first table as CSV."""
    if check_target(path, TABLES) == ".csv":
        with _csv_rows(path, clock) as write:
            write(next(iter(tables.values())))
        return
    from fmsim.writing.workbook import write_sheets

    with atomic(path) as draft:
        write_sheets(draft, tables, clock)


@contextmanager
def event_log(path: Path, clock: Clock) -> Iterator[Callable[[int, list[Event]], None]]:
    """Yields a function that adds one run's events to the file."""
    with _csv_rows(path, clock) as write:
        write([["run", "time", "event", "machine", "order", "lot", "step", "detail"]])
        yield lambda run, events: write(
            [run, Instant(e.time), e.event, e.machine, *(e.operation or [None] * 3), e.detail]
            for e in events
        )


@contextmanager
def _csv_rows(path: Path, clock: Clock) -> Iterator[Callable[[Iterable[list[Any]]], None]]:
    def cell(value: Any) -> Any:
        if isinstance(value, Instant):
            return clock.stamp(value.tick)
        # A spreadsheet would run this as a formula. The table reader takes the guard off again.
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    with atomic(path) as draft:
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            yield lambda rows: writer.writerows([cell(value) for value in row] for row in rows)
        # Excel reads a file without a byte-order mark in the local code page.
        if not _is_ascii(draft):
            draft.write_bytes(b"\xef\xbb\xbf" + draft.read_bytes())


def _is_ascii(path: Path) -> bool:
    with path.open("rb") as file:
        return all(line.isascii() for line in file)
