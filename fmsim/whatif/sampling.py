"""Runs of a plan under its shop's own uncertainty, of which only the orders' ends are kept."""

import gc
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fmsim.floor.chance import Chance, deliveries_vary
from fmsim.floor.floor import Floor, hours_of
from fmsim.floor.foreman import follow
from fmsim.floor.jobs import programme
from fmsim.whatif.workers import Map, workers
from scheduler.latest import latest_starts
from scheduler.model import Alternative, FloorPolicy, Schedule, Shop
from scheduler.model.solution import cores
from scheduler.watching import Watcher

NOTHING_UNCERTAIN = (
    "nothing in this shop is uncertain, so a robust plan has nothing to guard against; to state "
    "some uncertainty, give machines an mtbf and an mttr, or routings a variation"
)


# About what a run takes for each operation, and what it takes to start processes.
_SECONDS_PER_OPERATION, _WORTH_PROCESSES = {"keep": 40e-6, "follow": 60e-6}, 1.0
_SLOWER_WITH_HANDOVER = 5


class Conditions(NamedTuple):
    """What a plan will meet. `variation` is for steps whose routing gives none."""

    floor: FloorPolicy
    variation: float = 0.0
    failures: bool = True

    def variation_of(self, alternative: Alternative) -> float:
        return self.variation if alternative.variation is None else alternative.variation

    def sources(self, shop: Shop) -> list[str]:
        """What is uncertain for the shop's orders, in words."""
        parts = (shop.part[name] for name in {order.part for order in shop.orders})
        choices = [a for part in parts for step in part.steps for a in step.alternatives]
        fails = self.failures and any(shop.machine[a.machine].mttr for a in choices)
        varies = any(a.time and self.variation_of(a) for a in choices)
        return (
            ["failures"] * fails
            + ["varying times"] * varies
            + ["varying deliveries"] * deliveries_vary(shop)
        )


class Sample(NamedTuple):
    """One run: when all was done, and when each of the shop's orders was."""

    end: int
    order_ends: list[int]


def sample(plan: Schedule, conditions: Conditions, seed: int, runs: Sequence[str]) -> list[Sample]:
    """A run's luck depends on the seed and its name alone, so plans can meet the same."""
    shop, hours, samples = plan.shop, hours_of(plan.shop), []
    lists = programme(shop, plan.sequences, plan.progress) if conditions.floor == "keep" else None
    latest = {} if lists else latest_starts(plan)
    for name in runs:
        chance = Chance(shop, seed, name, conditions.variation, conditions.failures)
        floor = Floor(shop, plan.progress, hours, chance, log=False)
        if lists:
            floor.adopt(lists, plan.progress)
        else:
            follow(floor, plan, latest)
        end, order_ends = floor.finish()
        samples.append(Sample(end, [order_ends[order.name] for order in shop.orders]))
    return samples


class Sampler:
    """Deals runs out among processes. The results do not depend on how many there are."""

    def __init__(
        self,
        conditions: Conditions,
        seed: int,
        spread: Map[list[Sample]],
        count: int,
        watcher: Watcher,
    ) -> None:
        self._watcher = watcher
        self.conditions, self._seed, self._spread, self.processes = conditions, seed, spread, count

    def __call__(self, plans: Sequence[Schedule], purpose: str, runs: range) -> list[list[Sample]]:
        """Runs with different `purpose`s share no luck with each other, or with `simulate`."""
        self._watcher.heed()
        names = [f"{purpose} {number}" for number in runs]
        size = max(1, -(-len(names) // self.processes))
        batches = [names[first : first + size] for first in range(0, len(names), size)]
        calls = ((plan, self.conditions, self._seed, batch) for plan in plans for batch in batches)
        results = iter(list(self._spread(sample, calls)))
        return [[run for _ in batches for run in next(results)] for _ in plans]


def run_seconds(operations: int, shop: Shop, floor: FloorPolicy) -> float:
    """A guess that rests on a shop's size and rules alone, so that a number of runs can repeat."""
    slower = _SLOWER_WITH_HANDOVER if "handover" in shop.rules else 1
    return slower * _SECONDS_PER_OPERATION[floor] * (operations + 3 * len(shop.machines))


def processes_for(seconds: float, most: int | None) -> int:
    """How many processes to start for runs that would take one of them so long."""
    return min(most or cores(), 1 + int(2 * seconds)) if seconds > _WORTH_PROCESSES else 1


@contextmanager
def sampler(
    conditions: Conditions, seed: int, processes: int, watcher: Watcher
) -> Iterator[Sampler]:
    """The processes start at once and in the background, so that a search need not wait."""
    with workers(processes, initializer=_prepare_process) as spread:
        started = spread(int, [()] * processes)
        try:
            yield Sampler(conditions, seed, spread, processes, watcher)
        finally:
            list(started)


def _prepare_process() -> None:
    """Ctrl-C is for the parent to answer, and collecting garbage would cost a fifth of the time."""
    gc.set_threshold(200_000, 50, 50)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
