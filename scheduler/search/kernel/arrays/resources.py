"""What each option and lot holds, and the units that there are."""

import numpy as np

from scheduler.model import Alternative, Demand, Progress, Shop
from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.layout import NEVER, ONE_AT_A_TIME, UNLIMITED, WHOLE, Array

Unit = tuple[int, int, int]


class Resources:
    """The shop's resources, and then one for each machine that does several things at once."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._numbers = {name: number for number, name in enumerate(shop.resource)}
        self._shared = [m for m in shop.machines if m.capacity not in (1, None)]
        self.pools = {
            m.name: UNLIMITED if m.capacity is None else ONE_AT_A_TIME for m in shop.machines
        }
        self.pools |= {m.name: n for n, m in enumerate(self._shared, len(shop.resources))}
        self._needs: list[tuple[int, int, bool, bool]] = []
        self._slices: dict[tuple[tuple[Demand, ...], int], tuple[int, int]] = {}

    def of_way(self, way: Alternative) -> tuple[int, int]:
        pool = self.pools[way.machine]
        if not (way.needs or way.setup_needs or pool >= 0):
            return 0, 0
        # An open crew is in the diaries.
        return self._slice(
            () if way.able else self._shop.demands(way.crew), max(pool, ONE_AT_A_TIME)
        )

    def of_lot(self, part: str) -> tuple[int, int]:
        pallets = self._shop.lot_resources[part]
        return self._slice(tuple(Demand(name, 1, False, True) for name in pallets), ONE_AT_A_TIME)

    def _slice(self, demands: tuple[Demand, ...], pool: int) -> tuple[int, int]:
        if not demands and pool < 0:
            return 0, 0
        if (demands, pool) not in self._slices:
            first = len(self._needs)
            self._needs += ((self._numbers[d.resource], int(d.units), *d[2:]) for d in demands)
            self._needs += [(pool, 1, False, True)] * (pool >= 0)
            self._slices[demands, pool] = first, len(self._needs)
        return self._slices[demands, pool]

    def needs(self) -> tuple[Array, Array]:
        resources = np.array([need[0] for need in self._needs], np.int32)
        return resources, np.array([need[1:] for need in self._needs], layout.DEMAND)

    def units(
        self, progress: Progress, vehicles: list[Unit], operations: int, nothing: int, items: int
    ) -> tuple[Array, Array]:
        """There is no use for more units of a resource than all operations would hold.

        Each of the scarce `items` comes last, with one unit.
        """
        stocks = [
            (r.count, [NEVER if h.until is None else h.until for h in holds])
            for r in self._shop.resources
            for holds in [[hold for hold in progress.holds if hold.resource == r.name]]
        ]
        running = [p for p in progress.stretches if p.end > progress.at] if self._shared else []
        stocks += (
            (m.capacity or 1, [p.end for p in running if p.machine == m.name]) for m in self._shared
        )
        stocks += [(1, [])] * items
        most = operations * max((need[1] for need in self._needs), default=1)
        units, slices = list(vehicles), []
        for stock, held in stocks:
            count = min(stock, len(held) + most)
            frees = (sorted(held, reverse=True) + [progress.at] * count)[:count]
            slices.append((len(units), len(units) + count, 0, 0, stock * WHOLE))
            units += [(free, nothing, 0) for free in sorted(frees)]
        # The last says how full the diaries are.
        units += [(progress.at, nothing, 0)] * self._shop.has_open_crews
        return np.array(units, layout.UNIT), np.array(slices, layout.RESOURCE)
