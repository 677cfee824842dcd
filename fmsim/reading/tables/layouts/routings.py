"""Routings without step numbers, with names beside them, or with several machines in a row."""

import re
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from fmsim.reading.tables.headings import Meaning, Unit, meaning, unit_of
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    HEADING_WORDS,
    OWN,
    PROGRESS,
    is_for_people,
    plain,
    unaccented,
    words_in,
)

_SEVERAL = re.compile(r"\s*(?:[,;|\n]|\s(?:or|oder|ou|o)\s)\s*")
_PERCENT = re.compile(r"(\d\d?(\.\d+)?)?")
_WORK_CENTRE = re.compile(r"workcent|^wc|arbeitsplatz|centro")


def number_beside_name(sheet: Sheet) -> None:
    """Of two headings for the step, the one over numbers is the step."""
    claims = sheet.claims().get("step", [])
    numbered = [n for n in claims if all(re.search(r"\d", cells.text(c)) for c in sheet.sample(n))]
    numbered = [n for n in numbered if sheet.sample(n)]
    numbered = [n for n in numbered if sheet.content(n) == "numbers"] or numbered
    found = sheet.meaning(claims[0]) if claims else None
    is_routings = sheet.layout.name == "routings"
    # Under its own heading, a step's name is meant as the step, and `after` may give the order.
    if not numbered and (
        not is_routings or not found or found.rank <= OWN or "after" in sheet.claims()
    ):
        return
    for index in (n for n in claims if n not in numbered):
        if is_routings:
            sheet.decide(index, "description")
        else:
            sheet.use_up([index], "the step's name")


def order_beside_part(sheet: Sheet) -> None:
    """A list of operations names each row's order as well as its part."""
    _, *others = sheet.claims().get("part", [0])
    has_progress = sheet.index("status") is not None or sheet.index("done") is not None
    orders = (n for n in others if PROGRESS.column(sheet.headings[n]) == "order")
    if has_progress and (index := next(orders, None)) is not None:
        sheet.decide(index, "of_order")


def machines_and_groups(sheet: Sheet) -> None:
    """A list of machines may have a code, a name and a work centre. The routings use one."""
    _work_centres_as_groups(sheet)
    claims = sheet.claims().get("machine", [])
    columns = [*claims, *(n for n in sheet.unknown() if sheet.content(n) == "text")]
    if len(columns) < 2 or any((m := sheet.meaning(n)) and m.rank <= OWN for n in claims):
        return
    used = sheet.names.cells_of("routings")
    distinct = [n for n in columns if len(sheet.values(n)) == len(sheet.sample(n))]
    shared = {n: len(sheet.values(n) & used) for n in columns}
    best = max(distinct, key=shared.__getitem__, default=None)
    if best is None or not any(shared.values()):
        return
    groups = [n for n in columns if n not in distinct and shared[n]]
    for index in claims:
        sheet.decided[sheet.headings[index]] = None
    sheet.decide(best, "machine")
    if len(groups) == 1 and sheet.index("group") is None:
        sheet.decide(groups[0], "group")


def _work_centres_as_groups(sheet: Sheet) -> None:
    claims = sheet.claims()
    centres = [
        n for n in claims.get("machine", ()) if _WORK_CENTRE.search(plain(sheet.headings[n]))
    ]
    others = [n for n in claims.get("machine", ()) if n not in centres]
    if (
        centres
        and "group" not in claims
        and any(
            "mach" in plain(sheet.headings[n])
            or "masch" in plain(sheet.headings[n])
            or "maquina" in plain(sheet.headings[n])
            for n in others
        )
    ):
        sheet.decide(centres[0], "group")


def scrap_as_yield(sheet: Sheet) -> None:
    """Without a per cent sign, a step's scrap may as well be pieces, so it is asked about."""
    if (index := sheet.index("scrap")) is None:
        return
    is_percent = (found := sheet.meaning(index)) and found.unit.style == "%"
    is_percent = is_percent or all(v.endswith("%") for v in sheet.values(index) - {"0"})
    shares = [cells.text(row.cells[index]).rstrip("% ").replace(",", ".") for row in sheet.rows]
    if is_percent and sheet.index("yield") is None and all(map(_PERCENT.fullmatch, shares)):
        sheet.add_column("yield", (share and float(1 - Decimal(share) / 100) for share in shares))
        sheet.use_up([index], "what the yield falls short of 100%")
    else:
        sheet.decided[sheet.headings[index]] = None


