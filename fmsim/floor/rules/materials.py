"""Materials: a job waits for its items, and a lot that is an item goes into stock once done."""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work
from fmsim.floor.stores import Stores
from scheduler.hours import FOREVER
from scheduler.model import LotKey, Order, Receipt
from scheduler.model.materials import as_amount, as_quantity
from scheduler.model.shelves import shelves_of


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        shelves = shelves_of(floor.shop, floor.past)
        self._stores = floor.stores = Stores(shelves)
        self._gives = dict(shelves.gives)
        running = {fact[:2] for fact in floor.past.operations if fact.end > floor.start}
        for item, arrivals in shelves.coming.items():
            for date, amount, receipt, lot in arrivals:
                if receipt:
                    self._expect(receipt)
                elif lot and lot in running:
                    self._gives[lot] = item, amount
                else:
                    floor.at(date, self._put_in, item, amount, None)
        for own in shelves.own.values():
            for receipt in (a.receipt for a in own if a.receipt and a.date > floor.start):
                self._stores.awaited.add(receipt)
                self._expect(receipt)
        for lot, (item, _) in self._gives.items():
            self._stores.makers[item].add(lot)
        floor.hear_of_lot.append(self._is_made)
        floor.hear_of_order.append(self._may_be_cancelled)
        floor.hear_of_news.append(self._take_in)

    def _take_in(self, news: Order | Receipt) -> None:
        if isinstance(news, Receipt):
            self._expect(news)
        elif item := self.floor.shop.stocked_by(news):
            for number, pieces in enumerate(news.lots, 1):
                if news.name not in self.floor.shop.order:
                    self._gives[news.name, number] = item, as_amount(pieces)
                    self._stores.makers[item].add((news.name, number))

    def _expect(self, receipt: Receipt) -> None:
        floor = self.floor
        variation = floor.shop.variation_of(receipt)
        floor.at(
            floor.chance.delivery(receipt, variation, int(floor.env.now)), self._deliver, receipt
        )

    def _deliver(self, receipt: Receipt) -> None:
        self._stores.awaited.discard(receipt)
        self.floor.log("delivery", None, None, f"{receipt.quantity:g} {receipt.item}")
        self._put_in(receipt.item, as_amount(receipt.quantity) * (receipt.order is None), None)

    def _is_made(self, lot: LotKey, done: int) -> None:
        if lot in self._gives and lot[0] in self.floor.orders:
            self.floor.at(done, self._put_in, *self._gives.pop(lot), lot)

    def _put_in(self, item: str, amount: int, lot: LotKey | None) -> None:
        self._stores.level[item] += amount
        if lot:
            self._stores.makers[item].discard(lot)
        self._call_all()

    def _may_be_cancelled(self, order: str) -> None:
        if order not in self.floor.orders:
            self._stores.drop(order)
            for lot in [lot for lot in self._gives if lot[0] == order]:
                self._put_in(self._gives.pop(lot)[0], 0, lot)
            self._call_all()

    def _call_all(self) -> None:
        for machine in self.floor.machines.values():
            machine.wake()
        self.floor.on_parts()
        if self.floor.foreman:
            self.floor.foreman.look_round()

    def adopt(self) -> None:
        self._stores.line_up(self.floor.claims)
        self._call_all()

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        if not any(job.draws for job in load):
            return now
        return now if self._stores.has_enough(load, self._stands) else FOREVER

    def _stands(self, other: Job) -> bool:
        """A foreman gives away what is kept for an overdue lot.

        Not if that lot holds a pallet, which the lots that make up for it might need.
        """
        floor = self.floor
        if floor.foreman is None or any(other.lot in p.holders for p in floor.pools.values()):
            return True
        until = floor.foreman.awaited_until(other, int(floor.env.now))
        floor.alarm(until or FOREVER, self._call_all)
        return until is not None

    def start(self, machine: Station, work: Work) -> None:
        for job in work.jobs:
            self._stores.take(job)
            for item, amount, own, _ in job.draws if self.floor.events is not None else ():
                left = as_quantity(self._stores.level[item])
                detail = f"{as_quantity(amount + own)} {item}, leaving {left}"
                self.floor.log("take", machine.name, job.key, detail)

    def end(self, machine: Station, work: Work, job: Job) -> int:
        lot = self.floor.lots[job.lot]
        if not lot.left and lot.running == 1:
            self._is_made(job.lot, int(self.floor.env.now) + job.alternative.wait)
        return 0
