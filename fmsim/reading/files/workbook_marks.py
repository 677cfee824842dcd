"""What python-calamine does not give: error cells, formulas with no result, and hidden rows.

It returns such cells as blank, or as the 0 that a program wrote in place of a result.
"""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree

UNCOMPUTED = "#FORMULA!"

Merge = tuple[tuple[int, int], tuple[int, int]]
# Refuses a sheet with so many rows and columns.
SizeCheck = Callable[[int, int], None]

_PREFIX = re.compile(rb"<([\w.-]+:)sheetData\b")
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<c\s(?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)'
)
_FORMULA = rb'<c\s(?![^<>]*\bt="str")[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*><f[^<]*(?:</f>)?'
_NO_RESULT = re.compile(_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>()")
_ZERO_RESULT = re.compile(_FORMULA + rb"<v>0</v></c>()")
_HIDDEN_ROW = re.compile(rb'<row\s(?=[^<>]*\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')
_MOST_REPEATS = 1000


@dataclass
class Marks:
    """Rows and columns count from 0, but `hidden` has the numbers that the user sees."""

    errors: list[tuple[int, int, str]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)


def xlsx_marks(archive: zipfile.ZipFile, name: str, check: SizeCheck) -> Marks:
    """The reader fills memory up to the farthest cell, so that is looked for first."""
    book, links = (
        ElementTree.fromstring(archive.read(part))
        for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    sheet = next(e for e in book.iterfind("{*}sheets/{*}sheet") if e.get("name") == name)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    xml = archive.read(str(PurePosixPath("/xl", target)).lstrip("/"))
    # The Open XML SDK writes `<x:c>` where Excel writes `<c>`.
    if prefix := _PREFIX.search(xml):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    filled = _FILLED_CELL.findall(xml)
    columns = map(_column_number, {letters for letters, _ in filled})
    check(max((int(row) for _, row in filled), default=0), max(columns, default=0))
    # Programs that cannot calculate write 0, and ask the spreadsheet to do it on opening.
    is_pending = any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr"))
    patterns = [_ERROR_CELL, _NO_RESULT, _ZERO_RESULT][: 2 + is_pending]
    errors = [
        (int(row) - 1, _column_number(letters) - 1, code.decode() or UNCOMPUTED)
        for pattern in (patterns if b"<f" in xml or b't="e"' in xml else ())
        for letters, row, code in pattern.findall(xml)
    ]
    return Marks(errors, [], set(map(int, _HIDDEN_ROW.findall(xml))))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def ods_marks(archive: zipfile.ZipFile, check: SizeCheck) -> dict[str, Marks]:
    """The reader misses merged cells too, and a few bytes can repeat a cell a billion times."""
    sheets, marks = {}, Marks()
    rows = columns = width = filled = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        tag = element.tag.rpartition("}")[2]
        said = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if tag.endswith("table-cell"):
            if below := int(said.get("number-rows-spanned", 1)) - 1:
                marks.merges.append(((rows, columns), (rows + below, columns)))
            count, shown = int(said.get("number-columns-repeated", 1)), "".join(element.itertext())
            is_error = "error" in element.attrib.values() or shown.startswith(("#", "Err:"))
            if "formula" in said and (is_error or not (len(element) or "value-type" in said)):
                code = shown if shown.startswith(("#", "Err:")) else UNCOMPUTED
                marks.errors += [
                    (rows, columns + n, code) for n in range(min(count, _MOST_REPEATS))
                ]
            columns += count
            filled = columns if len(element) or {"value-type", "formula"} & said.keys() else filled
        elif tag == "table-row":
            first, rows = rows, rows + int(said.get("number-rows-repeated", 1))
            if filled:
                check(rows, width := max(width, filled))
                if said.get("visibility") in ("collapse", "filter"):
                    marks.hidden.update(range(first + 1, rows + 1))
            columns = filled = 0
            element.clear()
        elif tag == "table":
            sheets[said.get("name", "")] = marks
            rows, width, marks = 0, 0, Marks()
    return sheets


def xls_marks(data: bytes, name: str) -> Marks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    sheet = book.sheet_by_name(name)
    errors = [
        (row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A"))
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    ]
    return Marks(errors, [], {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden})
