"""The policy `dispatch`: no plan, but a machine that comes free takes the most urgent waiting lot.

It only ever appends to the floor's queues, all in one order, so it cannot deadlock.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean

from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.whatif.scenario import Surprise
from scheduler.hours import FOREVER, WorkingHours
from scheduler.model import DAY, LotKey, Operation, OperationKey, Progress

# For apparent tardiness cost, as in the planning rule of the same name.
_SLACK_SCALE = 2.0
_LEAD_TIME_FACTOR = 2.0


class Dispatcher:
    def __init__(self, floor: Floor, progress: Progress | None, rule: str) -> None:
        self._floor, self._shop, self._rule = floor, floor.shop, rule
        self._done: dict[LotKey, set[str]] = defaultdict(set)
        for fact in progress.operations if progress else ():
            self._done[fact.order, fact.lot].add(fact.step)
        self._work = progress.work(floor.shop) if progress else floor.shop.operations
        self._on_pallets = {
            hold[1:3] for hold in (progress.holds if progress else ()) if hold.until is None
        }
        # Per machine and lot, the jobs on offer, each with the least work that its lot has left.
        self._offers: dict[str, dict[LotKey, list[tuple[Job, int]]]] = defaultdict(dict)
        self._alarms: set[int] = set()
        shop = self._shop
        works = [op.work(op.step.alternatives[0]) for op in shop.operations.values()]
        self._mean_work = max(1.0, fmean(works or [1]))
        self._mean_changeover = max(1.0, fmean([row.time for row in shop.changeovers] or [1]))
        weeks = 28 * DAY
        worked = sorted(
            WorkingHours(shop, m).worked(floor.start, floor.start + weeks) for m in shop.machine
        )
        self._pace = weeks / (worked[len(worked) // 2] or weeks)
        floor.on_free, floor.on_idle = self._offer, self._call

    def hear(self, surprises: list[Surprise]) -> None:
        """New lots offer themselves; a cancelled order must leave every queue."""
        floor = self._floor
        for name in (surprise.what for surprise in surprises if isinstance(surprise.what, str)):
            for offers in self._offers.values():
                for lot in [lot for lot in offers if lot[0] == name]:
                    del offers[lot]
            for actor in (*floor.machines.values(), *floor.vehicles.values()):
                if any(job.key.order == name for job in actor.queue):
                    actor.assign([job for job in actor.queue if job.key.order != name], None)
            for pool in floor.pools.values():
                for job in [job for job in pool.queue if job.key.order == name]:
                    pool.queue.remove(job)
            for machine in floor.machines.values():
                machine.wake()
            self._call()

    def _offer(self, lot: Lot) -> None:
        shop, done = self._shop, self._done[lot.key]
        part, pieces = shop.part[lot.order.part], lot.order.pieces(lot.key[1])
        left = [
            self._work.get(key) or Operation(key, lot.order, part, step, pieces)
            for step in part.steps
            if step.name not in done
            for key in [OperationKey(*lot.key, step.name)]
        ]
        work_left = sum(min(map(op.work, op.step.alternatives)) for op in left)
        for operation in (op for op in left if done.issuperset(part.predecessors[op.step.name])):
            step = operation.step
            for alternative in step.alternatives:
                machine = alternative.machine
                if shop.allow_same_machine or (
                    machine != lot.left_machine
                    and part.route(False, done | {step.name}, machine) is not None
                ):
                    offer = (Job(operation, alternative), work_left)
                    self._offers[machine].setdefault(lot.key, []).append(offer)
        self._call()

    def _call(self, at: int | None = None) -> None:
        """Decide at this instant, after all else that has been set for it."""
        at = int(self._floor.env.now) if at is None else at
        if at not in self._alarms:
            self._alarms.add(at)
            self._floor.at(at, self._decide)

    def _decide(self) -> None:
        self._alarms.discard(int(self._floor.env.now))
        while best := min(self._choices(), key=lambda choice: choice[0], default=None):
            self._claim(best[1])

    def _choices(self) -> Iterator[tuple[tuple[float, int], Job]]:
        floor, now = self._floor, int(self._floor.env.now)
        spoken_for = Counter(
            {name: len(p.holders) + len(p.queue) for name, p in floor.pools.items()}
        )
        for name, offers in self._offers.items():
            machine = floor.machines[name]
            if not offers or machine.queue or machine.committed:
                continue
            if pause := machine.pause():
                self._call(now + pause)
                continue
            for job, work_left in (offer for listed in offers.values() for offer in listed):
                if all(spoken_for[n] < floor.pools[n].count for n in self._pallets(job)):
                    change = self._shop.changeover_time(name, machine.family, job.family)
                    yield (self._priority(job, work_left, change, now), change + job.work), job

    def _pallets(self, job: Job) -> tuple[str, ...]:
        pallets = self._shop.lot_resources[job.operation.part.name]
        return () if job.lot in self._on_pallets else pallets

    def _priority(self, job: Job, work_left: int, changeover: int, now: int) -> float:
        """The least goes first."""
        order = job.operation.order
        due = FOREVER if order.due is None else order.due
        if self._rule == "atc":
            slack = min(
                36_500 * DAY, max(0.0, due - now - _LEAD_TIME_FACTOR * self._pace * work_left)
            )
            return (
                slack / (_SLACK_SCALE * self._pace * self._mean_work)
                + changeover / self._mean_changeover
                - math.log((order.weight + 1e-9) / (job.work + 1))
            )
        since = self._floor.lots[job.lot].since
        return {
            "spt": job.work,
            "lpt": -job.work,
            "fifo": since,
            "mwr": job.work - work_left,
            "edd": due,
        }[self._rule]

    def _claim(self, job: Job) -> None:
        floor, lot = self._floor, self._floor.lots[job.lot]
        for offers in self._offers.values():
            offers.pop(job.lot, None)
        job.needs = self._shop.step_resources(job.alternative.needs) + self._pallets(job)
        self._done[job.lot].add(job.key.step)
        self._on_pallets.add(job.lot)
        for name in job.needs:
            floor.pools[name].queue.append(job)
        job.origin = origin = lot.place
        if floor.vehicles and origin is not None and origin != job.machine:
            vehicle = min(
                floor.vehicles.values(),
                key=lambda v: (len(v.queue) + v.committed, floor.transport_time(v.place, origin)),
            )
            job.vehicle = vehicle.number
            vehicle.queue.append(job)
            vehicle.wake()
        floor.machines[job.machine].queue.append(job)
        floor.machines[job.machine].wake()
        lot.job = job
        # Without vehicles the lot is taken to have travelled while it queued, as under a plan.
        floor.send_on(lot, lot.since)
