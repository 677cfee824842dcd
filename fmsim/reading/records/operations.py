"""Files with a row per operation: a schedule made elsewhere."""

import re
from datetime import date
from typing import Any, NamedTuple

from fmsim.reading.files.given import Given
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.tables.loading import read_table
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells, dates
from fmsim.reading.values.needs import needs_in
from fmsim.reading.values.steps import step_named
from fmsim.reading.values.vocabulary import OPERATIONS
from scheduler.model import Crew, Manning, OperationKey, Shop

_MANNING = re.compile(r"(.+?) to (.+?):(?: |$)(.*?)(?:\(set up by (.+)\))?")


class Carriage(NamedTuple):
    vehicle: int
    start: int
    end: int


class ScheduleRow(NamedTuple):
    row: Row
    key: OperationKey
    machine: str
    start: int | None
    end: int | None
    position: float | None
    carriage: Carriage | None
    who: tuple[str, ...] | None = None
    mannings: tuple[Manning, ...] = ()
    leaves: int | None = None  # when its lot frees the machine


class OperationsFile:
    def __init__(self, path: Given, shop: Shop, warn: Warn) -> None:
        self._findings, self._warn, self._shop = Findings(), warn, shop
        self.table: Table = read_table(path, OPERATIONS, self._findings, shop)
        self.entries = [self._entry(row) for row in self.table.rows]

    def settle(self) -> None:
        self._findings.settle(self._warn)

    def _entry(self, row: Row) -> ScheduleRow:
        table = self.table
        key = OperationKey(
            table.name(row, "order"), table.whole(row, "lot", 1), table.name(row, "step")
        )
        vehicle = table.whole(row, "vehicle", None)
        leaves, arrives = self._instant(row, "trip_start"), self._instant(row, "trip_end")
        carriage = None
        if vehicle is not None and leaves is not None and arrives is not None:
            carriage = Carriage(vehicle, leaves, arrives)
        elif (vehicle, leaves, arrives) != (None, None, None):
            table.report(row, "vehicle", "a trip needs its vehicle, trip_start and trip_end")
        times = self._instant(row, "start"), self._instant(row, "end")
        position = table.share(row, "position", None)
        who = table.read(
            row, "resources", lambda c: needs_in(cells.text(c), self._shop.resource), None
        )
        mannings = table.read(row, "handovers", self._mannings, ())
        machine = table.name(row, "machine")
        frees = self._instant(row, "leaves")
        return ScheduleRow(
            row, self._known(key), machine, *times, position, carriage, who, mannings, frees
        )

    def _mannings(self, cell: Any) -> tuple[Manning, ...]:
        found, clock, known = [], self._shop.clock, self._shop.resource
        for written in cells.text(cell).split(" | "):
            if not (parts := _MANNING.fullmatch(written.strip())):
                raise ValueError(f"'{written}' is no stretch of work; write START to END: WHO")
            crew = Crew(needs_in(parts[3].strip(), known), needs_in(parts[4] or "", known))
            found.append(
                Manning(dates.instant(parts[1], clock), dates.instant(parts[2], clock), crew)
            )
        return tuple(found)

    def _known(self, key: OperationKey) -> OperationKey:
        order = self._shop.order.get(key.order)
        if order is None or key in self._shop.operations:
            return key
        return key._replace(step=step_named(self._shop.part[order.part], key.step))

    def _instant(self, row: Row, column: str) -> int | None:
        cell = self.table.cell(row, column)
        # A spreadsheet gives midnight as a bare date, but in text a bare date has lost its time.
        if not isinstance(cell, date) and dates.lacks_time(cell):
            self.table.report(row, column, f"'{cells.text(cell)}' needs its time of day")
        return self.table.instant(row, column, self._shop.clock)
