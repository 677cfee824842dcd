"""The sheets of an xlsx, xls or ods workbook, as rows of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from fmsim.reading.findings import FileError, refuse
from fmsim.reading.text_files import HEADER_ROWS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS

MAX_UNPACKED_BYTES = 200 * 2**20
UNCOMPUTED = "#FORMULA!"

Merge = tuple[tuple[int, int], tuple[int, int]]

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<c\s(?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)'
)
_UNCOMPUTED_CELL = re.compile(
    rb'<c\s(?![^<>]*\bt="str")[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*><f[^<]*(?:</f>)?'
    rb"(?:<v ?/>|<v></v>)?</c>()"
)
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
    return data.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        self._archive: zipfile.ZipFile | None = None
        self._ods_merges: dict[str, list[Merge]] = {}
        try:
            if data.startswith(_ZIP):
                self._archive = archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                    limit = f"{MAX_UNPACKED_BYTES >> 20} MB"
                    raise refuse(path, f"unpacks to more than the limit of {limit}")
                if "content.xml" in archive.namelist():
                    self._scan_ods(archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except FileError:
            raise
        except (*_DAMAGE, RuntimeError, ValueError):
            raise refuse(path, _DAMAGED) from None
        self.sheets: list[str] = self._book.sheet_names

    def rows(self, name: str) -> list[tuple[int, list[Any]]]:
        """A merged cell fills all that it covers downwards. An error cell reads as its code."""
        try:
            errors = list(self._xlsx_errors(name))
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end:
                self._check_size(name, sheet.end[0] + 1, sheet.end[1] + 1)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or self._ods_merges.get(name, [])
        except (FileError, KeyboardInterrupt):
            raise
        except BaseException:  # The reader's own panics are no Exception.
            raise refuse(self._path, _DAMAGED, sheet=name) from None
        for row, column, code in errors:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = code
        for (top, left), (bottom, _) in merged:
            for cells in rows[top + 1 : bottom + 1]:
                if left < min(len(cells), len(rows[top])):
                    cells[left] = rows[top][left]
        return list(enumerate(rows, 1))

    def _check_size(self, sheet: str | None, rows: int, columns: int) -> None:
        if rows > MAX_ROWS + HEADER_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
            message = (
                f"has cells as far as row {rows:,} and column {columns:,}; the limits are "
                f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
            )
            raise refuse(self._path, message, sheet=sheet)

    def _xlsx_errors(self, name: str) -> Iterator[tuple[int, int, str]]:
        """The reader gives these cells as blank, and fills memory up to the farthest cell."""
        if self._archive is None or "xl/workbook.xml" not in self._archive.namelist():
            return
        book, links = (
            ElementTree.fromstring(self._archive.read(part))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        sheet = next(e for e in book.iterfind("{*}sheets/{*}sheet") if e.get("name") == name)
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        xml = self._archive.read(str(PurePosixPath("/xl", target)).lstrip("/"))
        rows, columns = 0, set()
        for cell in _FILLED_CELL.finditer(xml):
            rows = max(rows, int(cell[2]))
            columns.add(cell[1])
            if rows > MAX_ROWS + HEADER_ROWS:
                break
        self._check_size(name, rows, max(map(_column_number, columns), default=0))
        for pattern in (_ERROR_CELL, _UNCOMPUTED_CELL):
            for letters, row, code in pattern.findall(xml):
                yield int(row) - 1, _column_number(letters) - 1, code.decode() or UNCOMPUTED

    def _scan_ods(self, archive: zipfile.ZipFile) -> None:
        """The reader misses merged cells, and a few bytes can repeat a cell a billion times."""
        rows = columns = width = filled = 0
        merges: list[Merge] = []
        for _, element in ElementTree.iterparse(archive.open("content.xml")):
            tag = element.tag.rpartition("}")[2]
            marks = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
            if tag.endswith("table-cell"):
                if below := int(marks.get("number-rows-spanned", 1)) - 1:
                    merges.append(((rows, columns), (rows + below, columns)))
                columns += int(marks.get("number-columns-repeated", 1))
                filled = columns if len(element) or "value-type" in marks else filled
            elif tag == "table-row":
                rows, width = rows + int(marks.get("number-rows-repeated", 1)), max(width, filled)
                if filled:
                    self._check_size(None, rows, width)
                columns = filled = 0
                element.clear()
            elif tag == "table":
                self._ods_merges[marks.get("name", "")] = merges
                rows, width, merges = 0, 0, []


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
