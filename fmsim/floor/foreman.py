"""The floor that follows its lists: a foreman steps in wherever a lot is overdue.

Machines and vehicles still take whatever heads their queue. The foreman only changes what that is,
so with nothing overdue the floor keeps its plan to the tick. It cannot stand still: a lot that is
not on its way becomes overdue in the end, and then holds up nothing.
"""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from fmsim.floor import outlook
from fmsim.floor.deadlines import Deadlines
from fmsim.floor.floor import Floor
from fmsim.floor.haulage import Haulage
from fmsim.floor.jobs import TURN, Job, blocks_a_pin, may_share, programme
from fmsim.floor.lots import Pool
from fmsim.floor.machines import Machine
from fmsim.floor.rerouting import Rerouting
from fmsim.floor.restaffing import Restaffing
from fmsim.floor.rules.transport import Vehicle
from scheduler.hours import FOREVER
from scheduler.model import MINUTE, OperationKey, Schedule

# As shares of the plan's mean operation: how late a lot is when it is overdue, and long overdue;
# and how long work that fills a wait may hold up the lot that is waited for.
_OVERDUE, _LONG_OVERDUE, _HOLD_UP = 1 / 6, 1 / 3, 1 / 2
# Turning to a job takes its setters, which can make another job look better, and so on for ever. So
# a machine is turned only so often at one instant.
_MOST_TURNS = 20


def follow(floor: Floor, plan: Schedule, latest: Mapping[OperationKey, int]) -> None:
    """Have the floor take up a plan, with a foreman. `latest` holds the plan's latest starts."""
    floor.foreman = None
    floor.learn_of_downtime(plan.shop)
    lists = programme(plan.shop, plan.sequences, plan.progress)
    floor.adopt(lists, plan.progress)
    jobs: dict[tuple[str, int, str], Job] = {
        job.key: job for queue in lists.machines.values() for job in queue
    }
    for turn, placement in enumerate(plan.operations):
        if job := jobs.get(placement[:3]):
            job.turn, job.planned, job.latest = turn, placement.start, latest.get(job.key)
    if jobs:
        floor.foreman = Foreman(floor, plan, list(jobs.values()))


