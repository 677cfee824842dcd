"""Materials in a study: a delivery that is late, other stock, and what arriving orders need."""

from collections.abc import Iterator
from dataclasses import replace

from scheduler.model import InputError, Order, Progress, Receipt, Schedule, Shop, Stock
from scheduler.model.materials import as_amount, as_quantity
from scheduler.model.problems import unknown
from scheduler.model.shelves import Shelves, shelves_of
from scheduler.replanning.netting import Netting, left_over


def delayed(shop: Shop, item: str, by: int, now: int) -> Shop:
    """The item's next delivery comes so much later."""
    coming = [r for r in shop.receipts if r.item == item and r.date > now]
    if not coming:
        expected = {receipt.item for receipt in shop.receipts if receipt.date > now}
        raise ValueError(f"nothing is on its way of that: {unknown('item', item, expected)}")
    index = shop.receipts.index(min(coming, key=lambda receipt: receipt.date))
    late = replace(shop.receipts[index], date=shop.receipts[index].date + by)
    return replace(shop, receipts=(*shop.receipts[:index], late, *shop.receipts[index + 1 :]))


def restocked(
    shop: Shop, progress: Progress | None, item: str, on_hand: float | None, lead_time: int | None
) -> Shop:
    """`on_hand` is what there is as the study begins."""
    if item not in shop.bill.items:
        raise ValueError(unknown("item", item, shop.bill.items))
    more = 0 if on_hand is None else as_amount(on_hand) - Shelves(shop, progress).level[item]
    rows = (*shop.stock, Stock(item, as_quantity(more)))
    if lead_time is not None:
        rows = tuple(replace(r, lead_time=lead_time) if r.item == item else r for r in rows)
    return replace(shop, stock=rows)


class Buyer:
    """Nets the orders that arrive in one run. With nothing scrapped, the floor is no news."""

    def __init__(self, plan: Schedule) -> None:
        shelves = shelves_of(plan.shop, plan.progress)
        self._netting = Netting(shelves)
        self._netting.cover_all()
        # Where the shelf has enough, work draws from it and does not wait for its own receipt. A
        # replan may yet find that so, and so an arrival cannot count on that much of the shelf.
        self._netting.free = free = left_over(shelves)
        start = plan.progress.at if plan.progress else plan.shop.clock.start
        for draw in (draw for draws in shelves.draws.values() for draw in draws):
            if any(receipt.date > start for receipt in draw.awaits):
                free[draw.item] -= min(draw.own, max(0, free[draw.item]))

    def supplies_for(self, order: Order, at: int) -> Iterator[Order | Receipt]:
        netting = self._netting
        known = len(netting.proposed)
        if lacking := netting.cover(order):
            raise InputError(
                f"the arriving order {order.name} lacks {lacking[0].item}, which can be neither "
                "made nor bought; give it a lead_time, or more stock"
            )
        yield from (replace(proposal, release=at) for proposal in netting.proposed[known:])
        yield from (replace(purchase, is_placed=True) for purchase in netting.purchases(at))
