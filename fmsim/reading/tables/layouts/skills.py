"""People's skills as a matrix, in numbered columns, or one skill to a row."""

import re
from collections.abc import Callable
from string import digits

from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import ORDER_STATUS, plain


def skills(sheet: Sheet) -> None:
    _matrix(sheet)
    _numbered(sheet)
    for index in sheet.claims().get("skills", [])[:1]:
        for row in (row for row in sheet.rows if "/" in cells.text(row.cells[index])):
            parts = re.split(r"\s*[/;,]\s*", written := cells.text(row.cells[index]))
            if written not in sheet.names["need"] and not sheet.names["need"].isdisjoint(parts):
                row.cells[index] = ";".join(parts)
    _one_row_each(sheet)


def _matrix(sheet: Sheet) -> None:
    """It is one if a heading over marks or levels is something that a step needs."""
    needs = {plain(need): need for need in sheet.names["need"]}
    marked = [n for n in sheet.unknown() if all(map(_is_mark, sheet.values(n)))]
    if not any(plain(sheet.headings[n]) in needs for n in marked):
        return
    columns = {
        n: needs.get(plain(sheet.headings[n]), sheet.headings[n])
        for n in marked
        if plain(sheet.headings[n]) not in ORDER_STATUS
    }
    for index in (n for n in columns if not sheet.has_flags(n) and sheet.sample(n)):
        message = "holds levels, and each above 0 counts as having the skill"
        sheet.tell(sheet.header_row, sheet.headings[index], message)
        break
    if sheet.index("resource") is None and sheet.content(0) == "text" and 0 not in columns:
        sheet.headings[0] = sheet.headings[0] or "resource"
        sheet.decide(0, "resource")
    _gather(sheet, list(columns), lambda index, cell: columns[index] * _is_able(cell))
    sheet.reshaped.append("a matrix of people and skills")


def _numbered(sheet: Sheet) -> None:
    """`Skill 1`, `Skill 2` and so on."""
    named = {n: sheet.layout.named(sheet.headings[n].rstrip(digits)) for n in sheet.unknown()}
    if columns := [n for n, found in named.items() if found and found.column == "skills"]:
        _gather(sheet, columns, lambda _, cell: cells.text(cell))


def _gather(sheet: Sheet, columns: list[int], skill_in: Callable[[int, object], str]) -> None:
    if sheet.index("skills") is None:
        sheet.add_column("skills", [""] * len(sheet.rows))
    own = sheet.claims()["skills"][0]
    for row in sheet.rows:
        able = (skill_in(index, row.cells[index]) for index in columns)
        row.cells[own] = ";".join(filter(None, (cells.text(row.cells[own]), *able)))
    sheet.use_up(columns, "a skill")


def _is_mark(value: str) -> bool:
    return cells.flag(value) is not None or (len(value) == 1 and value.isdecimal())


def _is_able(cell: object) -> bool:
    return not cells.is_blank(cell) and cells.flag(cell) is not False


def _one_row_each(sheet: Sheet) -> None:
    """Rows that differ in anything but the skill stay apart, to be refused as duplicates."""
    claims = sheet.claims()
    if "resource" not in claims or "skills" not in claims:
        return
    name, own = claims["resource"][0], claims["skills"][0]
    others = [claims[column][0] for column in ("count", "held", "calendar") if column in claims]
    first: dict[str, Row] = {}
    kept: list[Row] = []
    for row in sheet.rows:
        person = cells.text(row.cells[name]) or (cells.text(kept[-1].cells[name]) if kept else "")
        above = first.setdefault(person, row)
        is_same = all(cells.text(row.cells[n]) in ("", cells.text(above.cells[n])) for n in others)
        if above is not row and is_same and row.cells[own] != above.cells[own]:
            above.cells[own] = f"{cells.text(above.cells[own])};{cells.text(row.cells[own])}"
        else:
            kept.append(row)
    if len(kept) < len(sheet.rows):
        sheet.rows = kept
        sheet.reshaped.append("a person's rows each give a skill")
