"""Netting: what stock, receipts and orders do not cover is made, bought, or holds its order up.

It only sees to it that there will be enough in the end. Who gets what first is for the search.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from scheduler.hours import Timetable
from scheduler.model import InputError, Lack, Order, Part, Progress, Receipt, Shop
from scheduler.model.limits import MAX_OPERATIONS, MAX_STOCK
from scheduler.model.materials import MILLIONTHS, as_amount, as_quantity, item_of
from scheduler.model.shelves import Shelves
from scheduler.replanning.holding import resumed, set_aside, why_held
from scheduler.workable import can_be_done

_ITEMS_NAMED = 3


def made_ready(
    shop: Shop,
    facts: Progress | None = None,
    state: Callable[[Shop], Progress | None] = lambda _: None,
    taken: Collection[str] = (),
) -> Shop:
    """The shop as it is planned: with what is short proposed, and held orders set aside.

    `state` says where the floor stands for a shop. No proposed order gets a name that is `taken`.
    """
    if not (shop.bom or shop.purchases or shop.lacking or any(o.is_proposed for o in shop.orders)):
        return set_aside(shop, facts)
    shop = _without_proposals(resumed(shop), facts)
    shelves = Shelves(shop, state(set_aside(shop, facts)))
    lacking: list[Lack] = []
    while True:
        held = why_held(shop, facts, _reasons(lacking))
        netting = Netting(shelves, taken, held)
        lacking += netting.cover_all()
        # An assembly that a held part now holds up needs no material either.
        reasons = _reasons(lacking)
        if why_held(shop, facts, reasons).keys() <= held.keys() | reasons.keys():
            break
    pegged = netting.made_for
    orders = (o if o.is_proposed else replace(o, made_for=pegged.get(o.name)) for o in shop.orders)
    shop = replace(
        shop,
        orders=(*orders, *netting.proposed),
        purchases=(*shop.purchases, *netting.purchases()),
        lacking=tuple(lacking),
    )
    return set_aside(shop, facts, reasons)


def topped_up(shop: Shop, progress: Progress) -> Shop:
    """The shop with whatever it lacks simply there, to run on with lists that no longer add up."""
    if not shop.bom:
        return shop
    free = left_over(Shelves(shop, progress))
    more = (Receipt(item, as_quantity(short), progress.at) for item, short in (-free).items())
    return replace(shop, purchases=(*shop.purchases, *more))


def left_over(shelves: Shelves) -> Counter[str]:
    """What is on the shelves once all the work is done, less the receipts for one order."""
    free = Netting(shelves).free
    for item, amount in shelves.gives.values():
        free[item] += amount
    for draw in (draw for draws in shelves.draws.values() for draw in draws):
        free[draw.item] -= draw.amount
    return free


def _without_proposals(shop: Shop, facts: Progress | None) -> Shop:
    """What has begun, and what has been bought, stands."""
    begun = {work.order for work in facts.stretches} if facts else set()
    orders = tuple(order for order in shop.orders if not order.is_proposed or order.name in begun)
    placed = tuple(purchase for purchase in shop.purchases if purchase.is_placed)
    if (orders, placed) == (shop.orders, shop.purchases):
        return shop
    return replace(shop, orders=orders, purchases=placed)


def _reasons(lacking: list[Lack]) -> dict[str, str]:
    said: dict[str, list[str]] = defaultdict(list)
    for order, item, quantity in lacking:
        said[order].append(f"{quantity:,} of {item}")
    return {
        order: f"it lacks {', '.join(items[:_ITEMS_NAMED])}{', …' * (len(items) > _ITEMS_NAMED)}, "
        "which no stock, receipt, routing or lead_time gives"
        for order, items in said.items()
    }


class Netting:
    """Takes order after order, each through all levels of the bill, from what is still `free`."""

    def __init__(
        self, shelves: Shelves, taken: Collection[str] = (), held: Collection[str] = ()
    ) -> None:
        self._shelves, self._shop, self._held = shelves, shelves.shop, held
        self._at = shelves.progress.at if shelves.progress else shelves.shop.clock.start
        self._hours = Timetable(self._shop)
        self._taken = {*taken, *self._shop.order, *self._shop.held_order}
        self.free = Counter(shelves.level)
        for item, arrivals in shelves.coming.items():
            self.free[item] += sum(arrival.amount for arrival in arrivals)
        self._own = Counter({key: sum(a.amount for a in own) for key, own in shelves.own.items()})
        # Per item, the orders that make it and that nobody has needed yet, and their sum.
        self._makers: dict[str, deque[tuple[str, int]]] = defaultdict(deque)
        self._unneeded: Counter[str] = Counter()
        self._bought: Counter[str] = Counter()
        # What is left of an item goes to the first held order, when it says how much it lacks.
        self._counted_on: Counter[str] = Counter()
        self._operations = 0
        self.made_for: dict[str, str] = {}
        self.proposed: list[Order] = []

    def cover_all(self) -> list[Lack]:
        """Parts come before what they go into, and then work under way and the most urgent."""
        shop, past = self._shop, self._shelves.progress
        begun = {work.order for work in past.stretches} if past else set()
        takes: dict[str, Counter[str]] = defaultdict(Counter)
        gives: Counter[str] = Counter()
        for key, own in self._shelves.takes.items():
            takes[key.order].update(dict(own))
        for (order, _), (_, amount) in self._shelves.gives.items():
            gives[order] += amount

        def turn(order: Order) -> tuple[float, ...]:
            due = math.inf if order.due is None else order.due
            return (
                0 if order.for_sale else -shop.bill.depth[item_of(order.part)],
                order.name not in begun,
                due,
                -order.weight,
            )

        orders = sorted((order for order in shop.orders if order.name not in self._held), key=turn)
        return [lack for o in orders for lack in self._cover(o, takes[o.name], gives[o.name])]

    def cover(self, order: Order) -> list[Lack]:
        """Take in an order that has just come."""
        self._taken.add(order.name)
        is_item = bool(self._shop.stocked_by(order))
        return self._cover(order, self._takes_of(order), as_amount(order.quantity) * is_item)

    def _cover(self, order: Order, needs: Counter[str], gives: int) -> list[Lack]:
        """Nothing changes unless all can be had."""
        shop, depth, wanted = self._shop, self._shop.bill.depth, Counter(needs)
        levels = sorted((depth[item], item) for item in wanted)
        proposed: list[Order] = []
        added, lacking = Counter[str](), list[Lack]()
        while levels:
            item = heapq.heappop(levels)[1]
            common = wanted[item] - self._own[item, order.owner]
            if common <= 0 or (short := common - self.free[item]) <= 0:
                continue
            if wanted[item] > as_amount(MAX_STOCK):
                raise InputError(f"order {order.name} takes more than {MAX_STOCK:,} of {item}")
            if item in shop.part:
                proposed.append(self._proposal(order, shop.part[item], -(-short // MILLIONTHS)))
                added[item] = as_amount(proposed[-1].quantity)
                for inner, amount in self._takes_of(proposed[-1]).items():
                    if inner not in wanted:
                        heapq.heappush(levels, (depth[inner], inner))
                    wanted[inner] += amount
            elif item in shop.lead_times:
                added[item] = short
            else:
                counted_on = min(self._counted_on[item], max(0, self.free[item]))
                lacking.append(Lack(order.name, item, as_quantity(short + counted_on)))
                self._counted_on[item] += common
        if not lacking:
            self._commit(order, wanted, added, gives)
            self.proposed += proposed
            self._taken.update(proposal.name for proposal in proposed)
        return lacking

    def _commit(self, order: Order, wanted: Counter[str], added: Counter[str], gives: int) -> None:
        for item, amount in wanted.items():
            own = min(amount, self._own[item, order.owner])
            self._own[item, order.owner] -= own
            self.free[item] -= amount - own
            while self._makers.get(item) and self.free[item] < self._unneeded[item]:
                maker, made = self._makers[item].popleft()
                self._unneeded[item] -= made
                self.made_for[maker] = order.name
            self.free[item] += added[item]
            self._bought[item] += added[item] * (item not in self._shop.part)
        if gives:
            item = item_of(order.part)
            self.free[item] += gives
            self._unneeded[item] += gives
            self._makers[item].append((order.name, gives))

    def _takes_of(self, order: Order) -> Counter[str]:
        part, takes = self._shop.part[order.part], Counter[str]()
        self._operations += order.lot_count * len(part.steps) * order.is_proposed
        if self._operations > MAX_OPERATIONS:
            raise InputError(
                f"the orders for missing parts take the shop past {MAX_OPERATIONS:,} operations"
            )
        for pieces in order.lots:
            for step, count in part.counts(pieces).items():
                takes.update(dict(self._shop.bill.takes(part, step, count)))
        return takes

    def _proposal(self, order: Order, part: Part, pieces: int) -> Order:
        """One for each order and item, in lots that fit its ovens and, if unbroken, its shifts."""
        names = (f"{order.owner}-{part.name}{f'-{n}' * (n > 1)}" for n in range(1, 10**9))
        size, ovens = pieces, self._shop.ovens
        rooms = {s.name: max(ovens.get(m, math.inf) for m in s.machines) for s in part.steps}
        size = int(min([size, *rooms.values()])) or 1
        while size > 1 and any(count > rooms[step] for step, count in part.counts(size).items()):
            size -= 1
        name = next(name for name in names if name not in self._taken)
        whole = Order(name, part.name, pieces, weight=order.weight, is_proposed=True)
        while size > 1 and not self._fits_spells(replace(whole, lot_size=size)):
            size = min(size - 1, size * 3 // 4)
        return replace(whole, lot_size=size if size < pieces else None, made_for=order.owner)

    def _fits_spells(self, order: Order) -> bool:
        shop = self._shop
        if not (shop.shifts and "unbroken" in shop.rules):
            return True
        counts = shop.counts(order, 1)
        return all(
            any(
                can_be_done(self._hours, self._at, way, way.work(counts[step.name]))
                for way in step.alternatives
            )
            for step in shop.routing(order, 1).steps
            if any(way.unbroken for way in step.alternatives)
        )

    def purchases(self, at: int | None = None) -> Iterator[Receipt]:
        """What has had to be bought since this was last asked, if it is ordered `at` once."""
        bought, self._bought = +self._bought, Counter()
        for item, amount in bought.items():
            date = (self._at if at is None else at) + self._shop.lead_times[item]
            yield Receipt(item, as_quantity(amount), date)
