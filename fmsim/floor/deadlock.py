"""Naming who waits for whom when the floor stands still with work left."""

from typing import Protocol

from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot, Pool
from fmsim.floor.machines import Machine
from fmsim.floor.rules.transport import Vehicle
from fmsim.floor.stores import Stores
from scheduler.model import LotKey


class Standstill(Protocol):
    lots: dict[LotKey, Lot]
    machines: dict[str, Machine]
    vehicles: dict[int, Vehicle]
    pools: dict[str, Pool]
    stores: Stores | None


class DeadlockError(Exception):
    """The sequences cannot be carried out. The message gives the cycle."""


def deadlock(floor: Standstill, when: str) -> DeadlockError:
    job = next((lot.job for lot in floor.lots.values() if lot.left and lot.job), None)
    reasons: dict[Job, str] = {}
    while job is not None and job not in reasons:
        blocker, reason = _blocker(floor, job)
        reasons[job] = f"{job.key} {reason}"
        job = blocker
    cycle = list(reasons.values())[list(reasons).index(job) if job else 0 :]
    return DeadlockError(f"the floor stands still at {when}: " + "; ".join(cycle))


def _blocker(floor: Standstill, job: Job) -> tuple[Job | None, str]:
    lot, first = floor.lots[job.lot], floor.machines[job.machine].queue[0]
    if lot.job is not job and lot.job:
        return lot.job, f"waits for its step {lot.job.key.step}"
    for part in job.operation.parts:
        if maker := next(
            (x.job for x in floor.lots.values() if x.order.name == part and x.job), None
        ):
            return maker, f"waits for its part, order {part}"
    blocker = next((x for x in floor.lots.values() if x.stands_on == job.machine), lot)
    if blocker is not lot:
        return blocker.job, f"waits for machine {job.machine}, which a lot blocks"
    if first is not job:
        return first, f"waits on machine {job.machine} behind {first.key}"
    for mate in (other for other in floor.machines[job.machine].queue if other.load is job):
        if mate is not job and floor.lots[mate.lot].job is not mate:
            return floor.lots[mate.lot].job, f"waits for {mate.key}, to share its load"
    if lot.calls_for is job and job.vehicle:
        fetched = floor.vehicles[job.vehicle].queue[0]
        return fetched, f"waits for vehicle {job.vehicle}, which must first fetch {fetched.key}"
    if floor.stores and not floor.stores.has_enough([job]):
        makers = (lot for draw in job.draws for lot in sorted(floor.stores.makers[draw.item]))
        maker = next((floor.lots[lot].job for lot in makers if lot in floor.lots), None)
        return maker, f"waits for {' or '.join(draw.item for draw in job.draws)}"
    for name in job.needs:
        pool = floor.pools[name]
        if not pool.has_unit:
            order, number = holder = next(iter(pool.holders.values()))[0]
            return floor.lots[
                holder
            ].job, f"waits for the {name} that order {order} lot {number} holds"
        if job in pool.queue and pool.queue[0] is not job:
            return pool.queue[0], f"waits for a {name} behind {pool.queue[0].key}"
    return None, f"has no vehicle to bring it to {job.machine}"
