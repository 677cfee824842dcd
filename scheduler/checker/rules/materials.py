"""That no item's stock is ever below zero."""

from collections import Counter
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model.materials import as_quantity
from scheduler.model.shelves import Shelves


def violations(case: Case) -> Iterator[Violation]:
    """An order takes what has come of its own receipts, and the rest from the common stock."""
    shelves = Shelves(case.shop, case.schedule.progress)
    level = Counter({(item, ""): amount for item, amount in shelves.level.items()})
    arrivals = sorted(_arrivals(case, shelves), reverse=True)
    for p in case.planned:
        while arrivals and arrivals[-1][0] <= p.start:
            _, item, owner, amount = arrivals.pop()
            level[item, owner] += amount
        owner = case.shop.order[p.order].owner
        for item, amount in shelves.takes.get(p.key, ()):
            own = min(amount, level[item, owner])
            there = own + max(0, level[item, ""])
            level[item, owner] -= own
            level[item, ""] -= amount - own
            if there < amount:
                yield Violation(
                    "material",
                    f"{p.key} takes {as_quantity(amount):,} of {item} at {case.when(p.start)}, "
                    f"when there is only {as_quantity(there):,}",
                )


def _arrivals(case: Case, shelves: Shelves) -> Iterator[tuple[int, str, str, int]]:
    for item, coming in shelves.coming.items():
        yield from ((arrival.date, item, "", arrival.amount) for arrival in coming)
    for (item, owner), own in shelves.own.items():
        yield from ((arrival.date, item, owner, arrival.amount) for arrival in own)
    for lot, (item, amount) in shelves.gives.items():
        if case.lots.get(lot):
            yield max(map(case.schedule.done_at, case.lots[lot])), item, "", amount
