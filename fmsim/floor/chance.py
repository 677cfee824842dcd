"""Run times and failures, drawn by name.

A draw depends only on the seed, the run, and the operation or machine. Two scenarios therefore meet
the same luck wherever they share an operation or a machine, whatever else differs.
"""

import hashlib
import math
import random
import struct
from collections.abc import Callable, Iterator

from fmsim.floor.jobs import Job
from scheduler.model import Machine, Receipt, Shop


class Chance:
    """With no `seed`, nothing varies and nothing fails."""

    def __init__(
        self,
        shop: Shop,
        seed: int | None = None,
        run: int | str = 0,
        variation: float = 0.0,
        failures: bool = True,
    ) -> None:
        self._name, self._variation = f"{seed}/{run}", variation
        self._is_random = seed is not None
        self._fails = seed is not None and failures
        varies = seed is not None and (variation > 0 or shop.times_vary)
        self.work: Callable[[Job], int] | None = self._work if varies else None

    def stream(self, name: str) -> random.Random:
        return random.Random(f"{self._name}/{name}")

    def failures(self, machine: Machine) -> Iterator[tuple[int, int]]:
        """The processing time until each failure, and the elapsed time of its repair."""
        if self._fails and machine.mtbf and machine.mttr:
            draw = self.stream(f"machine/{machine.name}").expovariate
            while True:
                yield max(1, round(draw(1) * machine.mtbf)), round(draw(1) * machine.mttr)

    def _work(self, job: Job) -> int:
        """The setup as given, and a lognormal run time with the routing's time as its mean."""
        alternative = job.alternative
        variation = self._variation if alternative.variation is None else alternative.variation
        if not variation:
            return job.work
        order, lot, step = job.key
        run = job.operation.run(alternative)
        return job.work - run + round(run * self._factor(f"{order}\0{lot}\0{step}", variation))

    def delivery(self, receipt: Receipt, variation: float, now: int) -> int:
        """When it comes. The time until then is lognormal, with the date as its mean."""
        if not (self._is_random and variation):
            return receipt.date
        name = f"\0{receipt.item}\0{receipt.quantity}\0{receipt.order}"
        return now + round((receipt.date - now) * self._factor(name, variation))

    def _factor(self, what: str, variation: float) -> float:
        name = f"{self._name}\0{what}".encode()
        one, two = struct.unpack("<II", hashlib.blake2b(name, digest_size=8).digest())
        normal = math.sqrt(-2 * math.log((one + 0.5) / 2**32)) * math.cos(math.tau * two / 2**32)
        variance = math.log1p(variation * variation)
        return math.exp(math.sqrt(variance) * normal - variance / 2)


def deliveries_vary(shop: Shop) -> bool:
    return bool(shop.bom) and any(map(shop.variation_of, shop.deliveries))
