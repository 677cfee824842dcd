"""Columns whose values tell more than their headings: names of the shop's things, and flags."""

from collections.abc import Mapping

from fmsim.reading.tables.headings import MAPPED
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    BOOKED_STATUS,
    CELL_WORDS,
    HEADING_WORDS,
    LOOSE,
    MAYBE,
    ORDER_STATUS,
    OWN,
    PRIORITY,
    plain,
    words_in,
)

_OF_OPERATIONS = {"order": ("order",), "machine": ("machine",), "resources": ("person",)}
# The columns that names of these kinds make, in a table that lacks them.
_NAMED_BY: dict[str, Mapping[str, tuple[str, ...]]] = {
    "orders": {"part": ("part",)},
    "routings": {"machine": ("machine",)},
    "shifts": {"calendar": ("calendar", "machine", "person")},
    "downtime": {"machine": ("machine",), "resource": ("person", "machine")},
    "changeovers": {"machine": ("machine",)},
    "pins": _OF_OPERATIONS,
    "progress": _OF_OPERATIONS,
    "schedule": _OF_OPERATIONS,
    "bom": {"part": ("part",)},
    "stock": {"item": ("item",)},
    "receipts": {"item": ("item",)},
}
# Columns of names, and the table in which those stand again.
_ALSO_IN = {
    "orders": {"part": "routings"},
    "routings": {"part": "orders"},
    "stock": {"item": "bom"},
    "receipts": {"item": "bom"},
}
_STATUSES = {
    "orders": ORDER_STATUS,
    "receipts": ORDER_STATUS,
    "routings": BOOKED_STATUS,
    "progress": BOOKED_STATUS,
}
# Of two flags that are set, the earlier here holds.
_FLAGGED = ("cancelled", "skipped", "closed", "finished", "held", "rework")
_URGENCY = ("weight", "priority")


def fits_kind(sheet: Sheet, index: int, column: str) -> bool:
    """Whether a column's values are of the kind that `column` holds."""
    kind, content = sheet.layout.columns[column], sheet.content(index)
    if kind in ("name", "word"):
        return content not in ("dates", "times") or (kind, column) == ("word", "days")
    if kind == "instant":
        return content != "text"
    return content in ("blank", "numbers") or (content == "times" and kind in ("duration", "clock"))


def drop_misfits(sheet: Sheet) -> None:
    """A heading that only resembles a column's name counts if its values bear that out."""
    for index, heading in enumerate(sheet.headings):
        found = sheet.meaning(index)
        if not found or found.rank <= OWN or fits_kind(sheet, index, found.column):
            continue
        if found.turn >= LOOSE or found.column in sheet.layout.helpers or sheet.has_flags(index):
            sheet.decided[heading] = None


def name_columns(sheet: Sheet) -> None:
    """A column of the shop's own names is the one that the table lacks, if no other could be."""
    for column, kinds in _NAMED_BY.get(sheet.layout.name, {}).items():
        # In an indented bill, the parents stand among the items.
        if column not in sheet.layout.columns or sheet.index("level") is not None:
            continue
        own = sheet.index(column)
        if own is not None and (_is_sure(sheet, own) or _names(sheet, own, kinds)):
            continue
        others = (n for n, heading in enumerate(sheet.headings) if heading and n != own)
        found = [n for n in others if not _is_sure(sheet, n) and _names(sheet, n, kinds)]
        if column == "machine" and sheet.layout.name == "downtime":
            found = [n for n in found if not sheet.values(n) & sheet.names["person"]]
        if len(found) == 1:
            if own is not None:
                sheet.decided[sheet.headings[own]] = None
            sheet.decide(found[0], column)
            sheet.reshaped.append(f"{sheet.headings[found[0]]} is the {column}, going by its names")


def settle_rivals(sheet: Sheet) -> None:
    """Of two headings for one column of names, such as `Item Name` and `Item No.`, it is the only
    one whose names another table has too.
    """
    for column, other in _ALSO_IN.get(sheet.layout.name, {}).items():
        rivals = sheet.claims().get(column, [])
        if len(rivals) < 2 or any((m := sheet.meaning(n)) and m.rank <= OWN for n in rivals):
            continue
        known = sheet.names[column] or sheet.names.cells_of(other)
        shared = [index for index in rivals if sheet.values(index) & known]
        if len(shared) == 1:
            sheet.decided |= {sheet.headings[index]: None for index in rivals if index != shared[0]}


