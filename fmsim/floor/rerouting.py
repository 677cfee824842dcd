"""Under a foreman, a lot that is long overdue may go to a free machine that would end it sooner."""

from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from fmsim.floor import outlook
from fmsim.floor.floor import Floor
from fmsim.floor.haulage import Haulage
from fmsim.floor.jobs import TURN, Job, blocks_a_pin
from fmsim.floor.machines import Machine
from fmsim.floor.rules import units
from scheduler.hours import FOREVER, NEVER_AGAIN
from scheduler.model import Alternative

_JOBS_WEIGHED = 6


class _Move(NamedTuple):
    """`hold_up` is the working time that it takes of its new machine, with the change back."""

    job: Job
    chosen: Alternative
    arrives: int
    end: int
    hold_up: int


def _spare(job: Job) -> int:
    """Half an operation in hand stands for whatever else may yet go wrong."""
    return job.work // 2


class Rerouting:
    """`standing` holds each machine's waiting jobs."""

    def __init__(
        self, floor: Floor, standing: Mapping[str, list[Job]], haulage: Haulage | None
    ) -> None:
        self._floor, self._shop, self._standing = floor, floor.shop, standing
        self._haulage = haulage
        self._offers: dict[str, list[Job]] = defaultdict(list)
        # Each job that was ever on offer, with the end after which it would make its order late.
        self._limits: dict[Job, int] = {}

    def may_move(self, job: Job) -> bool:
        """Whether to offer it. Pinned work keeps its machine, and no lot is sent to and fro.

        None is sent to or from a machine with a buffer, where the room is all spoken for.
        """
        has_choice = len(job.operation.step.alternatives) > 1 and not self._floor.lots[job.lot].flow
        is_fixed = job.not_before or job.operation.is_running or job.machine in self._shop.buffers
        return has_choice and not is_fixed and job not in self._limits

    def offer(self, job: Job) -> list[str]:
        """Offer a job to the other machines that can do it, and name them."""
        self._limits[job] = FOREVER
        if job.latest is not None:
            end = self._floor.hours.planned[job.machine].finish(job.latest, job.work)
            self._limits[job] = end - _spare(job)
        others = [name for name in job.operation.step.machines if name != job.machine]
        others = [name for name in others if name not in self._shop.buffers]
        for name in others:
            insort(self._offers[name], job, key=TURN)
        return others

    def has_offers(self, machine: str) -> bool:
        offers, lots = self._offers[machine], self._floor.lots
        if offers:
            offers[:] = [job for job in offers if lots[job.lot].arrived_for is job]
        return bool(offers)

    def bring_one_to(self, machine: Machine, done_by: int) -> Job | None:
        """Add to an idle machine's list the first job on offer that it could end by `done_by`."""
        now = int(self._floor.env.now)
        for job in self._offers[machine.name] if self.has_offers(machine.name) else ():
            move = self._move_to(machine, job, now, done_by)
            if move and not move.chosen.fallback and move.end < self._end_where_it_is(job, now):
                self._make(move)
                return job
        return None

    def rescue_one_to(self, machine: Machine) -> None:
        """Put a job on offer ahead of a free machine's own, if that makes for less lateness.

        This goes by the latest starts on the lists, and by the first few jobs of its own.
        """
        if machine.pause() or machine.queue[0].not_before:
            return
        now, hours = int(self._floor.env.now), self._floor.hours.planned[machine.name]
        for job in self._offers[machine.name]:
            limit, there = self._limits[job], self._end_where_it_is(job, now)
            move = self._move_to(machine, job, now, there) if there > limit else None
            if move is None:
                continue
            gain, start = job.operation.order.weight * (there - max(limit, move.end)), now
            for own in islice(machine.queue, _JOBS_WEIGHED):
                start = max(start, own.planned) if own is not machine.queue[0] else now
                if own.latest is not None:
                    late = hours.finish(start, move.hold_up) - max(start, own.latest - _spare(job))
                    gain -= own.operation.order.weight * max(0, late)
                start += own.work
            if gain > 0:
                job.turn = min(job.turn, machine.queue[0].turn - 1)
                self._make(move)
                return

    def _move_to(self, machine: Machine, job: Job, now: int, done_by: int) -> _Move | None:
        """None if the machine could not do the job, or not by `done_by`."""
        if self._floor.orders_done(job.operation.parts) > now:
            return None
        if job.draws and self._floor.stores and not self._floor.stores.has_enough([job]):
            return None
        ways = (way for way in job.operation.step.alternatives if way.machine == machine.name)
        staffed = (units.with_free_crew(self._floor, way, now) for way in ways)
        moves = (self._move_by(machine, job, way, now, done_by) for way in staffed)
        return min(filter(None, moves), key=lambda move: move.end, default=None)

    def _move_by(
        self, machine: Machine, job: Job, chosen: Alternative, now: int, done_by: int
    ) -> _Move | None:
        work, hours = job.operation.work(chosen), self._floor.hours.planned
        if now + work > done_by or (way := self._way(job, chosen)) is None:
            return None
        family = job.operation.part.family(chosen)
        changeover = self._floor.changeover_time(machine, chosen, family)
        lead = max(way, changeover)
        start = (
            hours.unbroken_start(chosen, now + lead, chosen.setup, work)
            if chosen.unbroken
            else now + lead
        )
        end = hours.after(chosen, start, chosen.setup, work)
        if end >= NEVER_AGAIN or (
            self._shop.pins and blocks_a_pin(self._shop, job, machine.queue, now + lead)
        ):
            return None
        return (
            _Move(job, chosen, now + way, end, lead + work + changeover) if end <= done_by else None
        )

    def _needs(self, job: Job, chosen: Alternative) -> tuple[str, ...]:
        pallets = tuple(name for name in job.needs if self._floor.pools[name].is_for_lots)
        return (() if chosen.handover else self._shop.step_resources(chosen.crew.names)) + pallets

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
        work = floor.changeover_time(machine, job.alternative, job.family)
        for other in self._standing[job.machine]:
            if other.turn > job.turn:
                break
            work += other.work * (floor.lots[other.lot].arrived_for is other)
        return floor.hours.planned.of_run(job.alternative).finish(free, work)

    def _make(self, move: _Move) -> None:
        job, chosen, arrives = move[:3]
        floor, lot = self._floor, self._floor.lots[job.lot]
        old = floor.machines[job.machine]
        floor.log("reroute", old.name, job.key, f"to {chosen.machine}")
        if old.queue[0] is job:
            old.change_course()
        units.unlist(floor, job)
        for line in (
            old.queue,
            self._standing[old.name],
            *(floor.pools[n].queue for n in job.needs),
        ):
            if job in line:
                line.remove(job)
        if job.load:
            # The rest of its load need not wait for it.
            old.wake()
            job.load = None
        had_needs, lot.arrived_for = bool(job.needs), None
        for offers in self._offers.values():
            if job in offers:
                offers.remove(job)
        job.needs, job.planned = self._needs(job, chosen), arrives
        job.take_way(chosen)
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
