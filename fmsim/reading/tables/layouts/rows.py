"""Rows that are no data, and cells that lean on other cells."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from fmsim.reading.tables.headings import MAPPED, unit_of
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    CELL_WORDS,
    HEADING_WORDS,
    OUT_OF_USE,
    TIME_CODES,
    UNIT_OF,
    plain,
    words_in,
)

_RULE = re.compile(r":?[-=_]{3,}:?|```\w*|")
_FOOTER = re.compile(r"(?i)\W*end of (report|list|data|file)\W*")
_STATUS_HEADINGS = {"status", "state", "approval"}
_DITTO_MARKS = {'"', '""', "''", "“", "”", "„", "〃", "»", '-"-', "-''-", "-〃-", "同上"}


def take_units_row(sheet: Sheet) -> None:
    if not sheet.rows:
        return
    units = {}
    for index, cell in enumerate(sheet.rows[0].cells):
        text, found = cells.text(cell), sheet.meaning(index)
        if cells.is_blank(cell):
            continue
        kind = sheet.layout.columns.get(found.column) if found else None
        unit = unit_of(text, kind or "duration")
        if kind in ("name", "word") or (kind and (unit is None or cells.is_amount(cell))):
            return
        if unit is not None:
            units[index] = found and kind and found._replace(unit=unit), text.strip("()[] ")
    for index, (found, text) in units.items():
        if found:
            sheet.decided[sheet.headings[index]] = found
        else:
            sheet.headings[index] += f" ({text})"
    if units:
        sheet.left_out["units"].append(sheet.rows.pop(0).number)


def drop_what_is_no_data(sheet: Sheet) -> None:
    claims, required = sheet.claims(), sheet.layout.required
    needed = [claims[column][0] for column in required if column in claims]
    names = [n[0] for c, n in claims.items() if c in required and sheet.layout.columns[c] == "name"]
    lead = needed[0] if needed else 0
    kept: list[Row] = []
    group = 0
    for row in sheet.rows:
        is_whole = len(needed) > 1 and all(row.cells[index] != "" for index in needed)
        first = row.cells[lead]
        if is_whole and first != sheet.headings[lead] and str(first)[:1].isalnum():
            kept.append(row)
            continue
        texts = [cells.text(cell) for cell in row.cells]
        label = next(filter(None, texts))
        is_total = plain(label) in CELL_WORDS["total"]
        if texts == sheet.headings or all(map(_RULE.fullmatch, texts)):
            sheet.left_out["a rule or the header again"].append(row.number)
        elif row is sheet.rows[-1] and _FOOTER.fullmatch(" ".join(filter(None, texts))):
            sheet.left_out["a remark"].append(row.number)
        elif is_whole or (
            names and not is_total and not label.startswith("# ") and any(texts[n] for n in names)
        ):
            kept.append(row)
        elif (names or is_total) and _is_sum(row, kept, kept[group:]):
            sheet.left_out["a total"].append(row.number)
            group = len(kept)
        elif is_total or re.match(r"#\s", label):
            message = f"the row that begins '{label}' is taken as a remark and skipped"
            sheet.tell(row.number, None, message)
            sheet.left_out["a remark"].append(row.number)
            group = len(kept)
        else:
            kept.append(row)
    sheet.rows = kept


def _is_sum(row: Row, *blocks: list[Row]) -> bool:
    """Whether its numbers add up all rows above it, or those since the last total."""
    totals = {n: value for n, cell in enumerate(row.cells) if (value := _value(cell)) is not None}

    def adds_up(block: list[Row], index: int, total: Decimal) -> bool:
        values = [value for other in block if (value := _value(other.cells[index])) is not None]
        return bool(values) and abs(sum(values) - total) <= abs(total) / 1000

    return bool(totals) and any(all(adds_up(b, *t) for t in totals.items()) for b in blocks)


def _value(cell: Any) -> Decimal | None:
    for marks in (".!", ",!"):
        try:
            return cells.number(cell, marks)
        except ValueError:
            pass
    return None


def fill_down(sheet: Sheet, carried: Sequence[str]) -> None:
    """A ditto mark repeats the cell above. So does a blank in `carried`, after blanks alone."""
    indexes = [index for column in carried if (index := sheet.index(column)) is not None]
    fill_columns(sheet, indexes, [])


def fill_columns(sheet: Sheet, nested: list[int], followers: list[int]) -> None:
    """`followers` are filled together with the first of the `nested`."""
    marks = _DITTO_MARKS | {"ditto", "Ditto", "dito", "idem", "same", "as above"}
    above: list[Any] = []
    is_filled = False
    for row in sheet.rows:
        values = row.cells
        if above and not marks.isdisjoint(values):
            values[:] = (
                old if new in marks else new for old, new in zip(above, values, strict=True)
            )
            is_filled = True
        for index in nested if above else ():
            if cells.text(values[index]):
                break
            for blank in (index, *(followers if index == nested[0] else ())):
                values[blank] = values[blank] if cells.text(values[blank]) else above[blank]
            is_filled = True
        above = values
    if is_filled:
        sheet.reshaped.append("blank cells and ditto marks repeat the cell above")
        if nested:
            sheet.rows = _without_titles(sheet, sheet.rows, nested[0])


def _without_titles(sheet: Sheet, rows: list[Row], name: int) -> list[Row]:
    """A row with nothing but a name only heads the rows below it."""
    others = [n for c in sheet.layout.required for n in sheet.claims().get(c, ()) if n != name]
    kept = []
    for row, below in zip(rows, [*rows[1:], None], strict=True):
        is_title = others and not any(row.cells[index] != "" for index in others)
        if is_title and below and below.cells[name] == row.cells[name]:
            sheet.left_out["a title for the rows below"].append(row.number)
        else:
            kept.append(row)
    return kept


def join_unit_columns(sheet: Sheet) -> None:
    """A column of `MIN` and `H` gives the unit of the time before it, or else of every time.

    One with the likes of `Parts/Hr` or `HP` says how to read the run time.
    """
    claims = sheet.claims()
    times = [n[0] for column, n in claims.items() if sheet.layout.columns.get(column) == "duration"]
    candidates = [index for index in sheet.unknown() if times and holds_units(sheet, index)]
    for index in candidates:
        word, written = plain(sheet.headings[index]), sheet.values(index)
        named = [n for n in times if plain(sheet.headings[n]) in word]
        before = [index - 1] * (index - 1 in times and len(candidates) > 1)
        by_code = [
            n for n in times if plain(sheet.headings[n])[-2:] == word[-2:] and word[-1:].isdigit()
        ]
        is_general = len(candidates) == 1 and not word.startswith("setup")
        targets = by_code or (times if is_general and not named else named or before)
        targets = [n for n in targets if not ((found := sheet.meaning(n)) and found.unit.time)]
        if is_basis := any(plain(value) not in UNIT_OF for value in written):
            targets = claims.get("time", [])[:1]
        for row in sheet.rows:
            unit = cells.text(row.cells[index])
            # Among such codes, a bare `HR` is hours for the lot.
            unit = f"{unit} per lot" if is_basis and plain(unit) in UNIT_OF else unit
            for target in targets if unit else ():
                if re.fullmatch(r"[\d.,]+", text := cells.text(row.cells[target])):
                    row.cells[target] = f"{text} {TIME_CODES.get(plain(unit), unit)}"
        if targets:
            # Several such columns may share their heading.
            sheet.headings[index] += " " * index
            sheet.use_up([index], f"the unit of {', '.join(sheet.headings[n] for n in targets)}")


def holds_units(sheet: Sheet, index: int) -> bool:
    """Whether a column gives the unit of another's times."""
    written = sheet.values(index)
    if written and all(plain(value) in UNIT_OF for value in written):
        return any(word in plain(sheet.headings[index]) for word in HEADING_WORDS["unit"])
    units = [unit_of(TIME_CODES.get(plain(value), value), "duration") for value in written]
    is_routings = sheet.layout.name == "routings"
    return is_routings and bool(units) and all(unit and unit.time for unit in units)


