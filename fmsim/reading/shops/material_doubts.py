"""What is valid in a bill, in stock or in yields, but most likely not meant."""

from collections import Counter
from collections.abc import Iterator

from fmsim.reading.values.vocabulary import plain
from scheduler.model import Problem, Shop
from scheduler.model.materials import as_amount
from scheduler.model.problems import unknown
from scheduler.model.rules.rule import counted, some


def of_materials(shop: Shop) -> Iterator[Problem]:
    yield from _uneven_yields(shop)
    if not shop.bom:
        return
    bill = shop.bill
    if loose := bill.always_there:
        kept = {plain(name): name for name in (*shop.part, *(r.item for r in shop.stock))}
        twin = next((name for name in loose if plain(name) in kept), None)
        hint = f"; is '{twin}' meant as '{kept[plain(twin)]}'?" if twin else ""
        message = f"no stock, receipt or routing names {some(loose)}, so that is always there"
        yield Problem(message + hint, "bom")
    if strays := [p for p in bill.lines if p not in shop.part and p not in bill.items]:
        index = next(n for n, line in enumerate(shop.bom) if line.part == strays[0])
        more = f", nor those of {counted(len(strays) - 1, 'more part')}" * (len(strays) > 1)
        message = f"its rows are not used{more}: {unknown('part', strays[0], shop.part)}"
        yield Problem(message, "bom", (index,), "part")
    yield from of_stock(shop, shop.clock.start)


def of_stock(shop: Shop, at: int) -> Iterator[Problem]:
    """For tables that are as of the instant `at`."""
    levels: Counter[str] = Counter()
    for row in shop.stock:
        levels[row.item] += as_amount(row.on_hand)
    if below := [item for item, level in levels.items() if level < 0]:
        index = next(n for n, row in enumerate(shop.stock) if row.item == below[0])
        message = f"the stock of {some(below)} is below zero, which what comes has to make up"
        yield Problem(message, "stock", (index,), "on_hand")
    if overdue := [n for n, receipt in enumerate(shop.receipts) if receipt.date < at]:
        more = f", like {counted(len(overdue) - 1, 'later row')}" * (len(overdue) > 1)
        message = (
            f"is before {shop.clock.when(at)}{more}, so it counts as there now, on top of the "
            "stock; give a new date, or delete a receipt that has come"
        )
        yield Problem(message, "receipts", (overdue[0],), "date")


def _uneven_yields(shop: Shop) -> Iterator[Problem]:
    for part in shop.parts if "yields" in shop.rules else ():
        for step in part.steps:
            if len({way.good for way in step.alternatives} - {None}) > 1:
                message = f"differs between this step's rows, so the lowest holds: {step.good:.1%}"
                yield Problem(message, "routings", (part.name, step.name), "yield")
