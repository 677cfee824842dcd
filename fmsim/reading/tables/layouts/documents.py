"""An ERP's export of documents with lines, such as bills of material and purchase orders.

A line's headings name their table, as in `Qty (Items)` or `BoM Lines/Quantity`. The document's own
cells stand only in its first row.
"""

import re

from fmsim.reading.tables.headings import IGNORE, MAPPED, Meaning, meaning
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import SHOP_TABLES, plain

_OF_A_LINE = re.compile(
    r"(?i)(.+?)\s*\((?:bom |purchase order )?items?\)"
    r"|(?:bom.lines?|components|order.lines?)(?:.ids)?/(.+)"
)
_LINE_NUMBER = re.compile(r"0*\d{0,4}")
_PRODUCT = SHOP_TABLES["stock"]


def take_lines(sheet: Sheet) -> None:
    lines = {
        index: parts[1] or parts[2]
        for index, heading in enumerate(sheet.headings)
        if (parts := _OF_A_LINE.fullmatch(heading.strip()))
    }
    for index, name in lines.items():
        own = meaning(sheet.layout, name)
        if _names_a_product(name):
            own = Meaning("item", 1 + plain(name).endswith("name"))
        _decide(sheet, index, own)
    others = [index for index in range(len(sheet.headings)) if index not in lines]
    if lines:
        _take_heads(sheet, others, {found.column for n in lines if (found := sheet.meaning(n))})
        _repeat_heads(sheet, others)
    else:
        _tell_items_apart(sheet)


def _tell_items_apart(sheet: Sheet) -> None:
    """Several headings may mean the item: one as its parent, and one as its line's number."""
    indices = range(len(sheet.headings))
    named = [n for n in indices if (found := sheet.meaning(n)) and found.column == "item"]
    named = [n for n in named if not plain(sheet.headings[n]).endswith("name")]
    lacks_parent = sheet.layout.name == "bom" and sheet.index("part") is None
    for index in [n for n in named if plain(sheet.headings[n]) == "item"]:
        values = (cells.text(row.cells[index]) for row in sheet.rows)
        if len(named) > 1 + lacks_parent and all(map(_LINE_NUMBER.fullmatch, values)):
            _decide(sheet, index, None)
            named.remove(index)
    # In `Item, Component` and `Material, Component`, the first is the parent.
    if lacks_parent and len(named) > 1 and _names_a_product(sheet.headings[named[0]]):
        _decide(sheet, named[0], Meaning("part", MAPPED))


def _names_a_product(heading: str) -> bool:
    found = _PRODUCT.named(heading)
    return bool(found and found.column == "item")


def _decide(sheet: Sheet, index: int, found: Meaning | None) -> None:
    """The planner's own `columns` table has the last word."""
    given = sheet.meaning(index)
    if not (given and given.rank == MAPPED):
        sheet.decided[sheet.headings[index]] = found or Meaning(IGNORE, MAPPED)


def _take_heads(sheet: Sheet, heads: list[int], of_lines: set[str]) -> None:
    for index in heads:
        heading, found = sheet.headings[index], sheet.meaning(index)
        if sheet.layout.name == "bom" and _names_a_product(heading):
            _decide(sheet, index, Meaning("part", 1 + plain(heading).endswith("name")))
        elif sheet.layout.name == "bom" and found and found.column == "quantity":
            _decide(sheet, index, Meaning("per", MAPPED))
        elif found and (found.column in of_lines or found.column == "unit"):
            _decide(sheet, index, None)


def _repeat_heads(sheet: Sheet, heads: list[int]) -> None:
    used = [n for n in heads if (found := sheet.meaning(n)) and found.column != IGNORE]
    above = None
    for row in sheet.rows:
        if above and not any(cells.text(row.cells[index]) for index in heads):
            for index in used:
                row.cells[index] = above[index]
        above = row.cells
    sheet.reshaped.append("each document's cells hold for all its lines")


def indented_bill(sheet: Sheet) -> None:
    """An item's parent is the nearest row above that is less deep."""
    level, item = sheet.index("level"), sheet.index("item")
    if level is None or (item is not None and sheet.index("part") is not None):
        return
    # With no parent named, a heading such as `Part Number` is the item's.
    if (item := sheet.index("part") if item is None else item) is None:
        return
    sheet.decide(item, "item")
    above: list[Row] = []
    depths: dict[int, int] = {}
    # A part that goes into two others has its own bill printed under both.
    first: dict[str, Row] = {}
    lines = []
    for row in sheet.rows:
        written = cells.text(row.cells[level])
        is_outline = re.fullmatch(r"\d+(\.\d+)+", written)
        depth = written.count(".") + 1 if is_outline else int(re.sub(r"\D", "", written)[:3] or 0)
        depths[row.number] = depth
        above = [other for other in above if depths[other.number] < depth]
        parent = cells.text(above[-1].cells[item]) if above else ""
        if above and first.setdefault(parent, above[-1]) is above[-1]:
            lines.append((row, parent))
        else:
            sheet.left_out["a bill again" if above else "the top of a bill"].append(row.number)
        above.append(row)
    sheet.rows = [row for row, _ in lines]
    sheet.add_column("part", (parent for _, parent in lines))
    sheet.use_up([level], "whose item it is")
    sheet.reshaped.append("an indented bill")