def one_row_for_each_machine(sheet: Sheet) -> None:
    machines = sheet.names["machine"]
    is_numbered = sheet.index("step") is not None
    if not is_numbered and sheet.index("machine") is None:
        _drop_description_of_part(sheet)
    has_names = sheet.index("description") is not None
    pairs = _pairs(sheet)
    if pairs and sheet.index("part") is not None:
        is_route = not is_numbered and not has_names and sheet.index("machine") is None
        if not is_route and not is_numbered:
            _number_steps(sheet)
        _stack(sheet, pairs, "steps" if is_route else "alternatives")
    elif sheet.index("machine") is None and sheet.index("time") is None:
        if not is_numbered and has_names:
            _number_steps(sheet)
        _machines_side_by_side(sheet, machines)
    if sheet.index("step") is None:
        _number_steps(sheet)
    split_machines(sheet)


def _drop_description_of_part(sheet: Sheet) -> None:
    """Where each part has one row, a plain description names no step."""
    part, name = sheet.index("part"), sheet.index("description")
    if part is None or name is None or {"operation", "step"} & set(words_in(sheet.headings[name])):
        return
    if len({cells.text(row.cells[part]) for row in sheet.rows}) == len(sheet.rows):
        sheet.use_up([name], "the part's description")


def _number_steps(sheet: Sheet) -> None:
    """Rows that follow each other under one name are one step."""
    part, name = sheet.index("part"), sheet.index("description")
    if part is None:
        return
    part = sheet.claims().get("of_order", [part])[0]
    machine, counts, steps, last = sheet.index("machine"), Counter[str](), [], ("", "")
    on: set[str] = set()
    for row in sheet.rows:
        this = cells.text(row.cells[part]), "" if name is None else cells.text(row.cells[name])
        where = "" if machine is None else cells.text(row.cells[machine])
        if this != last or not this[1] or where in on:
            counts[this[0]] += 10
            on.clear()
        on.add(where)
        steps.append(str(counts[this[0]]))
        last = this
    sheet.add_column("step", steps)
    sheet.reshaped.append("with no step numbers, each part's rows are its steps in turn")


def _pairs(sheet: Sheet) -> list[dict[str, int]]:
    """Columns such as `Machine 2` and `Time 2`, or `Alt machine`, by what they share."""
    groups: dict[str, dict[str, int]] = {}
    for index in sheet.unknown():
        words = re.findall(r"\d+|[^\W\d_]+|[()/]", unaccented(sheet.headings[index]))
        marks = [
            w for w in words if w in HEADING_WORDS["alternative"] or (w.isdecimal() and len(w) < 3)
        ]
        found = meaning(sheet.layout, " ".join(w for w in words if w not in marks))
        if marks and found and found.column in ("machine", "time", "setup") and not found.unclear:
            groups.setdefault(" ".join(marks), {})[found.column] = index
    has_time = sheet.index("time") is not None
    return [g for g in groups.values() if "machine" in g and (has_time or "time" in g)]


def _stack(sheet: Sheet, pairs: list[dict[str, int]], what: str) -> None:
    own = {c: n for c in ("machine", "time", "setup") if (n := sheet.index(c)) is not None}
    pairs = [own] * ("machine" in own) + [own | pair for pair in pairs]
    columns = [c for c in ("machine", "time", "setup") if any(c in pair for pair in pairs)]
    bare = (
        re.sub(r"\d+(?!\d*\s*(pc|\)))", "", sheet.headings[pairs[0].get(c, 0)]) for c in columns
    )
    units = [(meaning(sheet.layout, heading) or Meaning("", 0)).unit for heading in bare]

    def value(row: Row, pair: dict[str, int], column: str) -> Any:
        cell = row.cells[pair[column]] if column in pair else ""
        return row.cells[own[column]] if cells.is_blank(cell) and column in own else cell

    stacked = [
        (row, [value(row, pair, column) for column in columns], None)
        for row in sheet.rows
        for pair in pairs
        if pair is own or not cells.is_blank(row.cells[pair["machine"]])
    ]
    used = {index for pair in pairs for index in pair.values()}
    _replace(sheet, used, dict(zip(columns, units, strict=True)), stacked)
    sheet.reshaped.append(f"machines and times side by side are a part's {what}")


