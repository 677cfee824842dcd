"""Columns that are not understood: what each may be, and a warning for what may be lost."""

import re
from collections.abc import Mapping
from itertools import count

from fmsim.reading.tables.account import OPEN_TABLES, rule_row
from fmsim.reading.tables.layouts.by_values import fits_kind
from fmsim.reading.tables.layouts.stand_ins import resembled
from fmsim.reading.tables.misspellings import misspelt
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    BOOKED_STATUS,
    CELL_WORDS,
    HEADING_WORDS,
    LOOSE,
    MAYBE,
    ORDER_STATUS,
    PRIORITY,
    is_for_people,
    plain,
    status_of,
    words_in,
)

_WORDS: dict[str, Mapping[str, Mapping[str, object]]] = {
    "orders": {"status": ORDER_STATUS, "priority": PRIORITY},
    "progress": {"status": BOOKED_STATUS},
    "receipts": {"status": ORDER_STATUS},
}
# What a table loses in silence if it lacks the column, by what such a column holds.
_MISSED = {
    ("orders", "numbers"): ("quantity", "so each order is for 1"),
    ("orders", "dates"): ("due", "so no order is ever late"),
    ("stock", "numbers"): ("on_hand", "so there is none"),
    ("bom", "numbers"): ("quantity", "so each piece takes 1"),
}
_NAMES = {"order": "orders", "machine": "machines", "person": "people"}


def hint(sheet: Sheet, index: int, absent: list[str]) -> str | None:
    """The column that a heading is likely to be. The type of its values alone is no evidence."""
    fitting = [column for column in absent if fits_kind(sheet, index, column)]
    if sheet.meaning(index) or (sheet.has_flags(index) and sheet.content(index) == "text"):
        fitting = [column for column in fitting if sheet.layout.columns[column] == "word"]
    heading = sheet.headings[index]
    return (
        misspelt(sheet, heading, fitting)
        or _by_words(sheet, index, fitting)
        or _alone_in_naming(sheet, index, fitting)
    )


def _alone_in_naming(sheet: Sheet, index: int, columns: list[str]) -> str | None:
    """Only for a column that is badly missed, since many a heading has `qty` or `date` in it."""
    missed = _MISSED.get((sheet.layout.name, sheet.content(index)), ("",))[0]
    if missed not in columns:
        return None
    return (
        missed if [n for n in sheet.unknown() if resembled(sheet, n) == missed] == [index] else None
    )


def _by_words(sheet: Sheet, index: int, columns: list[str]) -> str | None:
    sample = [cells.text(cell) for cell in sheet.sample(index)]
    for column, words in _WORDS.get(sheet.layout.name, {}).items():
        meanings = {word: "known" for word in words if len(word) > 3}
        known = sum(bool(status_of(text, meanings)) for text in sample)
        # One word throughout, such as Standard, is as likely a type, and would rank nothing.
        is_telling = column != "priority" or len(set(sample)) > 1
        if column in columns and 2 * known > len(sample) and is_telling:
            return column
    return None


def warn_of_unused(sheet: Sheet, unused: list[int], absent: list[str]) -> None:
    """A default stands in silently only where no unused column could have meant otherwise."""
    idle = []
    for index in unused:
        heading, found = sheet.headings[index], sheet.meaning(index)
        if not heading:
            if (sample := sheet.sample(index)) and not _is_a_row_count(sample):
                message = f"has no heading, so '{cells.text(sample[0])}' and the like are not used"
                sheet.tell(sheet.header_row, f"{index + 1}", message)
            continue
        # A heading that lost to a likelier one has had its warning.
        if found and found.rank < MAYBE and found.turn < LOOSE:
            continue
        ignore = rule_row(sheet, heading, "ignore")
        if guess := hint(sheet, index, absent):
            message = (
                f"this column is not used in planning; did you mean {guess}? If so, add the row "
                f"{rule_row(sheet, heading, guess)} to the table columns, and else {ignore}"
            )
            sheet.tell(sheet.header_row, heading, message)
        elif holds := _telling_values(sheet, index):
            message = (
                f"is not used in planning, but holds {holds}; say what it means in the table "
                f"columns, or add the row {ignore} there"
            )
            sheet.tell(sheet.header_row, heading, message)
        elif sheet.layout.name in ("orders", "receipts") and _warn_of_remarks(sheet, index):
            continue
        elif _may_matter(sheet, index, absent):
            idle.append(index)
    _warn_of_idle(sheet, idle, absent)


