"""The layouts that people keep, reshaped to the plain table before any cell's meaning is read."""

from collections.abc import Callable

from fmsim.reading.tables.layouts import (
    assemblies,
    by_values,
    calendars,
    clocks,
    documents,
    matrices,
    routings,
    rows,
    scans,
    skills,
    stand_ins,
)
from fmsim.reading.tables.names import ShopNames
from fmsim.reading.tables.sheets import Sheet

# The columns in which a blank cell means "as above".
_CARRIED = {
    "routings": ("part", "step"),
    "shifts": ("calendar",),
    "bom": ("part",),
    "changeovers": ("from",),
    "transport": ("from",),
}
_Steps = dict[str, tuple[Callable[[Sheet], None], ...]]
# What settles a table's columns, before it is judged to lack one.
_NAMING_STEPS: _Steps = {
    "orders": (matrices.by_date, rows.drop_section_titles),
    "bom": (documents.indented_bill,),
    "receipts": (matrices.by_date,),
    "downtime": (calendars.stops_as_ranges,),
    "machines": (routings.machines_and_groups,),
    "progress": (rows.split_order_and_step, by_values.running_as_blank),
    "pins": (rows.split_order_and_step,),
}
_OWN_STEPS: _Steps = {
    "routings": (routings.split_parts, routings.one_row_for_each_machine, routings.scrap_as_yield),
    "shifts": (calendars.shifts, calendars.breaks),
    "downtime": (calendars.downtime, routings.split_machines),
    "orders": (assemblies.parents,),
    "resources": (skills.skills,),
    "progress": (
        routings.number_beside_name,
        rows.drop_indirect_work,
        clocks.packed_dates,
        scans.scans,
        by_values.setups_as_pauses,
    ),
    "pins": (routings.number_beside_name,),
}


def reshape(sheet: Sheet, names: ShopNames) -> None:
    """`names` are those that the shop's other tables have given."""
    sheet.names = names
    table = sheet.layout.name
    if table in ("settings", "columns"):
        rows.drop_what_is_no_data(sheet)
        return
    if table in ("changeovers", "transport"):
        matrices.from_to(sheet)
    if table in ("bom", "receipts"):
        documents.take_lines(sheet)
    if table in ("routings", "progress"):
        matrices.steps_across(sheet)
    rows.take_units_row(sheet)
    by_values.drop_misfits(sheet)
    by_values.settle_rivals(sheet)
    by_values.name_columns(sheet)
    for step in _NAMING_STEPS.get(table, ()):
        step(sheet)
    stand_ins.stand_ins(sheet)
    if table == "routings":
        routings.number_beside_name(sheet)
        routings.order_beside_part(sheet)
    rows.drop_what_is_no_data(sheet)
    has_lines = table == "orders" and sheet.index("line") is not None
    rows.fill_down(sheet, ("order",) if has_lines else _carried(sheet))
    rows.drop_out_of_use(sheet)
    rows.join_unit_columns(sheet)
    clocks.decimal_hours(sheet)
    if table != "progress":
        clocks.join_dates_and_times(sheet)
    for step in _OWN_STEPS.get(table, ()):
        step(sheet)
    by_values.flags_as_words(sheet)
    by_values.spell_names(sheet)


def _carried(sheet: Sheet) -> tuple[str, ...]:
    # A day sheet has its date once, above times of day that would mean nothing without it.
    start = sheet.index("start") if sheet.layout.name == "progress" else None
    if start is not None and sheet.content(start) in ("times", "numbers"):
        return ("date",)
    return _CARRIED.get(sheet.layout.name, ())
