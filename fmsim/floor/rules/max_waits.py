"""Longest waits: a job keeps to the start that it was put off to, and late ones are counted.

A foreman does more to keep a wait: see `deadlines.py`.
"""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        floor.hear_of_takeover.append(self._take_over)

    def _take_over(self) -> None:
        for key, state in self.floor.past.lots.items():
            if lot := self.floor.lots.get(key):
                lot.deadline = state.deadline

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        foreman, start = self.floor.foreman, max(job.put_off for job in load)
        if foreman and start <= now:
            return max(foreman.held_until(job, now) for job in load)
        return start

    def start(self, machine: Station, work: Work) -> None:
        for job in work.jobs:
            lot = self.floor.lots[job.lot]
            if lot.deadline is not None and work.started > lot.deadline:
                self.floor.overlong_waits.append(job.key)
                late = self.floor.shop.clock.span(work.started - lot.deadline)
                self.floor.log("waited too long", machine.name, job.key, f"by {late}")
            lot.deadline = None
            if self.floor.foreman:
                self.floor.foreman.has_started(job)

    def end(self, machine: Station, work: Work, job: Job) -> int:
        lot, limit = self.floor.lots[job.lot], job.alternative.max_wait
        # A lot that went on in batches may have begun its next step already.
        if limit is not None and lot.job is job.following:
            lot.deadline = int(self.floor.env.now) + limit
        return 0
