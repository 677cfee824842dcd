"""The cells of one table, from a text file or from the sheet of a workbook that holds it."""

from collections.abc import Collection, Sequence

from fmsim.reading.files.given import GivenTable, Grid, TableSource, loaded
from fmsim.reading.files.text_files import decode, delimited_rows
from fmsim.reading.files.workbooks import Workbook, is_workbook
from fmsim.reading.findings import Finding, Findings, refuse
from fmsim.reading.tables.layouts import reshape
from fmsim.reading.tables.names import ShopNames
from fmsim.reading.tables.sheets import Origin, fits, header_score, sheet_of
from fmsim.reading.tables.table import Table
from fmsim.reading.values.vocabulary import HEADING_WORDS, LAYOUTS, Layout, plain, shop_table
from scheduler.model import Notation, Shop

_ROWS_NAMED = 5


def read_table(
    path: TableSource,
    layout: Layout,
    findings: Findings,
    shop: Shop | Notation,
    optional: Collection[str] = (),
) -> Table:
    """One table from one file, through every stage up to named columns.

    It is read by what the `shop` has settled, or before there is one by a notation alone.
    """
    known, notation = (shop, shop.notation) if isinstance(shop, Shop) else (None, shop)
    origin, grid = read_grid(path, layout, findings, notation, optional)
    sheet = sheet_of(origin, grid, layout, notation.columns, findings)
    reshape(sheet, ShopNames(known))
    return Table(sheet, notation, optional)


def read_grid(
    path: TableSource,
    layout: Layout | None,
    findings: Findings,
    notation: Notation,
    optional: Collection[str] = (),
) -> tuple[Origin, Grid]:
    """With no `layout`, the file may hold any table, and a workbook gives its first sheet."""
    path = loaded(path)
    if isinstance(path, GivenTable):
        return Origin(path.name), path.grid
    data = path.data
    layouts = [layout] if layout else list(LAYOUTS.values())
    if not is_workbook(data):
        text = decode(path, data, findings, notation.encoding)

        def score(row: list[str]) -> int:
            return max(header_score(each, row, notation.columns) for each in layouts)

        delimiter, grid = delimited_rows(path, text, score)
        return Origin(str(path), None, delimiter), grid
    book = Workbook(path, data)
    name = _sheet_for(book, layout, findings, notation, optional) if layout else book.sheets[0]
    return Origin(str(path), name), sheet_grid(book, name, findings)


def sheet_grid(book: Workbook, name: str, findings: Findings) -> Grid:
    """A sheet's cells, with a warning of what the user may not see there."""
    grid = book.rows(name)
    if name in book.hidden:
        findings.add(Finding("warning", str(book.path), name, None, None, "is hidden, but is read"))
    hidden = book.hidden_rows(name)
    if rows := [number for number, row in grid if number in hidden and any(row)]:
        listed = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", …" * (len(rows) > _ROWS_NAMED)
        message = (
            f"has hidden or filtered rows ({listed}), and they are read like the others; delete "
            "those that are not meant"
        )
        findings.add(Finding("warning", str(book.path), name, None, None, message))
    return grid


def _sheet_for(
    book: Workbook,
    layout: Layout,
    findings: Findings,
    notation: Notation,
    optional: Collection[str],
) -> str:
    """What the user sees comes first, and then what has the table's name."""
    needed = [column for column in layout.required if column not in optional]

    def fitting(names: Sequence[str]) -> list[str]:
        return [name for name in names if fits(layout, book.rows(name), notation.columns, needed)]

    shown = [name for name in book.sheets if name not in book.hidden]
    named = [name for name in book.sheets if plain(name) in layout.names]
    choices = (
        [name for name in named if name in shown] or fitting(shown) or named or fitting(book.sheets)
    )
    choices = fitting(choices) or choices[:1] if len(choices) > 1 else choices
    if len(choices) > 1:
        raise refuse(
            book.path, f"sheets {', '.join(choices)} all fit; name the right one '{layout.name}'"
        )
    chosen = (choices or shown or book.sheets)[0]
    # The other sheets of a whole shop, or of an export, are known for what they are.
    is_ours = (
        chosen in named
        and chosen in shown
        and (
            layout.name in ("schedule", "progress")
            or any(shop_table(n) for n in book.sheets if n != chosen)
        )
    )
    for name in (name for name in book.sheets if name != chosen and not is_ours):
        if plain(name) not in HEADING_WORDS["unread_sheet"] and any(
            any(row) for _, row in book.rows(name)
        ):
            message = f"is not read; the {layout.name} come from the sheet {chosen}"
            findings.add(Finding("warning", str(book.path), name, None, None, message))
    return chosen
