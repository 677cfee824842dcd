"""Orders that name the order they go into, where the plain table names their parts' orders."""

from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells


def parents(sheet: Sheet) -> None:
    order, parent = sheet.index("order"), sheet.index("parent")
    if order is None or parent is None:
        return
    names = {cells.text(row.cells[order]) for row in sheet.rows}
    parts: dict[str, list[str]] = {}
    for row in (row for row in sheet.rows if not cells.is_blank(row.cells[parent])):
        name, into = cells.text(row.cells[order]), cells.text(row.cells[parent])
        if into in names and into != name:
            parts.setdefault(into, []).append(name)
        elif into != name and into.strip("0"):
            message = f"'{into}' is no order of this table, so nothing waits for this one"
            sheet.tell(row.number, sheet.headings[parent], message)
    if not parts:
        return
    if sheet.index("after") is None:
        sheet.add_column("after", [""] * len(sheet.rows))
    after = sheet.claims()["after"][0]
    for row in sheet.rows:
        listed = (cells.text(row.cells[after]), *parts.get(cells.text(row.cells[order]), ()))
        row.cells[after] = ";".join(filter(None, listed))
    sheet.reshaped.append(f"an order waits for those that name it under {sheet.headings[parent]}")
