"""Taking the units of a resource in turn, and handing them back.

A job that a pool's queue does not list takes its units whenever they are free.
"""

from collections.abc import Callable, Collection

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.stations import Station
from scheduler.hours import FOREVER, NEVER_AGAIN
from scheduler.model import DAY, Able, Alternative, Crew, Demand

# Unbroken work goes to whoever stays longest, as far as this.
_LONG_ENOUGH = 7 * DAY


def wanted(floor: Ground, job: Job, setters: bool, others: bool) -> list[Demand]:
    """What a job has yet to take of its `setters`, and of the `others` that run it."""
    if job.alternative.handover:
        return []
    return [
        demand
        for demand in floor.shop.demands(job.alternative.crew)
        if (setters and demand.sets_up) or (others and demand.runs)
        if job not in floor.pools[demand.resource].holders
    ]


def are_there(
    floor: Ground,
    machine: Station,
    load: list[Job],
    demands: list[Demand],
    call: Callable[[], None] | None = None,
) -> bool:
    """Whether the units are free, and it is the load's turn.

    If not, `call` comes when that may have changed. By default it wakes the machine.
    """
    foreman, counts = floor.foreman, dict[str, float]()
    for name, count, _, _ in demands:
        pool, counts[name] = floor.pools[name], counts.get(name, 0) + count
        listed = next((job for job in load if name in job.needs and job in pool.queue), None)
        if not pool.has_room(counts[name]) or (
            listed
            and pool.queue[0] not in load
            and not (foreman and foreman.may_pass(listed, pool))
        ):
            # A pool calls only the job that heads its queue, so any other asks to be told too.
            pool.callers[call or machine.name] = call or machine.wake
            return False
    return True


def take(floor: Ground, job: Job, demands: list[Demand]) -> None:
    """A pallet is held by the lot, and anything else by the job."""
    for name, count, _, _ in demands:
        pool = floor.pools[name]
        pool.take(job.lot if pool.is_for_lots else job, job.lot, int(floor.env.now), count)
    for name in dict.fromkeys(demand.resource for demand in demands):
        strike_off(floor, job, name)


def strike_off(floor: Ground, job: Job, name: str) -> None:
    """The job has had its turn at a resource."""
    pool = floor.pools[name]
    if name in job.needs and job in pool.queue:
        pool.queue.remove(job)
        floor.call_next(pool)


def release(floor: Ground, job: Job, only_setters: bool = False, crew: Crew | None = None) -> None:
    """Hand back the job's crew. One who has set it up and now tends it keeps that share."""
    demands = floor.shop.demands(job.alternative.crew if crew is None else crew)
    kept = {name: units for name, units, _, runs in demands if runs and only_setters}
    for name in dict.fromkeys(d.resource for d in demands if not (only_setters and d.runs)):
        if job in (pool := floor.pools[name]).holders:
            pool.hand_back(job, now := int(floor.env.now))
            if name in kept:
                pool.take(job, job.lot, now, kept[name])
            floor.call_next(pool)


def leave_lists(floor: Ground, job: Job) -> None:
    """Take a job off the lists of its people."""
    for name in (name for name in job.needs if not floor.pools[name].is_for_lots):
        while job in floor.pools[name].queue:
            strike_off(floor, job, name)


def free_crew(
    floor: Ground, way: Alternative, able: Able, now: int, liked: Collection[str] = ()
) -> Crew | None:
    """Of those who are `able`, a crew that is at work and free. It spares the versatile."""
    names, resources = _everyone(able), floor.shop.resource
    there = (n for n in names if floor.hours.true.joint(way.machine, (n,)).next_open(now) == now)
    pools = ((name, floor.pools[name]) for name in there)
    # Pallets are the lot's affair.
    room = {name: 1 if pool.is_for_lots else pool.count - pool.taken for name, pool in pools}
    shares = way.shares if able.needs else ()

    def rank(name: str) -> tuple[int, bool, int]:
        hours = floor.hours.planned.joint(way.machine, (name,))
        stays = hours.closes(now, now + _LONG_ENOUGH) if way.unbroken else 0
        return -stays, name not in liked, len(resources[name].skills)

    return floor.shop.staff.crew_from(able, shares, room, rank)


def with_free_crew(floor: Ground, way: Alternative, now: int) -> Alternative:
    """An open way with those who are free now, if any are."""
    crew = way.able and free_crew(floor, way, way.able, now)
    return way.by(crew) if crew else way


def call_on_change(floor: Ground, machine: str, able: Able, call: Callable[[], None]) -> None:
    """Have `call` come when one of those who are able is freed, or comes to work."""
    now, names = int(floor.env.now), _everyone(able)
    for name in names:
        floor.pools[name].callers[call] = call
    hours = {floor.hours.true.joint(machine, (name,)) for name in ("", *names)}
    comes = (own.next_opening(now) for own in hours)
    floor.alarm(min((at for at in comes if now < at <= NEVER_AGAIN), default=FOREVER), call)


def _everyone(able: Able) -> list[str]:
    return list(dict.fromkeys(name for side in able for names in side for name in names))


def unlist(floor: Ground, job: Job) -> None:
    """The job lets go of its people and leaves their lists, for a foreman who gives it others."""
    floor.forget_lists(job)
    release(floor, job)
    leave_lists(floor, job)
    job.mannings = ()
