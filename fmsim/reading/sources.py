"""Finding a shop's tables among the files of a folder or the sheets of a workbook."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

from fmsim.reading.findings import FileError, Finding, Findings, refuse
from fmsim.reading.tables import Origin, Table, read_table
from fmsim.reading.text_files import read_bytes
from fmsim.reading.vocabulary import SHOP_TABLES, plain, shop_table
from fmsim.reading.workbooks import Workbook
from scheduler.model import Notation

_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")


class Source:
    """The tables of one shop. One that is absent, blank or unreadable comes back as None."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self._findings = path, findings
        self._openers: dict[str, tuple[str, Callable[[Notation], Table]]] = {}
        if path.is_dir():
            self._scan_folder()
        else:
            self._scan_workbook(Workbook(path, read_bytes(path)))

    def __contains__(self, table: str) -> bool:
        return table in self._openers

    def use_file(self, table: str, path: Path) -> None:
        layout = SHOP_TABLES[table]
        self._openers[table] = (
            path.name,
            lambda notation: read_table(path, table, layout, self._findings, notation),
        )

    def table(self, table: str, notation: Notation) -> Table | None:
        try:
            return self._openers[table][1](notation) if table in self else None
        except FileError as error:
            blank = error.findings[0].message.startswith("is empty")
            if blank and table not in ("routings", "orders"):
                self._findings.add(error.findings[0]._replace(severity="warning"))
                del self._openers[table]
            else:
                self._findings.add(*error.findings)
            return None

    def _scan_folder(self) -> None:
        try:
            files = sorted(self.path.iterdir())
        except OSError as error:
            raise refuse(self.path, f"cannot be read: {error.strerror}") from None
        for file in files:
            if file.name.startswith((".", "~$")) or file.is_dir():
                continue
            # Windows hides endings, so people save orders.csv.csv and orders.csv.txt.
            stem = file.name.partition(".")[0]
            only_endings = all(suffix.casefold() in _SUFFIXES for suffix in file.suffixes)
            if table := self._claim(stem if only_endings else file.name, str(file), None):
                self.use_file(table, file)

    def _scan_workbook(self, book: Workbook) -> None:
        def opener(table: str, sheet: str) -> Callable[[Notation], Table]:
            origin, layout = Origin(str(self.path), sheet), SHOP_TABLES[table]
            return lambda notation: Table(
                origin, book.rows(sheet), layout, self._findings, notation
            )

        for sheet in book.sheets:
            if table := self._claim(sheet, str(self.path), sheet):
                self._openers[table] = (sheet, opener(table, sheet))

    def _claim(self, name: str, file: str, sheet: str | None) -> str | None:
        table, word = shop_table(name), plain(name)
        if table in self._openers:
            message = f"holds {table}, as '{self._openers[table][0]}' does; keep one of them"
            self._findings.add(Finding("error", file, sheet, None, None, message))
            return None
        if table is None:
            near = get_close_matches(word, SHOP_TABLES, n=1, cutoff=0.7)
            near += [known for known in SHOP_TABLES if known.rstrip("s") in word]
            near += [
                t for hint, t in (("holiday", "downtime"), ("setup", "changeovers")) if hint in word
            ]
            if near:
                message = f"is not read, as no table has this name; did you mean {near[0]}?"
                self._findings.add(Finding("warning", file, sheet, None, None, message))
        return table
