"""Where a table would be refused for lack of a column, the one heading that has to be it."""

import re

from fmsim.reading.tables.account import rule_row
from fmsim.reading.tables.headings import Meaning, is_scale, unit_within
from fmsim.reading.tables.layouts.by_values import fits_kind
from fmsim.reading.tables.layouts.rows import holds_units
from fmsim.reading.tables.misspellings import misspelt
from fmsim.reading.tables.sheets import Content, Sheet
from fmsim.reading.values import cells, dates, weekdays
from fmsim.reading.values.vocabulary import (
    HEADING_WORDS,
    IS,
    MAYBE,
    UNIT_OF,
    WEEKDAYS,
    is_for_people,
    words_in,
)

_TIMES = ("start", "end", "start_date", "end_date", "date", "timestamp")
# A layout makes the first column from any of the others.
_MADE_FROM = {
    ("routings", "step"): ("part", "machine"),
    ("orders", "part"): ("order",),
    ("downtime", "start"): ("date",),
    ("downtime", "end"): ("date", "duration"),
    ("shifts", "end"): ("hours",),
    ("shifts", "start"): ("hours",),
    ("receipts", "quantity"): ("open",),
}
# The required columns that their values alone can tell, in the order in which people write them.
_BY_CONTENT: dict[str, dict[Content, tuple[str, ...]]] = {
    "routings": {"numbers": ("time",)},
    "shifts": {"times": ("start", "end")},
    "downtime": {"dates": ("start", "end")},
    "changeovers": {"text": ("from", "to"), "numbers": ("time",)},
    "transport": {"text": ("from", "to"), "numbers": ("time",)},
    "receipts": {"dates": ("date",), "numbers": ("quantity",)},
}


def resembled(sheet: Sheet, index: int) -> str | None:
    """The column that a heading names among other words, if its values fit that."""
    heading, layout = sheet.headings[index], sheet.layout
    words = words_in(heading)
    others = HEADING_WORDS["other"] - UNIT_OF.keys() - {"rate"}
    others -= {"per"} if unit_within(heading, "duration").per else set()
    others |= HEADING_WORDS["foreseen"] if layout.name == "progress" else set()
    if others.intersection(words) or is_for_people(heading, "unplanned", "past"):
        return None
    if not sheet.sample(index) or (sheet.has_flags(index) and sheet.content(index) == "text"):
        return None
    fitting = [c for c in layout.named_within(words) if fits_kind(sheet, index, c)]
    # In `Mach Run Factor` over numbers, the machine is only what the time is about.
    if len(fitting) > 1 and sheet.content(index) != "text":
        fitting = [c for c in fitting if layout.columns[c] not in ("name", "word")]
    column = fitting[0] if len(fitting) == 1 else None
    timed = next((c for c in ("time", "duration") if c in layout.columns), None)
    if timed and unit_within(heading, "duration").time and sheet.content(index) == "numbers":
        column = column if column and layout.columns[column] == "duration" else timed
    return column if column and fits_kind(sheet, index, column) else None


def stand_ins(sheet: Sheet) -> None:
    if sheet.layout.name == "orders":
        _orders_apart(sheet)
    if sheet.layout.name == "routings":
        _machine_time(sheet)
    if sheet.layout.name in ("routings", "downtime"):
        _machine_after_its_type(sheet)
    lacking = _lacking(sheet)
    alike = {n: _likeliest(sheet, n, lacking) for n in sheet.unknown()} if lacking else {}
    for column in lacking:
        found = [index for index, own in alike.items() if own == column]
        if len(found) == 1:
            _take(sheet, found[0], column, "its heading")
    _by_content(sheet)
    lacking = [column for column in _lacking(sheet) if column not in _TIMES]
    if len(lacking) == 1 and sheet.layout.columns[lacking[0]] == "name" and sheet.claims():
        _by_elimination(sheet, lacking[0])
    if "days" in lacking:
        found = [n for n in sheet.unknown() if sheet.sample(n) and _are_days(sheet.values(n))]
        # Days may stand side by side as headings, with the likes of `frei` under them.
        for index in (n for n in found[:1] if not _are_days({sheet.headings[n]})):
            _take(sheet, index, "days", "its values")


def _likeliest(sheet: Sheet, index: int, lacking: list[str]) -> str | None:
    fitting = [column for column in lacking if fits_kind(sheet, index, column)]
    return resembled(sheet, index) or misspelt(sheet, sheet.headings[index], fitting)


def _are_days(values: set[str]) -> bool:
    return any(all(weekdays.in_language(v, language) for v in values) for language in WEEKDAYS)


def _lacking(sheet: Sheet) -> list[str]:
    table, claims = sheet.layout.name, sheet.claims()
    made = {c for (t, c), others in _MADE_FROM.items() if t == table and claims.keys() & others}
    lacking = [c for c in sheet.layout.required if c not in claims.keys() | made]
    if table == "downtime" and "end" in lacking:
        lacking.append("duration")
    timed = [n for column in _TIMES for n in claims.get(column, ())]
    if table == "progress" and not any(sheet.content(n) in ("dates", "numbers") for n in timed):
        lacking += (column for column in _TIMES if column not in claims)
    return lacking