def _telling_values(sheet: Sheet, index: int) -> str | None:
    values = sheet.values(index)
    if sheet.has_flags(index) and sheet.content(index) == "text":
        return "yes and no"
    if sheet.layout.name not in OPEN_TABLES and not is_for_people(sheet.headings[index], "remark"):
        for value in sorted(v for v in values if plain(v) in CELL_WORDS["doubtful"]):
            return f"'{value}', whose rows count like the others"
    # A column that repeats another says nothing new.
    for other in (n for n in range(len(sheet.headings)) if n != index and sheet.meaning(n)):
        if all(row.cells[index] in ("", row.cells[other]) for row in sheet.rows):
            return None
    if sheet.layout.name == "orders" and (order := sheet.index("order")) is not None:
        sheet.names.add("order", (cells.text(row.cells[order]) for row in sheet.rows))
    listed = {name.strip() for value in values for name in value.replace(",", ";").split(";")}
    kinds = (noun for kind, noun in _NAMES.items() if sheet.names.among(listed, kind))
    return next((f"names of the shop's {noun}" for noun in kinds), None)


def _warn_of_remarks(sheet: Sheet, index: int) -> bool:
    """A remark may hold or cancel its row, but only a status is acted on."""
    found = False
    for row in sheet.rows:
        remark = cells.text(row.cells[index])
        opening = re.split(r"\s*[-–,;:.!(]|\s+(?=\d|by\b|until\b|per\b)", remark, maxsplit=1)[0]
        if ORDER_STATUS.get(plain(opening)) in ("closed", "cancelled", "held"):
            message = f"'{remark[:40]}' is only a remark; to act on it, say so in a column status"
            sheet.tell(row.number, sheet.headings[index], message)
            found = True
    return found


def _may_matter(sheet: Sheet, index: int, absent: list[str]) -> bool:
    heading, content, table = sheet.headings[index], sheet.content(index), sheet.layout.name
    if _MISSED.get((table, content), ("",))[0] in absent:
        return True
    if is_for_people(heading):
        return content == "dates" and not is_for_people(heading, "past") and "release" in absent
    if table not in OPEN_TABLES:
        return not sheet.meaning(index)
    words = set(words_in(heading))
    if content == "text":
        # Single letters are most often the codes of a status.
        letters = sheet.values(index)
        is_coded = "status" in absent and len(letters) > 1 and max(map(len, letters)) == 1
        return is_coded or not words.isdisjoint(HEADING_WORDS["telling"])
    is_label = not words.isdisjoint(HEADING_WORDS["after"])
    is_timed = content in ("dates", "times") and {"start", "end", "due", "release"} & set(absent)
    return bool(is_timed) or (content == "numbers" and table != "schedule" and not is_label)


def _warn_of_idle(sheet: Sheet, idle: list[int], absent: list[str]) -> None:
    if not idle:
        return
    first, *others = (sheet.headings[index] for index in idle)
    missed = dict(filter(None, (_MISSED.get((sheet.layout.name, sheet.content(n))) for n in idle)))
    lacks = [f"; no column gives {c}, {then}" for c, then in missed.items() if c in absent]
    lost = next((column for column in missed if column in absent), None)
    like = f", with a row like {rule_row(sheet, first, lost)}" if lost and not others else ""
    message = (
        f"this column is not used in planning{', nor ' * bool(others)}{', '.join(others)}"
        f"{''.join(lacks)}; say what it means in the table columns{like}, or add the row "
        f"{rule_row(sheet, first, 'ignore')} there"
    )
    sheet.tell(sheet.header_row, first, message, is_minor=not lacks)


def _is_a_row_count(sample: list[object]) -> bool:
    texts = list(map(cells.text, sample))
    return any(all(map(str.__eq__, texts, map(str, count(first)))) for first in (0, 1))
