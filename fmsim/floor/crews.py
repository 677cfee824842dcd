"""A job's people and tools: taking them in turn, and handing them back."""

from collections.abc import Iterator

from fmsim.floor.actors import Surroundings
from fmsim.floor.jobs import Job
from scheduler.model import Demand


class Crews:
    """A job that a pool does not list takes its units whenever they are free."""

    def __init__(self, floor: Surroundings) -> None:
        self._floor, self._pools = floor, floor.pools

    def wanted(self, job: Job, setters: bool, others: bool) -> list[Demand]:
        """What it has yet to take of its `setters`, and of the `others` that run it."""
        return [
            demand
            for demand in self._floor.shop.demands(job.alternative.crew)
            if (setters and demand.sets_up) or (others and demand.runs)
            if job not in self._pools[demand.resource].holders
        ]

    def pallets(self, job: Job) -> Iterator[Demand]:
        return (Demand(n, 1, False, True) for n in job.needs if self._pools[n].is_for_lots)

    def are_there(self, load: list[Job], demands: list[Demand]) -> bool:
        foreman, wanted = self._floor.foreman, dict[str, int]()
        for name, units, *_ in demands:
            pool, wanted[name] = self._pools[name], wanted.get(name, 0) + units
            listed = next((job for job in load if name in job.needs and job in pool.queue), None)
            if pool.taken + wanted[name] > pool.count:
                return False
            if (
                listed
                and pool.queue[0] not in load
                and not (foreman and foreman.may_pass(listed, pool))
            ):
                return False
        return True

    def take(self, job: Job, demands: list[Demand]) -> None:
        for name, units, *_ in demands:
            pool = self._pools[name]
            pool.take(
                job.lot if pool.is_for_lots else job, job.lot, int(self._floor.env.now), units
            )
            self._strike_off(job, name)

    def has_started(self, job: Job) -> None:
        for name in job.needs:
            self._strike_off(job, name)

    def _strike_off(self, job: Job, name: str) -> None:
        pool = self._pools[name]
        if name in job.needs and job in pool.queue:
            pool.queue.remove(job)
            self._floor.call_next(pool)

    def release(self, job: Job, only_setters: bool = False) -> None:
        for name, _, _, runs in self._floor.shop.demands(job.alternative.crew):
            if job in self._pools[name].holders and not (only_setters and runs):
                self._floor.hand_back(self._pools[name], job)
