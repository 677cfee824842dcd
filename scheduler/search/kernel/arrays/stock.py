"""The arrays for the items that are scarce. Those that cannot run out are left out."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from scheduler.model import LotKey, Operation
from scheduler.model.shelves import Shelves
from scheduler.search.kernel.arrays import layout


class StockTables:
    """`earliest` has, for some operations, the instant before which their items cannot be there."""

    def __init__(
        self, shelves: Shelves | None, operations: Sequence[Operation], lots: Sequence[LotKey]
    ) -> None:
        names = shelves.scarce if shelves else []
        numbers = {name: number for number, name in enumerate(names)}
        self.overdrawn = [-shelves.level[name] for name in names] if shelves else []
        self.earliest: dict[int, int] = {}
        self.gifts = np.zeros(len(lots) * bool(names), layout.GIFT)
        self.gifts["item"] = -1
        makers: dict[int, list[int]] = defaultdict(list)
        for number, lot in enumerate(lots if names else ()):
            if shelves and (gift := shelves.gives.get(lot)) and gift[0] in numbers:
                self.gifts[number] = gift[1], numbers[gift[0]]
                makers[numbers[gift[0]]].append(number)
        coming = [shelves.coming.get(name, []) for name in names] if shelves else []
        arrivals = [
            list(zip((a.date for a in own), accumulate(a.amount for a in own), strict=True))
            for own in coming
        ]
        takes: list[tuple[int, int]] = []
        takers: dict[int, list[int]] = defaultdict(list)
        self.takes_of = np.zeros(len(operations) * bool(names), layout.TAKES)
        for number, operation in enumerate(operations if shelves else ()):
            first, dates = len(takes), list[int]()
            for draw in shelves.draws.get(operation.key, ()) if shelves else ():
                dates += (receipt.date for receipt in draw.awaits)
                if draw.amount and (item := numbers.get(draw.item)) is not None:
                    takes.append((draw.amount, item))
                    takers[item].append(number)
                    if (short := draw.amount + self.overdrawn[item]) > 0 and item not in makers:
                        dates += [date for date, total in arrivals[item] if total >= short][:1]
            if dates:
                self.earliest[number] = max(dates)
            if names:
                self.takes_of[number] = first, len(takes)
        self.takes, self.items = np.array(takes, layout.TAKE), np.zeros(len(names), layout.ITEM)
        own_makers, own_takers = ([of[n] for n in range(len(names))] for of in (makers, takers))
        self.arrivals = np.array(self._joined("arrivals", arrivals), layout.ARRIVAL)
        self.makers = np.array(self._joined("makers", own_makers), np.int64)
        self.takers = np.array(self._joined("takers", own_takers), np.int64)

    def _joined(self, field: str, lists: Sequence[Sequence[object]]) -> list[object]:
        stops = np.cumsum([0, *map(len, lists)])
        self.items[f"{field}_from"], self.items[f"{field}_to"] = stops[:-1], stops[1:]
        return [entry for own in lists for entry in own]
