"""What people on the floor can tell of the near future, from what they see and from the routings.

Nothing here reads a drawn run time, the end of a repair, or a breakdown that is still to come. With
nothing left to chance, no estimate is later than the truth.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Pool
from fmsim.floor.machines import Machine
from fmsim.floor.stations import Running
from scheduler.hours import FOREVER
from scheduler.model import LotKey

# Takes an instant, an action, and the one argument that the action is called with then.
Alarm = Callable[[int, Callable[[Any], None], Hashable], None]


class Forecast(NamedTuple):
    """`is_coming` if work or a journey that is under way is all that it waits for."""

    instant: int
    is_coming: bool

    def awaited_until(self, now: int, planned: int, patience: int) -> int | None:
        """How long to wait before looking again. None if it is overdue, or plainly will be."""
        until = (max(now, planned) if self.is_coming else planned) + patience
        return until if self.instant < until else None


def _is_down(floor: Floor, machine: Machine, now: int) -> bool:
    """With a breakdown that the plan does not know of."""
    hours = floor.hours.planned[machine.name]
    return hours is not machine.hours and bool(machine.pause()) and hours.next_open(now) == now


def machine_free(floor: Floor, machine: Machine, now: int) -> int:
    """When a machine should be through with the operation that it holds."""
    if _is_down(floor, machine, now):
        return FOREVER
    running = machine.running
    if not running or machine.room > 0:
        return now
    return min(work_ends(floor, work, now) for work in running)


def work_ends(floor: Floor, running: Running, now: int) -> int:
    way, left = running.job.alternative, running.work - running.worked
    resumes = now + (floor.shop.machine[way.machine].mttr or 0) * running.is_broken
    return floor.hours.planned.of_run(way).finish(resumes, left) if left > 0 else resumes


def _lot_free(floor: Floor, key: LotKey, now: int) -> int:
    lot = floor.lots.get(key)
    if lot and lot.worked_at:
        machine = floor.machines[lot.worked_at]
        own = [work for work in machine.running if work.job.lot == key]
        if not own or own[-1].job.alternative.transfer:
            return now
        if _is_down(floor, machine, now):
            return FOREVER
        return work_ends(floor, own[-1], now) + own[-1].job.alternative.wait
    return max(now, lot.expected) if lot else now


def lot_ready(floor: Floor, job: Job, now: int) -> Forecast:
    """When a job's lot should be through with all that comes before."""
    lot, instant = floor.lots[job.lot], _lot_free(floor, job.lot, now)
    step = lot.job
    if step is job:
        return Forecast(instant, bool(lot.worked_at) or instant > now)
    while step is not job and step is not None and instant < FOREVER:
        instant = max(instant, machine_free(floor, floor.machines[step.machine], now))
        instant += step.alternative.wait + (0 if step.alternative.transfer else step.work)
        step = step.following
    return Forecast(instant, False)


def unit_returns(floor: Floor, pool: Pool, name: str, now: int) -> int:
    """When the first of a resource's units that are in use should come free."""
    ends = []
    for holder, (key, _, _) in pool.holders.items():
        lot = floor.lots.get(key)
        if not isinstance(holder, Job):
            # A lot or work from before the plan holds it. Under these rules, that may end before
            # the lot is free to go on.
            is_known = lot is not None and floor.shop.rules.isdisjoint(
                ("waits", "people", "transfers")
            )
            ends.append(_lot_free(floor, key, now) if is_known else now)
            continue
        machine = floor.machines[holder.machine]
        own = next((work for work in machine.running if work.job is holder), None)
        if own is None or name not in holder.alternative.needs:
            ends.append(now)
        elif _is_down(floor, machine, now):
            ends.append(FOREVER)
        elif holder.alternative.handover and now <= (relief := floor.mannings[holder.key][-1].end):
            ends.append(relief)
        else:
            ends.append(work_ends(floor, own, now))
    return min(ends, default=now)


def job_ready(floor: Floor, job: Job, now: int) -> Forecast:
    """When a job's lot should stand at its machine, with the people and tools that it needs."""
    lot = floor.lots[job.lot]
    if lot.arrived_for is not job:
        instant, is_coming = lot_ready(floor, job, now)
        if (lot.worked_at or lot.job is not job) and not lot.flow:
            instant += floor.shop.transport_time(job.origin, job.machine) or 0
        return Forecast(instant, is_coming)
    lacking = {name: pool for name in job.needs if not (pool := floor.pools[name]).has_unit}
    returns = (unit_returns(floor, pool, name, now) for name, pool in lacking.items())
    is_coming = bool(lacking) and not any(pool.is_for_lots for pool in lacking.values())
    return Forecast(max(returns, default=now), is_coming)
