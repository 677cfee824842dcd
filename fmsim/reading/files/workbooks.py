"""The sheets of an xlsx, xls or ods workbook, as rows of cells."""

import io
import zipfile
import zlib
from functools import partial
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fmsim.reading.files.text_files import HEADER_ROWS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from fmsim.reading.files.workbook_marks import Marks, ods_marks, xls_marks, xlsx_marks
from fmsim.reading.findings import FileError, refuse

MAX_UNPACKED_BYTES = 200 * 2**20

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    KeyError,
    EOFError,
)
_DAMAGED = (
    "is damaged, password-protected or no workbook; save it again as .xlsx without a password"
)


def is_workbook(data: bytes) -> bool:
    """By its first bytes, since a file's ending often lies."""
    return data.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, path: object, data: bytes) -> None:
        self.path, self._data = path, data
        self._archive: zipfile.ZipFile | None = None
        self._is_ods = False
        self._marks: dict[str, Marks] = {}
        self._rows: dict[str, list[tuple[int, list[Any]]]] = {}
        try:
            if data.startswith(_ZIP):
                self._archive = archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                    limit = f"{MAX_UNPACKED_BYTES >> 20} MB"
                    raise refuse(path, f"unpacks to more than the limit of {limit}")
                self._is_ods = "content.xml" in archive.namelist()
                if self._is_ods:
                    self._marks = ods_marks(archive, partial(self._check_size, None))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except FileError:
            raise
        except (*_DAMAGE, RuntimeError, ValueError):
            raise refuse(path, _DAMAGED) from None
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible}
        if not sheets:
            raise refuse(path, "has no sheet with cells")

    def rows(self, name: str) -> list[tuple[int, list[Any]]]:
        """A merged cell fills all that it covers downwards. An error cell reads as its code."""
        if name not in self._rows:
            self._rows[name] = self._read(name)
        return self._rows[name]

    def hidden_rows(self, name: str) -> set[int]:
        self.rows(name)
        return self._marks[name].hidden

    def _read(self, name: str) -> list[tuple[int, list[Any]]]:
        try:
            marks = self._marks[name] = self._marks.get(name) or self._scan(name)
            # Calamine refuses to give the merged cells of an ods, so the marks have those.
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=not self._is_ods)
            if sheet.end:
                self._check_size(name, sheet.end[0] + 1, sheet.end[1] + 1)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = marks.merges if self._is_ods else sheet.merged_cell_ranges
        except (FileError, KeyboardInterrupt):
            raise
        except BaseException:  # The reader's own panics are no Exception.
            raise refuse(self.path, _DAMAGED, sheet=name) from None
        for row, column, code in marks.errors:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = code
        for (top, left), (bottom, _) in merged:
            for cells in rows[top + 1 : bottom + 1]:
                if left < min(len(cells), len(rows[top])):
                    cells[left] = rows[top][left]
        return list(enumerate(rows, 1))

    def _scan(self, name: str) -> Marks:
        if self._archive is None:
            return xls_marks(self._data, name)
        if "xl/workbook.xml" not in self._archive.namelist():
            return Marks()
        return xlsx_marks(self._archive, name, partial(self._check_size, name))

    def _check_size(self, sheet: str | None, rows: int, columns: int) -> None:
        if rows > MAX_ROWS + HEADER_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
            message = (
                f"has cells as far as row {rows:,} and column {columns:,}; the limits are "
                f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
            )
            raise refuse(self.path, message, sheet=sheet)