def split_order_and_step(sheet: Sheet) -> None:
    """A barcode such as `J1001/10` holds both."""
    for index in range(len(sheet.headings)) if sheet.index("order") is None else ():
        sides = [sheet.layout.named(side) for side in re.split(r"[/.&+-]", sheet.headings[index])]
        parts = [re.fullmatch(r"(.+)[/.\s-](\w+)", cells.text(r.cells[index])) for r in sheet.rows]
        if [side and side.column for side in sides] == ["order", "step"] and all(parts):
            for side, column in enumerate(("order", "step"), 1):
                sheet.add_column(column, (found and found[side] for found in parts))
            sheet.use_up([index], "order and step")
            return


def drop_indirect_work(sheet: Sheet) -> None:
    """A clock also books cleaning and meetings, with neither an order nor a step."""
    keys = [sheet.index("order"), sheet.index("step")]
    for row in sheet.rows if None not in keys else ():
        if all(cells.is_blank(cells.text(row.cells[index or 0]).strip("0")) for index in keys):
            sheet.tell(row.number, None, "names no order and no step, and is left out")
            sheet.left_out["no order's work"].append(row.number)
    if gone := set(sheet.left_out.get("no order's work", ())):
        sheet.rows = [row for row in sheet.rows if row.number not in gone]


def drop_section_titles(sheet: Sheet) -> None:
    """A customer's name may stand alone in a row, above that customer's orders."""
    if len(sheet.claims()) < 3 or "line" in sheet.claims():
        return
    titles = {
        row.number
        for row in sheet.rows[:-1]
        if re.fullmatch(r"\D+", cells.text(row.cells[0]))
        and not any(map(cells.text, row.cells[1:]))
    }
    # Orders with a number in their names are easily told from titles, which have none.
    others = {plain(cells.text(row.cells[0])) for row in sheet.rows if row.number not in titles}
    if titles and all(re.search(r"\d", name) for name in others - CELL_WORDS["total"] - {""}):
        sheet.left_out["a title for the rows below"] += sorted(titles)
        sheet.rows = [row for row in sheet.rows if row.number not in titles]


def drop_out_of_use(sheet: Sheet) -> None:
    """An old revision of a routing, leave that was declined, or stock in quarantine."""
    words = OUT_OF_USE.get(sheet.layout.name, frozenset())
    for index, heading in enumerate(sheet.headings if words else ()):
        found = sheet.meaning(index)
        if (found and found.rank == MAPPED) or not _STATUS_HEADINGS & set(words_in(heading)):
            continue
        said = {row.number: cells.text(row.cells[index]) for row in sheet.rows}
        gone = {number: status for number, status in said.items() if plain(status) in words}
        for number, status in gone.items():
            sheet.left_out[f"its status is {status}"].append(number)
            sheet.statuses[status, "out of use"].add(number)
        if gone:
            sheet.rows = [row for row in sheet.rows if row.number not in gone]
            sheet.use_up([index], "whether the row counts")