def _machines_side_by_side(sheet: Sheet, machines: Collection[str]) -> None:
    def parted(index: int) -> tuple[str, Unit]:
        found = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", sheet.headings[index])
        unit = unit_of(found[2], "duration") if found else None
        return (found[1], unit) if found and unit else (sheet.headings[index], Unit())

    unknown = [n for n in sheet.unknown() if sheet.content(n) in ("numbers", "times", "blank")]
    named = [n for n in unknown if parted(n)[0] in machines]
    columns = named if machines else [n for n in unknown if not is_for_people(sheet.headings[n])]
    texts = (n for n in sheet.unknown() if sheet.content(n) == "text")
    # A column of names that is not understood may well be the machine.
    is_plain = sheet.index("part") is not None and all(
        is_for_people(sheet.headings[n]) for n in texts
    )
    if (
        len(columns) < 2 - bool(machines)
        or len({parted(n)[1] for n in columns}) > 1
        or not is_plain
    ):
        return
    stacked = [
        (row, [parted(index)[0], row.cells[index]], sheet.headings[index])
        for row in sheet.rows
        for index in [n for n in columns if not cells.is_blank(row.cells[n])] or columns[:1]
    ]
    listed = ", ".join(parted(index)[0] for index in columns)
    if sheet.index("step") is None:
        message = f"has no column step, so a part goes through {listed} in this order"
        sheet.tell(sheet.header_row, None, message)
    elif not machines:
        message = f"{listed} are read as machines; a machines table would make that sure"
        sheet.tell(sheet.header_row, None, message)
    _replace(sheet, set(columns), {"machine": Unit(), "time": parted(columns[0])[1]}, stacked)
    sheet.reshaped.append(f"machines side by side: {listed}")


def _replace(
    sheet: Sheet, old: set[int], new: dict[str, Unit], rows: list[tuple[Row, list[Any], Any]]
) -> None:
    kept = [index for index in range(len(sheet.headings)) if index not in old]
    sheet.headings = [*(sheet.headings[index] for index in kept), *(f"({name})" for name in new)]
    sheet.decided |= {f"({name})": Meaning(name, -2, unit=unit) for name, unit in new.items()}
    sheet.rows = [
        Row(row.number, [*(row.cells[index] for index in kept), *values], heading)
        for row, values, heading in rows
    ]


def split_parts(sheet: Sheet) -> None:
    """Parts that share a routing may share its rows. Only the orders can tell that they are two."""
    index = sheet.index("part")
    listed = {v for v in sheet.values(index) if _SEVERAL.search(v)} if index is not None else set()
    ordered = sheet.names.cells_of("orders") if listed else set()
    lists = {v: _SEVERAL.split(v) for v in listed - ordered if ordered & set(_SEVERAL.split(v))}
    if index is not None and lists:
        _repeat_rows(sheet, index, lists)
        sheet.reshaped.append("several parts in one cell share the row")


def _repeat_rows(sheet: Sheet, index: int, lists: dict[Any, list[str]]) -> None:
    sheet.rows = [
        row._replace(cells=[*row.cells[:index], name, *row.cells[index + 1 :]])
        for row in sheet.rows
        for name in lists.get(row.cells[index], [row.cells[index]])
    ]


def split_machines(sheet: Sheet) -> None:
    """A row for each of the machines in one cell."""
    machines = sheet.names["machine"]
    if (index := sheet.index("machine")) is None:
        return
    lists, is_choice = {}, sheet.layout.name == "routings"
    joins = "/" if is_choice else r"[/&+]|\sand\s"
    for cell in {row.cells[index] for row in sheet.rows}:
        written = cells.text(cell)
        names = [name for name in _SEVERAL.split(written) if name]
        slashed = [part.strip() for name in names for part in re.split(joins, name)]
        if written in machines:
            continue
        if len(slashed) > 1 and all(name in machines for name in slashed):
            lists[cell] = slashed
        elif len(names) > 1:
            lists[cell] = names
    if not lists:
        return
    if not machines:
        row = next(row for row in sheet.rows if row.cells[index] in lists)
        message = f"'{cells.text(row.cells[index])}' is read as a choice of machines"
        sheet.tell(row.number, sheet.headings[index], message)
    _repeat_rows(sheet, index, lists)
    sheet.reshaped.append(
        f"several machines in one cell are {'a choice' if is_choice else 'each meant'}"
    )
