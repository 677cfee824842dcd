"""A machine as the rules and the foreman see it: its hours, its family, and the work it holds."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol

import simpy

from fmsim.floor.actors import Actor
from fmsim.floor.batches import Flow
from fmsim.floor.jobs import Job
from fmsim.floor.magazines import Magazine
from fmsim.floor.results import MachineTimes
from scheduler.hours import FOREVER, WorkingHours, merged
from scheduler.model import Machine


class Running(NamedTuple):
    """A job in a machine, with the working time that the routing gives it and that it has had."""

    job: Job
    started: int
    work: int
    worked: int
    is_broken: bool


class Relief(Protocol):
    """What finds people for work that is handed over."""

    def manned_until(self, work: "Work") -> Generator[simpy.Event, Any, int]:
        """Wait until the work has a crew, and return when that crew's spell ends."""

    def let_go(self, work: "Work") -> None:
        """The work pauses, so its crew is free."""


class Work:
    """One operation, or one oven load, from its start to its end.

    `planned` is its working time by the routing, and `needed` the one that chance has drawn.
    """

    __slots__ = (
        "flow",
        "is_broken",
        "jobs",
        "milestones",
        "needed",
        "planned",
        "relief",
        "since",
        "started",
        "worked",
    )

    def __init__(self, jobs: list[Job], started: int, planned: int, needed: int) -> None:
        self.jobs, self.started, self.planned, self.needed = jobs, started, planned, needed
        # The working time that it had had when the stretch that began at `since` began.
        self.worked, self.since, self.is_broken = 0, FOREVER, False
        self.milestones: list[Milestone] = []
        # The batches in which it hands its lot on, if it does.
        self.flow: Flow | None = None
        self.relief: Relief | None = None

    def worked_by(self, now: int) -> int:
        return self.worked + max(0, now - self.since)

    def at_run_time(self, run: int) -> int:
        """The working time after which so much of its planned run time is truly done."""
        setup = self.jobs[0].setup
        pace = (self.needed - setup) / max(1, self.planned - setup)
        return min(self.needed, setup + round(run * pace))


class Milestone(NamedTuple):
    """What a rule does once some work has had so much time. The work waits for any event that the
    action returns, and then calls it again.

    Milestones of the same instant come in the order of `rank`.
    """

    worked: int
    rank: int
    action: Callable[[], "simpy.Event | None"]


class Station(Actor):
    """`hours` are the true ones, with breakdowns that the planner may not know of yet."""

    def __init__(self, env: simpy.Environment, record: Machine, hours: WorkingHours) -> None:
        super().__init__(env)
        self.name, self.hours, self.places = record.name, hours, record.capacity or FOREVER
        self.family: str | None = None
        self.works: list[Work] = []
        # The places taken by work that was running when the plan began.
        self.inherited = 0
        self.working = self.changing = self.repairing = self.blocked = 0
        self.magazine = Magazine(record)
        # A supplier is at work whenever it has any lot, so its stretches of work are kept.
        self.stretches: list[tuple[int, int]] = []
        self._spells = hours.spells(int(env.now))
        self.opens, self.closes = next(self._spells)

    @property
    def running(self) -> list[Running]:
        now = int(self.env.now)
        return [
            Running(job, work.started, work.planned, work.worked_by(now), work.is_broken)
            for work in self.works
            for job in work.jobs
        ]

    @property
    def room(self) -> int:
        """How many more jobs it could begin now."""
        if self.places == 1:
            return int(not self.committed)
        return self.places - len(self.works) - self.inherited

    def look_again(self) -> None:
        """Something that its jobs wait for may have come."""
        self.wake()

    def pause(self) -> int:
        """How long it is until the machine next works."""
        now = int(self.env.now)
        while self.closes <= now:
            self.opens, self.closes = next(self._spells)
        return max(0, self.opens - now)

    def count_work(self, since: int, until: int) -> None:
        if self.places == FOREVER:
            self.stretches.append((since, until))
        else:
            self.working += until - since

    def times(self, shifts: WorkingHours, start: int, end: int) -> MachineTimes:
        """The mean over its places."""
        working = self.working // self.places + sum(b - a for a, b in merged(self.stretches))
        in_shift = shifts.worked(start, end)
        down = in_shift - self.hours.worked(start, end) + self.repairing // self.places
        idle = max(0, in_shift - down - working - self.changing - self.blocked)
        closed = end - start - in_shift
        return MachineTimes(working, self.changing, down, idle, closed, self.blocked)
