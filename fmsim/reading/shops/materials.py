"""A file of stock or of receipts for a plan that exists."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Findings, Warn, refuse
from fmsim.reading.rules.declared import READERS
from fmsim.reading.rules.reader import Known
from fmsim.reading.shops.material_doubts import of_stock
from fmsim.reading.tables.loading import read_table
from fmsim.reading.values.vocabulary import SHOP_TABLES
from scheduler.model import Shop, ShopError


def read_rows(
    name: str, path: TableSource, shop: Shop, at: int, gone: Collection[str], warn: Warn
) -> tuple[Any, ...]:
    """The records of the table `name`, checked against the shop's other tables."""
    if not shop.bom:
        raise refuse(path, f"gives {name}, but the plan's shop has no table bom to use it")
    findings = Findings()
    table = read_table(path, SHOP_TABLES[name], findings, shop)
    known = Known(shop.clock, (), {o.name: shop.part[o.part] for o in shop.orders}, gone)
    found = [(row, own) for row in table.rows if (own := READERS[name](table, row, known))]
    records = tuple(record for _, record in found)
    alone: dict[str, Any] = {"stock": (), "receipts": (), name: records}
    try:
        for doubt in of_stock(replace(shop, **alone), at):
            table.warn(found[int(doubt.subject[0])][0], doubt.column, doubt.message)
    except ShopError as error:
        for problem in error.problems:
            row = found[int(problem.subject[0])][0] if problem.table == name else None
            table.report(row, problem.column if row else None, problem.message)
    findings.settle(warn)
    return records
