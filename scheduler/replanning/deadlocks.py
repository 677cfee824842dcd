"""Careless bookings can show an assembly on the very pallet that its own parts still need."""

from collections import Counter
from collections.abc import Collection

from scheduler.model import LotKey, OperationKey, Shop


class WaitingAssemblies:
    """The lots that hold pallets while they wait for parts, checked by the banker's algorithm."""

    def __init__(
        self, shop: Shop, started: Collection[OperationKey], unfinished: Collection[LotKey]
    ) -> None:
        self._shop, self._started, self._unfinished = shop, started, unfinished
        self._holders: list[tuple[list[str], set[str]]] = []

    def admit(self, lot: LotKey, pallets: list[str]) -> bool:
        """Let a lot keep its pallets, unless some assembly's parts could then never have theirs."""
        if not (pallets and (wanted := self._wanted_by_parts(lot))):
            return True
        waiting = [*self._holders, (pallets, wanted)]
        while waiting:
            held = Counter(name for own, _ in waiting for name in own)
            gone = {
                name for name, count in held.items() if count >= self._shop.resource[name].count
            }
            stuck = [holder for holder in waiting if holder[1] & gone]
            if len(stuck) == len(waiting):
                return False
            waiting = stuck
        self._holders.append((pallets, wanted))
        return True

    def _wanted_by_parts(self, lot: LotKey) -> set[str]:
        shop, lots = self._shop, [lot]
        for name, number in lots:
            order = shop.order.get(name)
            steps = shop.part[order.part].step if order and order.after else ()
            keys = (OperationKey(name, number, step) for step in steps)
            left = (shop.operations.get(key) for key in keys if key not in self._started)
            parts = {part for op in left if op for part in op.parts if part in shop.order}
            theirs = [(part, n + 1) for part in parts for n in range(shop.order[part].lot_count)]
            lots += [other for other in theirs if other in self._unfinished and other not in lots]
        return {name for part, _ in lots[1:] for name in shop.lot_resources[shop.order[part].part]}
