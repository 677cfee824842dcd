"""Under a foreman, a lot that is long overdue may go to a free machine that would end it sooner."""

from bisect import insort
from collections import defaultdict
from collections.abc import Mapping

from fmsim.floor import outlook
from fmsim.floor.floor import Floor
from fmsim.floor.haulage import Haulage
from fmsim.floor.jobs import TURN, Job
from fmsim.floor.machines import Machine
from scheduler.hours import FOREVER
from scheduler.model import Alternative


class Rerouting:
    """`standing` holds each machine's waiting jobs."""

    def __init__(
        self, floor: Floor, standing: Mapping[str, list[Job]], haulage: Haulage | None
    ) -> None:
        self._floor, self._shop, self._standing = floor, floor.shop, standing
        self._haulage = haulage
        self._offers: dict[str, list[Job]] = defaultdict(list)
        self._moved: set[Job] = set()

    def may_move(self, job: Job) -> bool:
        """Pinned work keeps its machine, and no lot is sent to and fro."""
        has_choice = len(job.operation.step.alternatives) > 1
        return has_choice and not job.not_before and job not in self._moved

    def offer(self, job: Job) -> list[str]:
        """Offer a job to the other machines that can do it, and name them."""
        others = [a.machine for a in job.operation.step.alternatives if a.machine != job.machine]
        for name in others:
            insort(self._offers[name], job, key=TURN)
        return others

    def has_offers(self, machine: str) -> bool:
        offers, lots = self._offers[machine], self._floor.lots
        if offers:
            offers[:] = [j for j in offers if lots[j.lot].arrived_for is j and j not in self._moved]
        return bool(offers)

    def bring_one_to(self, machine: Machine, done_by: int) -> Job | None:
        """Add to a machine's list the first job on offer that it could end by `done_by`."""
        floor, shop, name, now = self._floor, self._shop, machine.name, int(self._floor.env.now)
        for job in self._offers[name] if self.has_offers(name) else ():
            chosen = job.operation.step.on(name)
            assert chosen is not None
            work = job.operation.work(chosen)
            way = None if now + work > done_by else self._way(job, chosen)
            if way is None:
                continue
            family = job.operation.part.family(chosen)
            start = now + max(way, shop.changeover_time(name, machine.family, family))
            end = floor.hours.planned[name].finish(start, work)
            if end <= done_by and end < self._end_where_it_is(job, now):
                self._move(job, chosen, now + way)
                return job
        return None

    def _needs(self, job: Job, chosen: Alternative) -> tuple[str, ...]:
        pallets = tuple(name for name in job.needs if self._floor.pools[name].is_for_lots)
        return self._shop.step_resources(chosen.needs) + pallets

    def _way(self, job: Job, chosen: Alternative) -> int | None:
        """How long a waiting lot would take to another machine. None if it cannot start there."""
        floor, shop, lot = self._floor, self._shop, self._floor.lots[job.lot]
        beside = (lot.left_machine, job.following and job.following.machine)
        if not shop.allow_same_machine and chosen.machine in beside:
            return None
        if floor.pools and not all(floor.pools[n].has_unit for n in self._needs(job, chosen)):
            return None
        if lot.place is None:
            return 0
        if self._haulage and not self._haulage.can_fetch_from(job.machine):
            return None
        # A detour never beats the direct way, whatever the table's figures would allow.
        direct, onward = (shop.transport_time(p, chosen.machine) for p in (lot.place, job.machine))
        return None if direct is None or onward is None else max(direct, onward)

    def _end_where_it_is(self, job: Job, now: int) -> int:
        floor, machine = self._floor, self._floor.machines[job.machine]
        free = outlook.machine_free(floor, machine, now)
        if free == FOREVER:
            return free
        work = sum(
            other.work
            for other in self._standing[job.machine]
            if other.turn <= job.turn and floor.lots[other.lot].arrived_for is other
        )
        work += self._shop.changeover_time(job.machine, machine.family, job.family)
        return floor.hours.planned[job.machine].finish(free, work)

    def _move(self, job: Job, chosen: Alternative, arrives: int) -> None:
        floor, lot = self._floor, self._floor.lots[job.lot]
        old = floor.machines[job.machine]
        floor.log("reroute", old.name, job.key, f"to {chosen.machine}")
        if old.queue[0] is job:
            old.change_course()
        for line in (
            old.queue,
            self._standing[old.name],
            *(floor.pools[n].queue for n in job.needs),
        ):
            line.remove(job)
        had_needs, lot.arrived_for = bool(job.needs), None
        self._moved.add(job)
        job.needs, job.work = self._needs(job, chosen), job.operation.work(chosen)
        job.machine, job.alternative, job.planned = chosen.machine, chosen, arrives
        for line in (floor.machines[job.machine].queue, *(floor.pools[n].queue for n in job.needs)):
            insort(line, job, key=TURN)
        if job.following:
            job.following.origin = job.machine
        if self._haulage:
            self._haulage.has_rerouted(job)
        if self._haulage and lot.place is not None:
            floor.send_on(lot)
        else:
            floor.carry(lot, job, arrives)
        if had_needs and floor.foreman:
            floor.foreman.look_round()
