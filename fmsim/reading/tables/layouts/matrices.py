"""A from-to matrix, for changeovers and transport."""

import re

from fmsim.reading.tables.headings import Meaning, Unit, unit_of
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import plain


def from_to(sheet: Sheet) -> None:
    """Rows are where it comes from, unless the corner says `to` first."""
    claims = sheet.claims()
    if "time" in claims and "to" in claims and "from" in claims:
        return
    machine = claims.get("machine", [None])[0] if sheet.layout.name == "changeovers" else None
    used = [n for n, heading in enumerate(sheet.headings) if heading or sheet.sample(n)]
    if machine != used[0] or len(used) < 3 or sheet.content(used[1]) == "numbers":
        machine = None
    corner, *columns = (index for index in used if index != machine)
    labels = {cells.text(row.cells[corner]) for row in sheet.rows}
    if not labels & {sheet.headings[index] for index in columns} and (
        len(claims) > 1 or not columns or any(sheet.content(n) == "text" for n in columns)
    ):
        return
    words = re.findall(r"[^\W\d_]+", sheet.headings[corner])
    first = sheet.layout.named(words[0]) if words else None
    sides = ["to", "from"] if first and first.column == "to" else ["from", "to"]
    asides = re.findall(r"[(\[](.*?)[)\]]", sheet.headings[corner]) or words[-1:]
    unit = next(filter(None, (unit_of(aside, "duration") for aside in asides)), Unit())
    rows, above = [], ""
    for row in sheet.rows:
        above = (cells.text(row.cells[machine]) or above) if machine is not None else ""
        for index in columns:
            cell, heading = row.cells[index], sheet.headings[index]
            is_own = heading == cells.text(row.cells[corner])
            if not cells.is_blank(cell) and not (is_own and plain(cells.text(cell)) in ("x", "0")):
                values = [row.cells[corner], heading, cell, above][: 3 + (machine is not None)]
                rows.append(Row(row.number, values, heading))
    sheet.headings = [*sides, "time", "machine"][: 3 + (machine is not None)]
    sheet.decided["time"] = Meaning("time", 0, unit=unit)
    sheet.rows = rows
    sheet.reshaped.append(f"a matrix, with {sides[0]} in its rows and {sides[1]} in its columns")
