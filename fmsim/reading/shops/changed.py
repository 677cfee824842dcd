"""A shop's files, read again to bring a plan's routings and calendars up to date."""

from pathlib import Path
from typing import NamedTuple

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Warn
from fmsim.reading.shops.reader import read_shop
from scheduler.model import InputError, Order, Shop


class ChangedShop(NamedTuple):
    """Only the `tables` are taken. The `orders` serve to say that they differ from the plan's."""

    label: str
    tables: Shop
    orders: tuple[Order, ...]


def changed_shop(
    source: Path | Shop, old: Shop, columns: TableSource | None, warn: Warn
) -> ChangedShop:
    """Files are read on the clock of the `old` shop."""
    if isinstance(source, Shop):
        return ChangedShop("the new shop", source, source.orders)
    start = old.clock.moment(old.clock.start).replace(tzinfo=None) if old.clock.dated else None
    tables = read_shop(source, warn, start=start, needs_orders=False, columns=columns)
    try:
        orders = read_shop(source, lambda _: None, start=start).orders
    except InputError:
        orders = ()
    return ChangedShop(str(source), tables, orders)
