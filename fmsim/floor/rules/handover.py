"""Hand-over: a crew has a job until a working spell ends, and then the next takes it up.

A job waits for the crews that its plan lists, in turn. Once it is not where the plan had it, or its
listed people have gone home without it, it takes whoever is free.
"""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import simpy

from fmsim.floor.actors import Life
from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Milestone, Station, Work
from scheduler.hours import FOREVER
from scheduler.model import Able, Crew, Demand, HeadStart, Manning


@dataclass
class _Relay:
    """How one job stands in one run. It is `listed` under the job that the newest plan has."""

    listed: Job
    changes: deque[Manning]
    runs: deque[Manning]
    # The crew that has it, until when at the latest, and the planned manning that this is.
    crew: Crew | None = None
    until: int = 0
    planned: Manning | None = None
    liked: set[str] = field(default_factory=set)


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        self._relays: dict[Job, _Relay] = {}
        self._bells: dict[Job, simpy.Event] = {}
        floor.change_in_relays, floor.forget_lists = self._change_over, self._forget

    def _relay(self, job: Job) -> _Relay:
        if job not in self._relays:
            self._relays[job] = _Relay(job, deque(), deque())
            self._list(self._relays[job], job)
        return self._relays[job]

    def _list(self, relay: _Relay, job: Job) -> None:
        """The operation's own mannings are the last, and add up to its work."""
        relay.listed, relay.changes, relay.runs = job, deque(job.mannings), deque()
        left = job.work
        while relay.changes and (left > 0 or not relay.runs):
            relay.runs.appendleft(last := relay.changes.pop())
            left -= last.end - last.start

    def adopt(self) -> None:
        for job, relay in self._relays.items():
            relay.changes, relay.runs, relay.planned = deque(), deque(), None
            if job in self.floor.rests:
                self._list(relay, self.floor.rests[job])
        for job in list(self._bells):
            self._ring(job)

    def _forget(self, job: Job) -> None:
        self.abandon(job)
        self._relays.pop(job, None)

    def abandon(self, job: Job) -> None:
        if job in self._relays:
            self._let_go(job)

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        job = load[0]
        if not job.alternative.handover:
            return now
        if not is_unprepared:
            self._drop(self._relay(job), is_change=True)
        # The foreman asks before the changeover, for which the job may still be on a list.
        has_change = is_unprepared and bool(self._relay(job).changes)
        crew = self._crew(machine, job, has_change, has_change or job.setup > 0, machine.look_again)
        return now if crew is not None else FOREVER

    def start(self, machine: Station, work: Work) -> None:
        if (job := work.jobs[0]).alternative.handover:
            crew = self._crew(machine, job, False, job.setup > 0, machine.look_again)
            assert crew is not None
            # With no setup to do, it has not called its setters.
            setters = crew.setup_needs or job.alternative.setup_needs
            work.relief, self.floor.crews[job.key] = self, crew._replace(setup_needs=setters)
            self._take(job, crew, False, job.setup, work.needed)
            if job.alternative.setup_needs and job.setup:
                work.milestones.append(Milestone(job.setup, 0, partial(self._is_set_up, job)))

    def _is_set_up(self, job: Job) -> None:
        if crew := self._relays[job].crew:
            units.release(self.floor, job, only_setters=True, crew=crew)

    def end(self, machine: Station, work: Work, job: Job) -> int:
        if work.relief:
            self._let_go(job)
            units.leave_lists(self.floor, self._relays.pop(job).listed)
        return 0

    def manned_until(self, work: Work) -> Generator[simpy.Event, Any, int]:
        job, floor = work.jobs[0], self.floor
        if self._relays[job].crew is None:
            since, setup = floor.env.now, max(0, job.setup - work.worked)
            crew = yield from self._wait_for_crew(
                floor.machines[job.machine], job, False, setup > 0
            )
            self._take(job, crew, False, setup, work.needed - work.worked)
            what = "resume" if floor.env.now > since else "handover"
            floor.log(what, job.machine, job.key, f"by {', '.join(crew.names)}" * any(crew))
        return self._relays[job].until

    def let_go(self, work: Work) -> None:
        self._let_go(work.jobs[0])

    def _change_over(self, machine: Station, job: Job, full: int, left: int) -> Life:
        floor, env, has_begun = self.floor, self.floor.env, False
        while left > 0:
            machine.preparing = None
            crew = yield from self._wait_for_crew(machine, job, True, True)
            self._take(job, crew, True, left, left)
            now = int(env.now)
            since = machine.hours.latest_start(now, full - left) if full > left else now
            machine.preparing = HeadStart(job.family, since)
            if not has_begun:
                has_begun, change = True, f"{machine.family} to {job.family}"
                floor.log("changeover", machine.name, job.key, change)
            try:
                yield simpy.Timeout(env, self._relays[job].until - now)
            except simpy.Interrupt:
                machine.changing += int(env.now) - now
                raise
            machine.changing += int(env.now) - now
            left -= int(env.now) - now
            self._let_go(job)
        self._drop(self._relay(job), is_change=True)

    def _wait_for_crew(
        self, machine: Station, job: Job, is_change: bool, has_setup: bool
    ) -> Generator[simpy.Event, Any, Crew]:
        ring, has_paused = partial(self._ring, job), is_change
        while (crew := self._crew(machine, job, is_change, has_setup, ring)) is None:
            if not has_paused:
                has_paused = True
                self.floor.log("pause", machine.name, job.key)
            bell = self._bells[job] = simpy.Event(self.floor.env)
            yield bell
        return crew

    def _ring(self, job: Job) -> None:
        if bell := self._bells.pop(job, None):
            bell.succeed()

    def _crew(
        self, machine: Station, job: Job, is_change: bool, has_setup: bool, call: Callable[[], None]
    ) -> Crew | None:
        """Who can take the job up now. If nobody can, `call` comes when that may have changed."""
        floor, relay, now = self.floor, self._relay(job), int(self.floor.env.now)
        if listed := relay.changes if is_change else relay.runs:
            start, _, crew = listed[0]
            there = crew.needs + crew.setup_needs * has_setup
            opens = floor.hours.true.joint(job.machine, there).next_open(now)
            demands = self._demands(crew, has_setup)
            is_whole = bool(crew.setup_needs) or not (has_setup and job.alternative.setup_needs)
            if (
                is_whole
                and opens == now
                and units.are_there(floor, machine, [relay.listed], demands, call)
            ):
                return crew
            limit = floor.foreman.overdue_from(start) if floor.foreman else FOREVER
            if is_whole and now < limit and not start < now < opens:
                floor.alarm(min(limit, opens) if opens > now else limit, call)
                return None
            self._drop(relay, is_change)
        way = job.alternative
        assert way.able is not None
        able = Able(way.able.needs * (not is_change), way.able.setup_needs * has_setup)
        found = None if machine.pause() else units.free_crew(floor, way, able, now, relay.liked)
        if found is None:
            units.call_on_change(floor, job.machine, able, call)
        return found

    def _demands(self, crew: Crew, has_setup: bool) -> list[Demand]:
        return [demand for demand in self.floor.shop.demands(crew) if demand.runs or has_setup]

    def _take(self, job: Job, crew: Crew, is_change: bool, setup: int, work: int) -> None:
        floor, relay, now = self.floor, self._relay(job), int(self.floor.env.now)
        demands, listed = self._demands(crew, setup > 0), relay.changes if is_change else relay.runs
        for name, amount, _, _ in demands:
            floor.pools[name].take(job, job.lot, now, amount)
        relay.planned = listed.popleft() if listed else None
        if listed and not is_change:
            floor.due_back[relay.listed] = listed[0].start
        for name in dict.fromkeys(demand.resource for demand in demands if relay.planned):
            units.strike_off(floor, relay.listed, name)
        until = floor.hours.true.joint(job.machine, crew.needs).closes(now, now + work)
        leave = floor.hours.true.joint(job.machine, crew.setup_needs).closes(now, now + setup)
        relay.crew, relay.until = crew, min(until, leave) if leave < now + setup else until
        relay.liked.update(crew.names)
        floor.mannings.setdefault(job.key, []).append(Manning(now, relay.until, crew))

    def _let_go(self, job: Job) -> None:
        floor, relay, now = self.floor, self._relays[job], int(self.floor.env.now)
        if relay.crew is None:
            return
        units.release(floor, job, crew=relay.crew)
        done = floor.mannings[job.key][-1] = floor.mannings[job.key][-1]._replace(end=now)
        planned, relay.crew = relay.planned, None
        if planned and planned.end - planned.start != now - done.start:
            self._drop(relay, is_change=job in floor.machines[job.machine].queue)

    def _drop(self, relay: _Relay, is_change: bool) -> None:
        """Take the job off the lists: for its changeover, or for all that is left of it."""
        while relay.changes:
            for name in relay.changes.popleft().crew.names:
                units.strike_off(self.floor, relay.listed, name)
        if not is_change:
            relay.runs.clear()
            units.leave_lists(self.floor, relay.listed)
