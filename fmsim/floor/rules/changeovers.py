"""Changeovers: a machine changes over as soon as it turns to a job. Setters come for that."""

from simpy import Interrupt, Timeout

from fmsim.floor.actors import Life
from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.people import is_staffed
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work
from scheduler.hours import WorkingHours
from scheduler.model import Demand, HeadStart


class OnFloor(FloorRule):
    def prepare(self, machine: Station, job: Job) -> Life:
        floor, env = self.floor, self.floor.env
        full = floor.changeover_time(machine, job.alternative, job.family)
        if not (full or machine.head_start or machine.preparing or machine.abandoned):
            return
        has_setters = bool(job.alternative.setup_needs)
        counted = floor.hours.true.of_head_start(job.alternative) if has_setters else machine.hours
        left = self._left(machine, job, counted, full)
        if has_setters and job.alternative.handover and floor.change_in_relays:
            yield from floor.change_in_relays(machine, job, full, left)
            return
        while left > 0 and has_setters and not is_staffed(floor, machine, job, int(env.now)):
            machine.preparing = None
            yield machine.sleep()
        job.is_unstaffed &= not (left > 0 and has_setters)
        hours = floor.hours.true.of_changeover(job.alternative) if has_setters else machine.hours
        if left > 0 and has_setters and (setters := units.wanted(floor, job, True, False)):
            machine.preparing = None
            while not self._have_come(machine, job, setters, hours):
                yield machine.sleep()
            units.take(floor, job, setters)
            now = int(env.now)
            since = counted.latest_start(now, full - left) if full > left else now
            machine.preparing = HeadStart(job.family, since)
        yield from self._change_over(machine, job, left, hours)
        if floor.foreman and has_setters:
            floor.at(floor.foreman.overdue_from(job.planned), self._dismiss_setters, machine, job)

    def start(self, machine: Station, work: Work) -> None:
        machine.family = work.jobs[-1].family

    def _left(self, machine: Station, job: Job, hours: WorkingHours, full: int) -> int:
        """Less what was done under the plan before, and with any that was called off undone."""
        now, since = int(self.floor.env.now), machine.began_towards(job.family)
        if machine.abandoned:
            undoing = self.floor.shop.changeover_time(machine.name, machine.abandoned, job.family)
            full = max(full, undoing)
        machine.preparing = HeadStart(job.family, since) if full else None
        return full - hours.worked(since, now) if since < now else full

    def _have_come(
        self, machine: Station, job: Job, setters: list[Demand], hours: WorkingHours
    ) -> bool:
        floor = self.floor
        if (opens := hours.next_open(int(floor.env.now))) > floor.env.now:
            floor.alarm(opens, machine.wake)
            return False
        # A foreman calls setters out of turn only for a lot that is there.
        is_listed = all(demand.resource in job.needs for demand in setters)
        if floor.foreman and not is_listed and floor.lots[job.lot].arrived_for is not job:
            return False
        return units.are_there(floor, machine, [job], setters)

    def _change_over(self, machine: Station, job: Job, left: int, hours: WorkingHours) -> Life:
        env, has_begun = self.floor.env, False
        while left > 0:
            opens, closes = hours.next_spell(int(env.now))
            if opens > env.now:
                yield Timeout(env, opens - env.now)
            if not has_begun:
                has_begun, change = True, f"{machine.family or 'start'} to {job.family}"
                self.floor.log("changeover", machine.name, job.key, change)
            try:
                yield Timeout(env, min(left, closes - opens))
            except Interrupt:
                machine.changing += int(env.now) - opens
                raise
            machine.changing += int(env.now) - opens
            left -= int(env.now) - opens

    def _dismiss_setters(self, machine: Station, job: Job) -> None:
        if machine.queue and machine.queue[0] is job:
            units.release(self.floor, job)
