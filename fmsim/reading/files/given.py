"""Tables as values: a file's bytes, or the rows, columns or data frame of a program."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from fmsim.reading.files.text_files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, read_bytes
from fmsim.reading.findings import FileError, Finding, refuse

# Each row's number, as the user sees it, and its cells.
Grid = list[tuple[int, list[Any]]]
_Columns = list[tuple[Any, list[Any]]]


@dataclass(frozen=True)
class GivenTable:
    """Its headings are row 1, as in a file."""

    name: str
    grid: Grid

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class GivenFile:
    """A file that has been loaded or uploaded. Messages call it by its `label`."""

    label: str
    data: bytes

    @property
    def name(self) -> str:
        return Path(self.label).name

    def __str__(self) -> str:
        return self.label


Given = GivenFile | GivenTable
TableSource = Path | Given


def loaded(source: TableSource) -> Given:
    """A table as a value, with no more need of the disk."""
    return GivenFile(str(source), read_bytes(source)) if isinstance(source, Path) else source


def loaded_if_any(source: TableSource | None) -> Given | None:
    """As `loaded`, for an argument that may be left out."""
    return None if source is None else loaded(source)


def table_source(name: str, table: Any) -> TableSource:
    """What a program has passed as the table `name`, in a form that can be read."""
    if isinstance(table, str | os.PathLike):
        return Path(table)
    columns = _columns(name, table)
    lengths = {len(values) for _, values in columns}
    _check_size(name, max(lengths, default=0), len(columns))
    if len(lengths) > 1:
        found = ", ".join(f"{heading} has {len(values):,}" for heading, values in columns)
        raise refuse(name, f"its columns differ in length: {found}")
    cells = [[str(heading), *_cells(name, heading, values)] for heading, values in columns]
    return GivenTable(name, list(enumerate(map(list, zip(*cells, strict=True)), 1)))


def settings_source(settings: Any) -> TableSource:
    """Settings, which may also be given as a plain dict."""
    if isinstance(settings, Mapping) and "setting" not in settings:
        settings = {"setting": list(settings), "value": list(settings.values())}
    return table_source("settings", settings)


def _check_size(name: str, rows: int, columns: int) -> None:
    for size, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise refuse(name, f"has more than the limit of {limit:,} {what}")


def _columns(name: str, table: Any) -> _Columns:
    """Frames are known by their methods, so that neither library is needed."""
    if hasattr(table, "itertuples"):
        _check_size(name, *table.shape)
        if all(level and level not in table.columns for level in table.index.names):
            table = table.reset_index()
        return [(heading, _days(values.tolist())) for heading, values in table.items()]
    if hasattr(table, "get_columns"):
        _check_size(name, *table.shape)
        table = {column.name: column for column in table.get_columns()}
    if isinstance(table, Mapping):
        if all(map(_is_list, table.values())):
            return [(heading, _listed(values)) for heading, values in table.items()]
    elif _is_list(table):
        rows = _listed(table)
        if all(isinstance(row, Mapping) for row in rows):
            headings = dict.fromkeys(heading for row in rows for heading in row)
            _check_size(name, len(rows), len(headings))
            return [(heading, [row.get(heading) for row in rows]) for heading in headings]
    raise refuse(
        name,
        "must be a list of dicts, a dict of lists, a pandas or Polars DataFrame, or a file's path",
    )


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _listed(values: Any) -> list[Any]:
    return list(islice(values, MAX_ROWS + 1))


def _days(values: list[Any]) -> list[Any]:
    """pandas has no type for a day, so a column that has only midnights holds days.

    A midnight with a time zone is an instant, which may be another day in the shop's zone.
    """
    stamps = [v for v in values if hasattr(v, "to_pydatetime") and not _is_missing(v)]
    if not stamps or any(stamp.time() != time() or stamp.tzinfo for stamp in stamps):
        return values
    return [v.date() if isinstance(v, datetime) and not _is_missing(v) else v for v in values]


def _is_missing(value: Any) -> bool:
    return (
        value is None or value is getattr(sys.modules.get("pandas"), "NA", None) or value != value
    )


def _cells(name: str, heading: Any, values: list[Any]) -> Iterable[Any]:
    for row, value in enumerate(values, 2):
        try:
            yield _cell(value)
        except TypeError:
            message = f"a {type(value).__name__} cannot be read; give text, a number or a time"
            raise FileError([Finding("error", name, None, row, str(heading), message)]) from None


def _cell(value: Any) -> Any:
    """As a workbook would give it."""
    if isinstance(value, str):
        if not value.isascii():
            value = value.encode(errors="replace").decode()
        return str(value).replace("\0", "")
    if _is_list(value):
        return ";".join(str(_cell(item)) for item in value)
    if _is_missing(value):
        return ""
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind in ("M", "m"):
        is_fine = value.dtype.name.endswith(("[ns]", "[ps]"))
        value = value.astype(f"{kind}8[us]").item() if is_fine else value.item()
    if isinstance(value, bool) or kind == "b":
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        # Through its text, so that a float32 0.1 stays 0.1.
        return float(str(value)) if kind == "f" else float(value)
    for plain in ("to_pydatetime", "to_pytimedelta"):
        value = getattr(value, plain)() if hasattr(value, plain) else value
    if isinstance(value, date | time | timedelta):
        return value
    if hasattr(value, "key") and isinstance(value.key, str):  # A time zone.
        return value.key
    raise TypeError
