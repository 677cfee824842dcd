"""The `columns` table, in which a planner says once what a heading means."""

from dataclasses import replace
from pathlib import Path

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.tables.headings import IGNORE, same_heading, unit_of
from fmsim.reading.tables.loading import read_table
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import LAYOUTS, SHOP_TABLES, plain, shop_table
from scheduler.model import ColumnRule, Notation, Shop
from scheduler.model.problems import unknown

# Under this table, a heading names a file or a sheet, and its column the table that it holds.
SHEETS = "sheets"
TEXTS = ("table", "heading", "column", "unit")


def column_rules(table: Table) -> tuple[ColumnRule, ...]:
    """What each row says that a heading, or a sheet, means."""
    rules: list[ColumnRule] = []
    for row in table.rows:
        written, heading, meant, unit = (table.name(row, column) for column in TEXTS)
        confirmed = table.read(row, "confirmed", cells.yes_or_no, True)
        known = (
            name for name, layout in LAYOUTS.items() if plain(written) in (name, *layout.names)
        )
        name = plain(written) if plain(written) in (SHEETS, *LAYOUTS) else next(known, None)
        if not (written and heading and meant):
            continue
        if name is None:
            table.report(row, "table", unknown("table", written, [*LAYOUTS, SHEETS]))
            continue
        choices = list(SHOP_TABLES if name == SHEETS else LAYOUTS[name].columns)
        column = shop_table(meant) if name == SHEETS else LAYOUTS[name].column(meant)
        column = IGNORE if plain(meant) == IGNORE else column
        earlier = next(
            (r for r in rules if r.table == name and same_heading(r.heading, heading)), None
        )
        if column is None:
            table.report(row, "column", unknown("column", meant, [*choices, IGNORE]))
        elif (
            unit
            and name != SHEETS
            and column != IGNORE
            and unit_of(unit, LAYOUTS[name].columns[column]) is None
        ):
            message = f"'{unit}' is no unit of {column}; write one like s, min per 100 or week"
            table.report(row, "unit", message)
        elif earlier and (earlier.column, earlier.unit) != (column, unit):
            table.report(row, "heading", f"an earlier row gives '{heading}' another meaning")
        else:
            rules.append(ColumnRule(name, heading, column, unit, confirmed))
    return tuple(rules)


def with_rules(notation: Notation, rules: tuple[ColumnRule, ...]) -> Notation:
    """New rows take the place of old ones for the same heading."""
    old = (
        rule
        for rule in notation.columns
        if not any(
            rule.table == new.table and same_heading(rule.heading, new.heading) for new in rules
        )
    )
    return replace(notation, columns=(*old, *rules))


def with_columns_file(notation: Notation, path: TableSource | None, warn: Warn) -> Notation:
    """The notation, with the rows of a `columns` file if there is one."""
    if path is None:
        return notation
    findings = Findings()
    rules = column_rules(read_table(path, SHOP_TABLES["columns"], findings, notation))
    findings.settle(warn)
    return with_rules(notation, rules)


def with_columns(shop: Shop, path: TableSource | None, warn: Warn) -> Shop:
    """The shop, knowing the headings that a `columns` file explains."""
    return replace(shop, notation=with_columns_file(shop.notation, path, warn)) if path else shop


def beside(shop: Path) -> Path:
    """Where the table is kept for a shop that has no room for it."""
    return shop / "columns.csv" if shop.is_dir() else shop.with_name(f"{shop.stem}.columns.csv")
