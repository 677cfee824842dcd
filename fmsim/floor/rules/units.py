"""Taking the units of a resource in turn, and handing them back.

A job that a pool's queue does not list takes its units whenever they are free.
"""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.stations import Station
from scheduler.model import Demand


def wanted(floor: Ground, job: Job, setters: bool, others: bool) -> list[Demand]:
    """What a job has yet to take of its `setters`, and of the `others` that run it."""
    return [
        demand
        for demand in floor.shop.demands(job.alternative.crew)
        if (setters and demand.sets_up) or (others and demand.runs)
        if job not in floor.pools[demand.resource].holders
    ]


def are_there(floor: Ground, machine: Station, load: list[Job], demands: list[Demand]) -> bool:
    """Whether the units are free, and it is the load's turn. If not, the machine will be woken."""
    foreman, counts = floor.foreman, dict[str, int]()
    for name, count, _, _ in demands:
        pool, counts[name] = floor.pools[name], counts.get(name, 0) + count
        listed = next((job for job in load if name in job.needs and job in pool.queue), None)
        if pool.taken + counts[name] > pool.count or (
            listed
            and pool.queue[0] not in load
            and not (foreman and foreman.may_pass(listed, pool))
        ):
            # A pool calls only the job that heads its queue, so any other asks to be told too.
            pool.callers[machine.name] = machine.wake
            return False
    return True


def take(floor: Ground, job: Job, demands: list[Demand]) -> None:
    """A pallet is held by the lot, and anything else by the job."""
    for name, count, _, _ in demands:
        pool = floor.pools[name]
        pool.take(job.lot if pool.is_for_lots else job, job.lot, int(floor.env.now), count)
        strike_off(floor, job, name)


def strike_off(floor: Ground, job: Job, name: str) -> None:
    """The job has had its turn at a resource."""
    pool = floor.pools[name]
    if name in job.needs and job in pool.queue:
        pool.queue.remove(job)
        floor.call_next(pool)


def release(floor: Ground, job: Job, only_setters: bool = False) -> None:
    """Hand back the job's crew."""
    for name, _, _, runs in floor.shop.demands(job.alternative.crew):
        if job in floor.pools[name].holders and not (only_setters and runs):
            floor.hand_back(floor.pools[name], job)
