"""The stores: how much of each item is on the shelf, and who has a claim on it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from fmsim.floor.jobs import Job
from scheduler.model import LotKey, Operation, OperationKey, Receipt
from scheduler.model.shelves import Draw, Shelves


class Stores:
    """Work may start once the shelf has enough for it, and for all that has a claim ahead of it."""

    def __init__(self, shelves: Shelves) -> None:
        self.shelves, self.level = shelves, Counter(shelves.level)
        # The receipts for one order that have yet to come.
        self.awaited: set[Receipt] = set()
        # Per item, the lots that have yet to make it.
        self.makers: dict[str, set[LotKey]] = defaultdict(set)
        self._claims: dict[str, dict[OperationKey, tuple[int, Job | None]]] = defaultdict(dict)
        self._claimed: Counter[str] = Counter()

    def draws_of(self, operation: Operation) -> tuple[Draw, ...]:
        """An order that came after the start has no receipts of its own."""
        shop = self.shelves.shop
        if operation.key.order in shop.order:
            return self.shelves.draws.get(operation.key, ())
        takes = shop.bill.takes(operation.part, operation.step.name, operation.pieces)
        return tuple(Draw(*take) for take in takes)

    def line_up(self, jobs: Iterable[Job]) -> None:
        """These claims, in this order, take the place of all others."""
        self._claims.clear()
        self._claimed.clear()
        for job in jobs:
            self.claim(job.key, job.draws, job)

    def claim(self, key: OperationKey, draws: Iterable[Draw], job: Job | None = None) -> None:
        for item, amount, _, _ in draws:
            if amount and key not in self._claims[item]:
                self._claims[item][key] = amount, job
                self._claimed[item] += amount

    def drop(self, order: str) -> None:
        """Forget the claims of an order that is cancelled."""
        for item, claims in self._claims.items():
            for key in [key for key in claims if key.order == order]:
                self._claimed[item] -= claims.pop(key)[0]

    def has_enough(
        self, load: Sequence[Job], stands: Callable[[Job], bool] = lambda _: True
    ) -> bool:
        """Of the claims ahead, only those count of which `stands` says so."""
        wanted: Counter[str] = Counter()
        for draw in (draw for job in load for draw in job.draws):
            if not self.awaited.isdisjoint(draw.awaits):
                return False
            wanted[draw.item] += draw.amount
        keys = {job.key for job in load}
        return all(self._has(item, amount, keys, stands) for item, amount in (+wanted).items())

    def _has(
        self, item: str, amount: int, keys: set[OperationKey], stands: Callable[[Job], bool]
    ) -> bool:
        spare = self.level[item] - amount
        if spare >= self._claimed[item]:
            return True
        for key, (claimed, job) in self._claims[item].items():
            if key in keys or spare < 0:
                break
            spare -= claimed * (job is None or stands(job))
        return spare >= 0

    def take(self, job: Job) -> None:
        for item, amount, _, _ in job.draws:
            self.level[item] -= amount
            self._claimed[item] -= self._claims[item].pop(job.key, (0, None))[0]

    def awaits_makers(self, draws: Iterable[Draw]) -> bool:
        """Whether any of these items is still being made."""
        return any(self.makers[draw.item] for draw in draws)
