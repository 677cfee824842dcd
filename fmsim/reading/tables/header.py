"""Which of a sheet's headings is which column, and what is to be said about them."""

from collections.abc import Collection, Iterable
from typing import Literal

from fmsim.reading.findings import refuse
from fmsim.reading.tables import account, hints
from fmsim.reading.tables.account import HeadingRead, TableRead
from fmsim.reading.tables.headings import (
    IGNORE,
    MAPPED,
    PER_CYCLE,
    WORKING_DAYS,
    Meaning,
    Unit,
    is_scale,
    measure,
)
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    ALSO,
    MAYBE,
)

# Orders had these as their own columns before they had a meaning, and exports still show them.
_ALSO_EXPORTED = {"status", "done", "open", "line", "priority", "after", "joins_at", "at_step"}
_ALSO_EXPORTED |= {"holding", "margin", "parent"}


class Header:
    """`columns` has the index of each column that is read, and `extra` of each that is exported."""

    def __init__(self, sheet: Sheet, optional: Collection[str]) -> None:
        """`optional` names the required columns that this file may do without."""
        self._sheet, self.origin, self.rows = sheet, sheet.origin, sheet.rows
        self.required = [column for column in sheet.layout.required if column not in optional]
        self.columns: dict[str, int] = {}
        self.extra: dict[str, int] = {}
        self._meanings: dict[str, Meaning] = {}
        self._name_columns()

    def _name_columns(self) -> None:
        sheet, claims = self._sheet, self._sheet.claims()
        for column, (first, *others) in claims.items():
            if column != IGNORE and (found := sheet.meaning(first)):
                self.columns[column], self._meanings[column] = first, found
                self._check_heading(column, found, others)
        self._check_counts()
        account.warn_of_guesses(sheet)
        # What is still open is all that matters of a quantity.
        given = {*self.columns, *["quantity"] * ("open" in self.columns)}
        self.required = [c for c in self.required if c != "quantity" or "open" not in given]
        claims = sheet.claims()
        taken = {index: column for column, index in self.columns.items()}
        for index, heading in enumerate(sheet.headings):
            own, found = taken.get(index), sheet.meaning(index)
            is_new = found and own and (own in _ALSO_EXPORTED or found.rank >= ALSO)
            is_used_up = found and found.column == IGNORE and found.rank != MAPPED
            # A column that was worked out is no column of the planner's.
            is_used_up = is_used_up or (found and found.rank < MAPPED and heading[:1] == "(")
            if heading and not is_used_up and (own is None or (is_new and sheet.sample(index))):
                self.extra.setdefault(heading, index)
        absent = [c for c in sheet.layout.columns if c not in given.union(sheet.layout.helpers)]
        unused = [
            n for n in range(len(sheet.headings)) if n not in (*taken, *claims.get(IGNORE, ()))
        ]
        guesses = {n: hints.hint(sheet, n, absent) for n in unused}
        headings = tuple(
            self._heading_read(n, taken.get(n)) for n, h in enumerate(sheet.headings) if h
        )
        sheet.findings.note_table(TableRead(sheet.layout.name, sheet, headings))
        self._guesses = guesses
        if missing := [name for name in self.required if name in absent]:
            raise refuse(
                self.origin.file, self._lacking(missing), sheet.header_row, self.origin.sheet
            )
        hints.warn_of_unused(sheet, unused, absent)

    def _check_counts(self) -> None:
        """Counts are added and taken off each other, so all must be of one measure."""
        table, kinds = self._sheet.layout.name, self._sheet.layout.columns
        counts = [column for column in self.columns if kinds[column] == "count"]
        main = next((measure(self.heading(c)) for c in ("quantity", "good") if c in counts), "")
        for column in counts:
            own = measure(self.heading(column))
            if self.unit(column).style == "%" and column not in ("good", "done"):
                self.warn(self._sheet.header_row, column, "is in per cent, and is not used")
            elif table in account.OPEN_TABLES and own and own != main:
                message = f"is in {own}, but the rest in {main or 'pieces'}, so it is not used"
                self.warn(self._sheet.header_row, column, message)
            else:
                continue
            self._sheet.use_up([self.columns.pop(column)], "not used")

    def _lacking(self, missing: list[str]) -> str:
        headings, required = self._sheet.headings, ", ".join(self._sheet.layout.required)
        hint = "".join(
            f"is '{headings[n]}' meant as {g}? " for n, g in self._guesses.items() if g in missing
        )
        return (
            f"has no column {', '.join(missing)}; it needs a header row with the columns "
            f"{required}; {hint}check --suggest writes a table that says what its headings mean"
        )

    def refuse_without(self, column: str) -> None:
        self.report(self._sheet.header_row, None, self._lacking([column]))

    def _check_heading(self, column: str, found: Meaning, others: list[int]) -> None:
        sheet, index = self._sheet, self.columns[column]
        heading, kind = sheet.headings[index], sheet.layout.columns[column]
        for other in others:
            rival = sheet.meaning(other)
            is_same = all(row.cells[index] == row.cells[other] for row in self.rows)
            if rival is None or is_same or column == "description" or not sheet.sample(other):
                continue
            both = f"both '{heading}' and '{sheet.headings[other]}' mean {column}"
            settle = account.rule_row(sheet, sheet.headings[other], "ignore")
            if rival.rank == found.rank < ALSO:
                self.report(
                    sheet.header_row,
                    column,
                    f"{both}; rename one, or add {settle} to the table columns",
                )
            elif kind != "name" and found.rank != MAPPED and rival.rank < MAYBE:
                self.warn(
                    sheet.header_row,
                    column,
                    f"{both}, and the first is used; the row {settle} in the table columns says so",
                )
        if found.unit.style == WORKING_DAYS:
            self.warn(sheet.header_row, column, "counts as days of 24 hours, weekends and all")
        if found.unit.style == PER_CYCLE and sheet.index("pieces_per_cycle") is None:
            message = "is for a cycle, so it needs a column pieces_per_cycle beside it"
            self.report(sheet.header_row, column, message)
        is_lotwise = found.unit.per == "lot" and column == "setup"
        is_divided = kind == "duration" and found.unit.per is not None and not is_lotwise
        is_run_time = (sheet.layout.name, column) == ("routings", "time")
        unclear = found.unclear or (str(found.unit) if is_divided and not is_run_time else "")
        if unclear and column == "capacity" and is_scale(unclear):
            self.warn(sheet.header_row, column, "is not used, as it counts no operations at once")
            sheet.use_up([self.columns.pop(column)], "not used")
        elif unclear and (kind == "duration" or (kind in ("count", "share") and is_scale(unclear))):
            unit = "1000" if kind == "count" else "min per 100" if is_run_time else "min"
            row = account.rule_row(sheet, heading, column, unit)
            message = f"'{unclear}' is not understood; add a row like {row} to the table columns"
            self.report(sheet.header_row, column, message)
        elif unclear or (found.rank == MAYBE and kind != "name"):
            row = account.rule_row(sheet, heading, column)
            doubt = f"'{unclear}' is not understood, and this" if unclear else "this"
            each = " for one piece" * (is_run_time and found.unit.per is None)
            self.warn(
                sheet.header_row,
                column,
                f"{doubt} is read as {column}{each}; the row {row} in the table columns says so",
            )

    def _heading_read(self, index: int, column: str | None) -> HeadingRead:
        found, heading = self._sheet.meaning(index), self._sheet.headings[index].strip()
        if column:
            return HeadingRead(heading, column, str(self.unit(column)), "")
        if found and found.column == IGNORE:
            return HeadingRead(heading, IGNORE, "", found.unclear)
        return HeadingRead(heading, None, "", "")

    @property
    def error_count(self) -> int:
        return len(self._sheet.findings.errors)

    @property
    def finding_count(self) -> int:
        return self.error_count + self._sheet.findings.warning_count

    def unit(self, column: str) -> Unit:
        return self._meanings[column].unit if column in self._meanings else Unit()

    def heading(self, column: str) -> str:
        return self._sheet.headings[self.columns[column]]

    def leave_out(self, row: Row, why: str) -> None:
        self._sheet.left_out[why].append(row.number)

    def ignore(self, headings: Iterable[str]) -> None:
        """Take away the meaning of the columns under these headings."""
        unwanted = set(headings)
        self.columns = {c: n for c, n in self.columns.items() if self.heading(c) not in unwanted}

    def report(
        self,
        row: Row | int | None,
        column: str | None,
        message: str,
        severity: Literal["error", "warning"] = "error",
        is_minor: bool = False,
    ) -> None:
        heading = self.heading(column) if column in self.columns else column
        if isinstance(row, Row) and row.heading and column in ("time", "start", "end", "to"):
            heading = row.heading
        number, values = (row.number, row.cells) if isinstance(row, Row) else (row, [])
        texts = [cells.text(cell) for cell in values]
        self._sheet.tell(number, heading, message, severity, values=texts, is_minor=is_minor)

    def warn(self, row: Row | int | None, column: str | None, message: str) -> None:
        self.report(row, column, message, "warning")