class Foreman:
    def __init__(self, floor: Floor, plan: Schedule, jobs: list[Job]) -> None:
        self._floor = floor
        mean_work = sum(job.work for job in jobs) / len(jobs) or MINUTE
        self._patience, self._long_patience, self._hold_up = (
            1 + round(share * mean_work) for share in (_OVERDUE, _LONG_OVERDUE, _HOLD_UP)
        )
        self._alarms: set[tuple[int, Hashable]] = set()
        # Per machine, the jobs whose lots have come, in turn. Those that have left drop out later.
        self._standing: dict[str, list[Job]] = defaultdict(list)
        # The machines whose queue is headed by a job that is not the next on their list.
        self._out_of_turn: dict[str, Job] = {}
        self._turns: Counter[tuple[str, int]] = Counter()
        self._haulage = (
            Haulage(floor, plan, jobs, self._alarm, self._patience) if floor.vehicles else None
        )
        self._rerouting = Rerouting(floor, self._standing, self._haulage)
        deadlines = Deadlines(floor, self._patience)
        self.has_started, self.held_until = deadlines.has_started, deadlines.held_until
        has_people = "people" in floor.shop.rules
        self._restaffing = (
            Restaffing(floor, self._patience, self._alarm, self._review) if has_people else None
        )
        for job in jobs:
            if floor.lots[job.lot].arrived_for is job:
                self.has_arrived(job)

    def _alarm(self, at: int, action: Callable[[Any], None], subject: Hashable) -> None:
        if (at, subject) not in self._alarms:
            self._alarms.add((at, subject))
            self._floor.at(at, self._ring, at, action, subject)

    def _ring(self, at: int, action: Callable[[Any], None], subject: Hashable) -> None:
        self._alarms.remove((at, subject))
        if self._floor.foreman is self:
            action(subject)

    def has_arrived(self, job: Job) -> None:
        machine = self._floor.machines[job.machine]
        if self._floor.shop.machine[job.machine].capacity is None:
            return
        is_free = not machine.is_engaged
        insort(self._standing[job.machine], job, key=TURN)
        is_next = is_free and machine.queue[0] is job and not machine.pause()
        if is_next and not (job.needs or job.load) and machine.may_start(job):
            return
        self._watch(job, machine)
        if is_free:
            self._review(machine)

    def has_failed(self, machine: Machine) -> None:
        for job in self._standing[machine.name]:
            self._watch(job, machine)
        self.look_round()

    def _watch(self, job: Job, machine: Machine) -> None:
        """Offer a job to other machines once it is long overdue, or is plainly going to be."""
        if self._rerouting.may_move(job):
            now, limit = int(self._floor.env.now), job.planned + self._long_patience
            if now >= limit or outlook.machine_free(self._floor, machine, now) >= limit:
                self._offer(job)
            else:
                self._alarm(limit, self._offer, job)

    def _offer(self, job: Job) -> None:
        if self._floor.lots[job.lot].arrived_for is job and self._rerouting.may_move(job):
            for name in self._rerouting.offer(job):
                if not (machine := self._floor.machines[name]).is_engaged:
                    self._alarm(int(self._floor.env.now), self._review, machine)

    def has_called(self, job: Job) -> None:
        if self._haulage:
            self._haulage.has_called(job)

    def choose_trip(self, vehicle: Vehicle) -> None:
        if self._haulage:
            self._haulage.choose_trip(vehicle)

    def look_round(self) -> None:
        """Something has changed that any waiting machine may care about."""
        self._alarm(int(self._floor.env.now), self._review_all, None)

    def _review_all(self, _: None) -> None:
        for machine in self._floor.machines.values():
            self._review(machine)

    def _review(self, machine: Machine) -> None:
        if machine.is_engaged:
            return
        if self._floor.shop.machine[machine.name].capacity is None:
            machine.wake()
            return
        queue = machine.queue
        head, now = queue[0] if queue else None, int(self._floor.env.now)
        if self._turns[machine.name, now] >= _MOST_TURNS and not (head and self._can_start(head)):
            self._alarm(now + self._patience, self._review, machine)
            return
        self.choose_job(machine)
        if queue and queue[0] is not head:
            self._turns[machine.name, now] += 1
            machine.change_course()
        elif head and (head.needs or self._floor.rules.ready_at or self._floor.rules.loads):
            machine.wake()

    def choose_job(self, machine: Machine) -> None:
        """Put the job that a free machine should turn to at the head of its queue."""
        floor, queue, name = self._floor, machine.queue, machine.name
        if queue and self._can_start(queue[0]):
            if self._rerouting.has_offers(name) and self._out_of_turn.get(name) is not queue[0]:
                self._rerouting.rescue_one_to(machine)
            return
        standing, now = self._standing[name], int(floor.env.now)
        standing[:] = [job for job in standing if floor.lots[job.lot].arrived_for is job]
        if not standing and not self._rerouting.has_offers(name):
            return
        if pause := machine.pause():
            self._alarm(now + pause, self._review, machine)
            return
        if self._restaffing and self._restaffing.find_people(machine, standing, now):
            machine.change_course()
        if queue and self._out_of_turn.pop(name, None) is queue[0]:
            insort(queue, queue.popleft(), key=TURN)
        awaited, until = self._first_awaited(machine, now)
        done_by = until - self._patience + self._hold_up
        if awaited is None or awaited is not queue[0]:
            chosen = next(filter(self._can_start, standing), None)
        else:
            # The next lot is about to come. Once it is late, short work may fill the wait.
            fitting = (
                job
                for job in standing
                if (job is awaited or (now > awaited.planned and self._end(job, now) <= done_by))
            )
            chosen = next(filter(self._can_start, fitting), None)
        chosen = chosen or self._rerouting.bring_one_to(machine, done_by)
        if awaited and not chosen:
            self._alarm(until, self._review, machine)
        if (chosen := chosen or awaited) and chosen is not queue[0]:
            queue.remove(chosen)
            queue.appendleft(chosen)
            self._out_of_turn[name] = chosen

    def _first_awaited(self, machine: Machine, now: int) -> tuple[Job | None, int]:
        """The first job on a machine's list that is not overdue, and until when to wait for it."""
        for job in machine.queue:
            if self._can_start(job):
                return job, now
            if until := self.awaited_until(job, now):
                return job, until
        return None, FOREVER

    def awaited_until(self, job: Job, now: int) -> int | None:
        """Until when to wait for a job. None if it is overdue."""
        estimate = outlook.job_ready(self._floor, job, now)
        return estimate.awaited_until(now, job.planned, self._patience)

    def _end(self, job: Job, now: int) -> int:
        machine = self._floor.machines[job.machine]
        return now + self._floor.changeover_time(machine, job.alternative, job.family) + job.work

    def _can_start(self, job: Job) -> bool:
        floor = self._floor
        if floor.lots[job.lot].arrived_for is not job:
            return False
        machine, now = floor.machines[job.machine], int(floor.env.now)
        if (
            floor.shop.pins
            and job is not machine.queue[0]
            and blocks_a_pin(floor.shop, job, machine.queue, now)
        ):
            # It is looked at again once the pinned job is through or overdue.
            return False
        return machine.may_start(job)

    def overdue_from(self, planned: int) -> int:
        return planned + self._patience

    def make_up_load(self, machine: Machine, listed: list[Job]) -> list[Job]:
        """An oven waits for no overdue lot, and gives its room to overdue ones that came."""
        head, now, load = listed[0], int(self._floor.env.now), listed[:1]
        stores = self._floor.stores
        for job in listed[1:]:
            if self._can_start(job) and (not stores or stores.has_enough([*load, job])):
                load.append(job)
            elif until := self.awaited_until(job, now):
                self._alarm(until, self._review, machine)
                load.append(job)
        room = self._floor.shop.ovens[machine.name] - sum(job.operation.pieces for job in load)
        for job in self._standing[machine.name]:
            is_left_over = now >= job.planned + self._patience and job not in listed
            is_left_over &= not any(self._floor.pools[name].is_for_lots for name in job.needs)
            if (
                is_left_over
                and job.operation.pieces <= room
                and may_share(head, job)
                and self._can_start(job)
                and not job.draws
            ):
                load.append(job)
                room -= job.operation.pieces
        return load

    def may_pass(self, job: Job, pool: Pool) -> bool:
        """A job may take a unit out of turn if all that are listed before it are overdue."""
        now = int(self._floor.env.now)
        if pool.is_for_lots and self._floor.orders_done(job.operation.order.after) == FOREVER:
            # Its parts may yet need that pallet.
            return False
        if pool.is_for_lots and (stores := self._floor.stores):
            later: Job | None = job
            while later:
                if stores.awaits_makers(later.draws):
                    return False
                later = later.following
        for other in pool.queue:
            if other is job or (job.load and other.load is job.load):
                break
            # Work that waits for its relief is wanted back at another time than it was to start.
            back = self._floor.due_back.get(other)
            until = self.awaited_until(other, now) if back is None else self.overdue_from(back)
            if until and (back is None or until > now):
                self._alarm(until, self._review_all, None)
                return False
        return True