def spell_names(sheet: Sheet) -> None:
    """Each name as the table that first gave it has it."""
    named = _NAMED_BY.get(sheet.layout.name, {})
    for column, (kind, *_) in named.items():
        index = sheet.index(column)
        if index is None or not sheet.names[kind] or kind == "calendar":
            continue
        written = {cell for row in sheet.rows if isinstance(cell := row.cells[index], str)}
        other = {c: own for c in written if (own := sheet.names.spelt(c, kind)) != c}
        for row in sheet.rows if other else ():
            row.cells[index] = other.get(row.cells[index], row.cells[index])
        if other:
            sheet.reshaped.append(
                f"a {column} is known by its code: {min(other)} is {other[min(other)]}"
            )


def setups_as_pauses(sheet: Sheet) -> None:
    """A booking whose kind of work is `Setup` leaves the run to come."""
    for index in sheet.unknown():
        if not any(plain(value) in CELL_WORDS["setting_up"] for value in sheet.values(index)):
            continue
        if sheet.index("status") is None:
            sheet.add_column("status", [""] * len(sheet.rows))
        status, ends = sheet.claims()["status"][0], _ends(sheet)
        for row in sheet.rows:
            is_setup = plain(cells.text(row.cells[index])) in CELL_WORDS["setting_up"]
            if is_setup and any(cells.text(row.cells[n]) for n in ends):
                row.cells[status] = "setup complete"
        sheet.reshaped.append(f"a setup under {sheet.headings[index]} does not finish its step")


def running_as_blank(sheet: Sheet) -> None:
    """An end that says `still running` is none."""
    for index in sheet.claims().get("end", [])[:1]:
        for row in sheet.rows:
            if BOOKED_STATUS.get(plain(cells.text(row.cells[index]))) == "running":
                row.cells[index] = ""


def _ends(sheet: Sheet) -> list[int]:
    """The columns that tell of a booking's end."""
    claims = sheet.claims()
    return [n for column in ("end", "end_date", "duration") for n in claims.get(column, ())]


def _is_sure(sheet: Sheet, index: int) -> bool:
    found = sheet.meaning(index)
    return bool(found and found.rank < MAYBE and found.turn < LOOSE)


def _names(sheet: Sheet, index: int, kinds: tuple[str, ...]) -> bool:
    return sheet.names.among(sheet.values(index), *kinds)


def flags_as_words(sheet: Sheet) -> None:
    """A flag headed such as `JobClosed` or `Rush` gives its row that status or priority."""
    meanings = _STATUSES.get(sheet.layout.name)
    flags = {n: word for n in range(len(sheet.headings)) if meanings and (word := _flag(sheet, n))}
    statuses = {n: said for n, word in flags.items() if (said := meanings and meanings.get(word))}
    statuses = {n: said for n, said in statuses.items() if said in _FLAGGED}
    for index in sorted(statuses, key=lambda n: -_FLAGGED.index(statuses[n])):
        # Clocking off a step that is marked as not complete is a pause.
        tells_no = (sheet.layout.name, statuses[index]) == ("progress", "finished")
        _take(sheet, index, "status", statuses[index], tells_no)
    for index in (n for n, word in flags.items() if len(word) > 2 and PRIORITY.get(word, 0) > 1):
        if sheet.layout.name == "orders" and sheet.claims().keys().isdisjoint(_URGENCY):
            _take(sheet, index, "priority", flags[index], False)


def _flag(sheet: Sheet, index: int) -> str:
    """The word that a column of flags stands for."""
    found, heading = sheet.meaning(index), sheet.headings[index]
    is_count = found and found.column in ("good", "done") and found.rank != MAPPED
    if not heading or (found and not is_count) or not sheet.has_flags(index):
        return ""
    word = "".join(word for word in words_in(heading) if word not in HEADING_WORDS["flag"])
    if found and "1" in sheet.values(index) and word in BOOKED_STATUS:
        is_own = found.rank == OWN
        reading = "one piece" if is_own else "yes"
        other = "for a flag, write yes" if is_own else f"for pieces, head it {plain(heading)} qty"
        sheet.tell(
            sheet.header_row, heading, f"has only 0 and 1, and 1 is read as {reading}; {other}"
        )
    return "" if found and found.rank == OWN and sheet.content(index) == "numbers" else word


def _take(sheet: Sheet, index: int, column: str, word: str, tells_no: bool) -> None:
    if sheet.index(column) is None:
        sheet.add_column(column, [""] * len(sheet.rows))
    own, ends = sheet.claims()[column][0], _ends(sheet)
    for row in sheet.rows:
        has_ended = any(cells.text(row.cells[n]) for n in ends)
        if cells.flag(row.cells[index]):
            row.cells[own] = word
        elif tells_no and has_ended and not cells.text(row.cells[own]):
            row.cells[own] = "not finished"
    sheet.use_up([index], f"where it is set, the {column} is {word}")
