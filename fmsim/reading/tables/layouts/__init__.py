"""The layouts that people keep, reshaped to the plain table before any cell's meaning is read."""

from collections.abc import Callable, Collection

from fmsim.reading.tables.layouts import calendars, documents, matrices, routings, rows
from fmsim.reading.tables.sheets import Sheet

# The columns in which a blank cell means "as above".
_CARRIED = {
    "routings": ("part", "step"),
    "shifts": ("calendar",),
    "bom": ("part",),
    "changeovers": ("from",),
    "transport": ("from",),
}
_OWN_STEPS: dict[str, Callable[[Sheet], None]] = {
    "shifts": calendars.shifts,
    "downtime": calendars.downtime,
    "orders": calendars.join_dates_and_times,
    "schedule": calendars.join_dates_and_times,
    "machines": routings.work_centres_as_groups,
    "progress": routings.number_beside_name,
}


def reshape(sheet: Sheet, machines: Collection[str] = ()) -> None:
    """`machines` names the machines and groups, where a table lists them."""
    table = sheet.layout.name
    if table in ("settings", "columns"):
        rows.drop_what_is_no_data(sheet)
        return
    if table in ("changeovers", "transport"):
        matrices.from_to(sheet)
    if table in ("bom", "receipts"):
        documents.take_lines(sheet)
    rows.take_units_row(sheet)
    if table == "routings":
        routings.number_beside_name(sheet)
        routings.order_beside_part(sheet)
    rows.drop_what_is_no_data(sheet)
    has_lines = table == "orders" and sheet.index("line") is not None
    rows.fill_down(sheet, ("order",) if has_lines else _CARRIED.get(table, ()))
    rows.join_unit_columns(sheet)
    if table == "routings":
        routings.one_row_for_each_machine(sheet, machines)
    elif table in _OWN_STEPS:
        _OWN_STEPS[table](sheet)
