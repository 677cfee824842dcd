"""A shop from files, or from a program's own tables."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from fmsim.api.arguments import StrPath, Table, doubts, optional_table
from fmsim.api.results import Shop
from scheduler import model


def read_shop(
    path: StrPath,
    *,
    start: datetime | str | None = None,
    format: Literal["fjsp", "jsp"] | None = None,
    instance: str | None = None,
    progress: Table = None,
    strict: bool = False,
) -> Shop:
    """Read a folder of tables, a workbook, a flat table or a benchmark file.

    Raises InputError with every problem found. Doubts that need not stop a plan are warnings,
    unless it is `strict`.
    """
    from fmsim.reading.shops import reader as shops

    past = optional_table("progress", progress)
    with doubts(strict) as warn:
        return _public(
            shops.read_shop(
                Path(path), warn, start=start, format=format, instance=instance, progress=past
            )
        )


def make_shop(
    *,
    routings: Table,
    orders: Table = None,
    machines: Table = None,
    shifts: Table = None,
    downtime: Table = None,
    changeovers: Table = None,
    transport: Table = None,
    resources: Table = None,
    pins: Table = None,
    bom: Table = None,
    stock: Table = None,
    receipts: Table = None,
    progress: Table = None,
    columns: Table = None,
    settings: Table = None,
    start: datetime | str | None = None,
    strict: bool = False,
) -> Shop:
    """A shop from tables, with the checks and messages of `read_shop`.

    A table is a list of dicts, a dict of columns, a pandas or Polars frame, or a file's path.
    `settings` is a dict. Without `orders`, the `routings` must be one flat table.
    """
    from fmsim.reading.files.given import settings_source, table_source
    from fmsim.reading.shops.reader import shop_of_tables

    given = {"routings": routings, "orders": orders, "machines": machines, "shifts": shifts}
    given |= {"downtime": downtime, "changeovers": changeovers, "transport": transport}
    given |= {"resources": resources, "pins": pins, "columns": columns}
    given |= {"bom": bom, "stock": stock, "receipts": receipts}
    tables = {name: table_source(name, table) for name, table in given.items() if table is not None}
    if past := optional_table("progress", progress):
        tables["progress"] = past
    if settings is not None:
        tables["settings"] = settings_source(settings)
    with doubts(strict) as warn:
        return _public(shop_of_tables(tables, warn, start))


def _public(shop: model.Shop) -> Shop:
    return Shop(shop.name, tuple(shop.machine), tuple(shop.order), shop)
