"""What is in stock at an instant, what is on its way, and what the work that is left will take."""

from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from scheduler.model.materials import Receipt, as_amount
from scheduler.model.orders import LotKey, Operation, OperationKey
from scheduler.model.progress import Progress
from scheduler.model.shop import Shop


class Draw(NamedTuple):
    """An `amount` from the common stock, and `own` from the order's receipts, which it `awaits`."""

    item: str
    amount: int
    own: int = 0
    awaits: tuple[Receipt, ...] = ()


class Arrival(NamedTuple):
    """A receipt, or else the pieces of a `lot` whose last step has begun."""

    date: int
    amount: int
    receipt: Receipt | None = None
    lot: LotKey | None = None


class Shelves:
    """`level` is below zero where the past took what the tables do not account for.

    `own` has what is left of the receipts for each item and order.
    """

    def __init__(self, shop: Shop, progress: Progress | None) -> None:
        self.shop, self.progress = shop, progress
        self._past = past = progress or Progress(shop.clock.start)
        self.level: Counter[str] = Counter()
        self.coming: dict[str, list[Arrival]] = defaultdict(list)
        self.own: dict[tuple[str, str], list[Arrival]] = defaultdict(list)
        used: Counter[tuple[str, str]] = Counter()
        for stock in shop.stock:
            self.level[stock.item] += as_amount(stock.on_hand)
        for move in past.moves:
            used[move.item, move.owner] += move.own
            self._add(move.item, Arrival(move.at, move.amount, None, move.key[:2]))
        for receipt in sorted(shop.deliveries, key=lambda receipt: receipt.date):
            arrival = Arrival(receipt.date, as_amount(receipt.quantity), receipt)
            if receipt.order is None:
                self._add(receipt.item, arrival)
                continue
            gone = min(arrival.amount, used[receipt.item, receipt.order])
            used[receipt.item, receipt.order] -= gone
            if gone < arrival.amount:
                left = arrival._replace(amount=arrival.amount - gone)
                self.own[receipt.item, receipt.order].append(left)
        for arrivals in self.coming.values():
            arrivals.sort(key=lambda arrival: arrival.date)

    def _add(self, item: str, arrival: Arrival) -> None:
        if arrival.date <= self._past.at or arrival.amount < 0:
            self.level[item] += arrival.amount
        else:
            self.coming[item].append(arrival)

    @cached_property
    def _left(self) -> list[Operation]:
        started = self._past.started
        return [op for key, op in self._past.work(self.shop).items() if key not in started]

    @cached_property
    def takes(self) -> dict[OperationKey, list[tuple[str, int]]]:
        """For the work that has not begun. What stopped part-way has had its material."""
        bill, rests = self.shop.bill, self._past.rests
        wanted = ((op.key, bill.takes(op.part, op.step.name, op.pieces)) for op in self._left)
        return {key: takes for key, takes in wanted if takes and key not in rests}

    @cached_property
    def gives(self) -> dict[LotKey, tuple[str, int]]:
        """What each lot that has steps left will put into stock."""
        scrap = self._past.scrap
        return {
            lot: (item, as_amount(max(0, op.order.pieces(lot[1]) - scrap.get(lot, 0))))
            for op in self._left
            for lot, item in [(op.key[:2], self.shop.stocked_by(op.order))]
            if item
        }

    @cached_property
    def wanted(self) -> Counter[str]:
        """All that the work left takes of each item."""
        wanted: Counter[str] = Counter()
        for takes in self.takes.values():
            for item, amount in takes:
                wanted[item] += amount
        return wanted

    @cached_property
    def draws(self) -> dict[OperationKey, tuple[Draw, ...]]:
        """An order takes its own receipts first, unless the shelf has enough for everyone."""
        own = {key: list(arrivals) for key, arrivals in self.own.items()}

        def draw(owner: str, item: str, amount: int) -> Draw:
            arrivals, left, awaits = own.get((item, owner), []), amount, []
            while left and arrivals:
                date, there, receipt, _ = arrivals[0]
                if date > self._past.at and self.level[item] >= self.wanted[item]:
                    break
                arrivals[:1] = [arrivals[0]._replace(amount=there - left)] * (there > left)
                left = max(0, left - there)
                awaits += [receipt] if receipt else []
            return Draw(item, left, amount - left, tuple(awaits))

        return {
            key: tuple(draw(self.shop.order[key.order].owner, *take) for take in takes)
            for key, takes in self.takes.items()
        }

    @cached_property
    def scarce(self) -> list[str]:
        """The items of which the shelf does not hold all that will be drawn."""
        drawn: Counter[str] = Counter()
        for draws in self.draws.values():
            for draw in draws:
                drawn[draw.item] += draw.amount
        return [item for item, amount in drawn.items() if amount > max(0, self.level[item])]


def shelves_of(shop: Shop, progress: Progress | None) -> Shelves:
    """The last one asked for is kept with the shop, since every simulated run begins with it."""
    if progress and progress.at == shop.clock.start and not (progress.operations or progress.rests):
        progress = None
    known: Shelves | None = vars(shop).get("_shelves")
    if known is None or known.progress is not progress:
        known = vars(shop)["_shelves"] = Shelves(shop, progress)
    return known
