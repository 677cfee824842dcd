"""What people on the floor can tell of the near future, from what they see and from the routings.

Nothing here reads a drawn run time, the end of a repair, or a breakdown that is still to come. With
nothing left to chance, no estimate is later than the truth.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job
from fmsim.floor.machines import Machine
from scheduler.hours import FOREVER
from scheduler.model import LotKey

# Takes an instant, an action, and the one argument that the action is called with then.
Alarm = Callable[[int, Callable[[Any], None], Hashable], None]


class Estimate(NamedTuple):
    """`is_coming` if work or a journey that is under way is all that it waits for."""

    instant: int
    is_coming: bool

    def awaited_until(self, now: int, planned: int, patience: int) -> int | None:
        """How long to wait before looking again. None if it is overdue, or plainly will be."""
        until = (max(now, planned) if self.is_coming else planned) + patience
        return until if self.instant < until else None


def machine_free(floor: Floor, machine: Machine, now: int) -> int:
    """When a machine should be through with the operation that it holds."""
    hours = floor.hours.planned[machine.name]
    if hours is not machine.hours and machine.pause() and hours.next_open(now) == now:
        return FOREVER  # a breakdown that the plan does not know of
    if machine.job is None:
        return now
    resumes = now + (floor.shop.machine[machine.name].mttr or 0) * machine.is_broken
    left = machine.job.work - machine.worked_on_job
    return hours.finish(resumes, left) if left > 0 else resumes


def _lot_free(floor: Floor, key: LotKey, now: int) -> int:
    lot = floor.lots.get(key)
    if lot and lot.worked_at:
        return machine_free(floor, floor.machines[lot.worked_at], now)
    return max(now, lot.expected) if lot else now


def lot_ready(floor: Floor, job: Job, now: int) -> Estimate:
    """When a job's lot should be through with all that comes before."""
    lot, instant = floor.lots[job.lot], _lot_free(floor, job.lot, now)
    step = lot.job
    if step is job:
        return Estimate(instant, bool(lot.worked_at) or instant > now)
    while step is not job and step is not None and instant < FOREVER:
        instant = max(instant, machine_free(floor, floor.machines[step.machine], now)) + step.work
        step = step.following
    return Estimate(instant, False)


def job_ready(floor: Floor, job: Job, now: int) -> Estimate:
    """When a job's lot should stand at its machine, with the people and tools that it needs."""
    lot = floor.lots[job.lot]
    if lot.arrived_for is not job:
        instant, is_coming = lot_ready(floor, job, now)
        if lot.worked_at or lot.job is not job:
            instant += floor.shop.transport_time(job.origin, job.machine) or 0
        return Estimate(instant, is_coming)
    lacking = [pool for name in job.needs if not (pool := floor.pools[name]).has_unit]
    returns = (min(_lot_free(floor, key, now) for key in pool.holders) for pool in lacking)
    is_coming = bool(lacking) and not any(pool.is_for_lots for pool in lacking)
    return Estimate(max(returns, default=now), is_coming)
