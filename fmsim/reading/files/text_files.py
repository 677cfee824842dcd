"""Text files in whatever encoding they were saved, and delimited text as rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from fmsim.reading.findings import Finding, Findings, refuse

MAX_FILE_BYTES = 100 * 2**20
MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
HEADER_ROWS = 50

_RULER = re.compile(r" *[-=]{2,}( +[-=]+)+\s*")
_FURNITURE = re.compile(r"(?i)[-= ]+|\W*end of report\W*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def legible(name: str) -> str:
    """A file's name as text that can be stored. Bytes that are no UTF-8 count as Windows-1252."""

    def letter(escape: re.Match[str]) -> str:
        return bytes([ord(escape[0]) & 0xFF]).decode("cp1252", "replace")

    return re.sub("[\ud800-\udfff]", letter, name)


def read_bytes(path: Path) -> bytes:
    """A file's content, or an error that names the file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise refuse(path, "there is no such file or folder") from None
    except OSError as error:
        raise refuse(path, f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise refuse(path, f"is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def decode(path: object, data: bytes, findings: Findings, encoding: str | None = None) -> str:
    """A mark in the file decides, then UTF-8, then `encoding`, then Windows-1252 with a warning."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) // 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for name in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        # Fixed-width exports pad their cells with NULs.
        text = re.sub(r'\0+(?=[,;|\t\r\n"]|$)', "", text)
        if "\0" in text:
            raise refuse(path, "is neither text nor a workbook; save it as CSV or .xlsx")
        if name == "cp1252" and not encoding:
            message = (
                "is not UTF-8, so it was read as Windows-1252 (Western Europe); if names look "
                "wrong, add the setting 'encoding', such as cp1250"
            )
            findings.add(Finding("warning", str(path), None, line, None, message))
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.count("\n") > MAX_ROWS + HEADER_ROWS:
            raise refuse(path, f"has more than the limit of {MAX_ROWS:,} rows")
        return text.lstrip("\ufeff").rstrip("\x1a")
    message = f"is not valid {name}; save it as UTF-8, or add the setting 'encoding'"
    raise refuse(path, message, line)


def delimited_rows(
    path: object, text: str, header_score: Callable[[list[str]], int]
) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter under which some early row looks most like a header, and the numbered rows."""

    lines = [line[:20_000] for line in islice(io.StringIO(text), HEADER_ROWS)]

    def score(delimiter: str) -> tuple[int, int]:
        """Where no heading is known, the most lines that it splits decide."""
        rows = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        ]
        known = max(map(header_score, rows), default=0)
        return known, 0 if known > 1 else sum(len(row) > 1 for row in rows)

    if ruler := next((line for line in lines if _RULER.fullmatch(line)), None):
        return " ", _fixed_width(text, ruler)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else max(",;\t|", key=score)
    if text.count(delimiter) > MAX_CELLS:
        raise refuse(path, f"has more than the limit of {MAX_CELLS:,} cells")
    return delimiter, list(_rows(path, text, delimiter))


def _fixed_width(text: str, ruler: str) -> list[tuple[int, list[str]]]:
    """A printed report, whose columns begin where the dashes under its header do."""
    starts = [0, *[dashes.start() for dashes in re.finditer(r"[-=]+", ruler)][1:]]
    spans = list(zip(starts, [*starts[1:], None], strict=True))
    lines = enumerate(text.split("\n"), 1)
    rows = ((n, line) for n, line in lines if not _FURNITURE.fullmatch(line))
    return [(number, [line[a:b].strip() for a, b in spans]) for number, line in rows]


def _rows(path: object, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # The extra line is swallowed only by a quote that never closes.
    lines = io.StringIO(text + "\n\0")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == ["\0"]:
                return
            if row and "\0" in row[-1]:
                break
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise refuse(path, "a quotation mark opens a cell and never closes, or a cell is huge", line)