def _by_content(sheet: Sheet) -> None:
    """As many unknown columns of one sort as the table lacks are those, from left to right."""
    table, lacking = sheet.layout.name, _lacking(sheet)
    unknown = [
        n
        for n in sheet.unknown()
        if not is_for_people(sheet.headings[n]) and not _is_a_column_of_a_matrix(sheet, n)
    ]
    for content, columns in _BY_CONTENT.get(table, {}).items():
        wanted = [column for column in columns if column in lacking]
        found = [n for n in unknown if sheet.content(n) == content]
        if content == "numbers":
            found = [n for n in found if not _is_a_label(sheet.headings[n])]
        # Without a machine, the numbers of a routing may stand under the machines' names.
        if len(found) == len(wanted) and not (table == "routings" and "machine" in lacking):
            for index, column in zip(found, wanted, strict=True):
                _take(sheet, index, column, "its values")


def _is_a_column_of_a_matrix(sheet: Sheet, index: int) -> bool:
    heading = sheet.headings[index]
    return dates.is_date(heading) or _are_days({heading})


def _by_elimination(sheet: Sheet, column: str) -> None:
    """The one column that another table has the names of, or else the one column of names."""
    texts = [n for n in sheet.unknown() if sheet.content(n) == "text" and not sheet.has_flags(n)]
    texts = [n for n in texts if not is_for_people(sheet.headings[n], "remark")]
    texts = [n for n in texts if not holds_units(sheet, n)]
    other = {("routings", "part"): "orders", ("resources", "resource"): "routings"}
    known = sheet.names.cells_of(other.get((sheet.layout.name, column), "routings"))
    is_own = sheet.layout.name == "routings" and column != "part"
    shared = [n for n in texts if sheet.values(n) & known and not is_own]
    if column == "machine" and sheet.layout.name == "routings":
        # `Work Center` and `Machine Center` under `Type` are no machines.
        texts = [n for n in texts if not any(sheet.layout.named(v) for v in sheet.values(n))]
    if found := next((own for own in (shared, texts) if len(own) == 1), None):
        _take(sheet, found[0], column, "its values")


def _orders_apart(sheet: Sheet) -> None:
    """Of several headings that may be the order, it is the one that tells the rows apart."""
    claims = sheet.claims().get("order", [])
    if sheet.index("line") is not None or not sheet.claims().keys() - {"order"}:
        return
    best = sheet.meaning(claims[0]) if claims else None
    rivals = [n for n in claims if (own := sheet.meaning(n)) and best and own.rank == best.rank]
    if best and len(rivals) == 1 and (best.rank < MAYBE or _is_distinct(sheet, claims[0])):
        return
    coded = (n for n in sheet.unknown() if all(re.search(r"\d", v) for v in sheet.values(n)))
    labelled = [n for n in coded if sheet.content(n) == "text" or _is_a_label(sheet.headings[n])]
    labelled.sort(key=lambda index: sheet.content(index) != "text")
    labelled = [n for n in labelled if not is_for_people(sheet.headings[n])]
    found = [
        n
        for n in (rivals if best and best.rank < MAYBE else claims + labelled)
        if _is_distinct(sheet, n)
    ]
    found.sort(key=lambda index: -len(sheet.sample(index)))
    if len(found) == 1 or (found and not (best and best.rank <= IS)):
        for index in claims:
            sheet.decided[sheet.headings[index]] = None
        _take(sheet, found[0], "order", "its values")


def _is_a_label(heading: str) -> bool:
    return not HEADING_WORDS["after"].isdisjoint(words_in(heading))


def _is_distinct(sheet: Sheet, index: int) -> bool:
    sample = sheet.sample(index)
    is_dated = sheet.content(index) in ("dates", "times") and not cells.text(sample[0]).isdecimal()
    return bool(sample) and len(sheet.values(index)) == len(sample) and not is_dated


def _machine_time(sheet: Sheet) -> None:
    """Beside a work centre, SAP heads the machine's time with `Machine`."""
    claims = sheet.claims().get("machine", [])
    numbers = [n for n in claims if sheet.content(n) == "numbers"]
    if sheet.index("time") is None and len(numbers) == 1 < len(claims):
        _take(sheet, numbers[0], "time", "its values")


def _machine_after_its_type(sheet: Sheet) -> None:
    """Beside a column that says `Work Center` or `Machine Center`, a bare `No.` says which."""
    for index in sheet.unknown() if sheet.index("machine") is None else ():
        types = [sheet.layout.named(value) for value in sheet.values(index - 1)] if index else []
        is_typed = types and all(found and found.column == "machine" for found in types)
        if is_typed and _is_a_label(sheet.headings[index]):
            _take(sheet, index, "machine", "the column before it")


def _take(sheet: Sheet, index: int, column: str, evidence: str) -> None:
    heading, kind = sheet.headings[index], sheet.layout.columns[column]
    unit = unit_within(heading, kind)
    unclear = (
        heading if kind in ("duration", "count") and is_scale(heading) and not unit.per else ""
    )
    sheet.decided[heading] = Meaning(column, 0, 0, unit, unclear)
    message = (
        f"no heading names {column}, so this is read as that, going by {evidence}; the row "
        f"{rule_row(sheet, heading, column)} in the table columns says so"
    )
    sheet.tell(sheet.header_row, heading, message)
