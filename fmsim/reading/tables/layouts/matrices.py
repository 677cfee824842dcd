"""Tables with values as headings: a from-to matrix, quantities by date, steps side by side."""

import re

from fmsim.reading.tables.headings import Meaning, Unit, unit_of
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import CELL_WORDS, plain

_OF_A_STEP = re.compile(r"(?i)(?:op|oper|operation|step|stage|ag)\W*(\d+)[\W_]+(\S.*)")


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


def by_date(sheet: Sheet) -> None:
    """With dates across, each quantity is a receipt, or an order that is named by part and date."""
    columns = [n for n in sheet.unknown() if dates.is_date(sheet.headings[n])]
    is_orders, claims = sheet.layout.name == "orders", sheet.claims()
    name = sheet.index("part" if is_orders else "item")
    if name is None or not columns or "order" in claims:
        return
    if any(sheet.content(n) == "dates" for n in range(len(sheet.headings))):
        return
    days = {n: sheet.headings[n].removesuffix(" 00:00:00") for n in columns}
    sheet.rows = [
        Row(row.number, [row.cells[name], cell, day])
        for row in sheet.rows
        for index, day in days.items()
        if not cells.is_blank(cell := row.cells[index]) and cells.text(cell) != "0"
        if plain(cells.text(row.cells[name])) not in CELL_WORDS["total"]
    ]
    sheet.headings = ["part", "quantity", "due"] if is_orders else ["item", "quantity", "date"]
    if is_orders:
        sheet.add_column("order", [f"{cells.text(r.cells[0])} {r.cells[2]}" for r in sheet.rows])
    sheet.reshaped.append("dates side by side, with a quantity under each")


def steps_across(sheet: Sheet) -> None:
    """Headings such as `Op 10 start` and `Op 20 start` give a row for each step."""
    steps: dict[str, dict[str, int]] = {}
    for index, heading in enumerate(sheet.headings):
        if (parts := _OF_A_STEP.fullmatch(heading)) and not sheet.decided.get(heading):
            steps.setdefault(parts[1], {})[parts[2]] = index
    used = {index for own in steps.values() for index in own.values()}
    if len(steps) < 2 or set(sheet.claims().get("step", ())) - used:
        return
    kept = [index for index in range(len(sheet.headings)) if index not in used]
    own = list(dict.fromkeys(heading for columns in steps.values() for heading in columns))
    rows = []
    for row in sheet.rows:
        for step, columns in steps.items():
            values = [row.cells[columns[heading]] if heading in columns else "" for heading in own]
            if not all(map(cells.is_blank, values)):
                rows.append(Row(row.number, [*(row.cells[n] for n in kept), step, *values]))
    sheet.headings, sheet.rows = [*(sheet.headings[n] for n in kept), "step", *own], rows
    sheet.reshaped.append("steps side by side")
