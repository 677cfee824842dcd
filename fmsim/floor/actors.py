"""What machines and vehicles have in common: a queue of jobs, and sleeping until called."""

from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterable
from typing import Any, NamedTuple, Protocol

import simpy

from fmsim.floor.chance import Chance
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot, Pool
from scheduler.hours import Timetable
from scheduler.model import HeadStart, LotKey, OperationKey, Shop, Trip

Life = Generator[simpy.Event, Any, None]


class Hours(NamedTuple):
    """The shifts alone, what was planned with, and what is true. Runs can share them."""

    shifts: Timetable
    planned: Timetable
    true: Timetable


class Overseer(Protocol):
    """Whoever may let the floor depart from its lists, and what they are told."""

    def choose_job(self, machine: Any) -> None: ...
    def choose_trip(self, vehicle: Any) -> None: ...
    def has_arrived(self, job: Job) -> None: ...
    def has_called(self, job: Job) -> None: ...
    def has_failed(self, machine: Any) -> None: ...
    def may_pass(self, job: Job, pool: Pool) -> bool: ...
    def look_round(self) -> None: ...
    def make_up_load(self, machine: Any, listed: list[Job]) -> list[Job]: ...
    def holds_setters_until(self, job: Job) -> int: ...


class Surroundings(Protocol):
    """What machines and vehicles know of the floor that they stand on."""

    shop: Shop
    chance: Chance
    env: simpy.Environment
    start: int
    hours: Hours
    lots: dict[LotKey, Lot]
    pools: dict[str, Pool]
    trips: list[Trip]
    foreman: Overseer | None
    on_idle: Callable[[], None]
    on_failure: Callable[[], None]

    def may_take(self, job: Job) -> bool: ...
    def on_start(self, job: Job, lot: Lot, now: int) -> None: ...
    def on_end(self, job: Job, lot: Lot, start: int) -> None: ...
    def record_end(self, job: Job, lot: Lot, start: int) -> None: ...
    def let_go(self, lot: Lot, machine: str, free: int) -> None: ...
    def parts_done(self, job: Job) -> int: ...
    def hand_back(self, pool: Pool, holder: Hashable) -> None: ...
    def call_next(self, pool: Pool) -> None: ...
    def at(self, instant: int, action: Callable[..., None], *arguments: object) -> None: ...
    def send_on(self, lot: Lot) -> None: ...
    def transport_time(self, origin: str, destination: str) -> int: ...
    def log(
        self, event: str, machine: str | None, key: OperationKey | None, detail: str = ""
    ) -> None: ...


class Actor:
    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.queue: deque[Job] = deque()
        self.head_start: HeadStart | None = None
        # While it holds a lot, a new plan cannot call it back.
        self.committed = True
        # The changeover or empty drive that it has begun for its next job.
        self.preparing: HeadStart | None = None
        # The family or place of one that the foreman called off, which the next must undo.
        self.abandoned: str | None = None
        self._is_recalled = False
        self._bell: simpy.Event | None = None
        self._process: simpy.Process | None = None

    def begin(self, life: Life) -> None:
        self._process = self.env.process(life)

    def sleep(self) -> simpy.Event:
        self._bell = simpy.Event(self.env)
        return self._bell

    def wake(self) -> None:
        if self._bell is not None:
            self._bell.succeed()
            self._bell = None

    def assign(self, jobs: Iterable[Job], head_start: HeadStart | None) -> None:
        """Take up a new plan, and drop whatever was being prepared for the old one."""
        self.queue, self.head_start = deque(jobs), head_start
        self.preparing = self.abandoned = None
        self._recall()

    def change_course(self) -> None:
        """Turn to another job. What it has prepared counts if that job needs the same."""
        if not self.committed:
            self.head_start = self.preparing or self.head_start
            self._recall()

    def _recall(self) -> None:
        """Have it look at its queue afresh, unless it holds a lot or is looking now."""
        process = self._process
        if process and process is not self.env.active_process and not self.is_engaged:
            self._bell, self._is_recalled = None, True
            process.interrupt()

    @property
    def is_engaged(self) -> bool:
        return self.committed or self._is_recalled

    def disengage(self) -> None:
        self.committed = self._is_recalled = False

    def began_towards(self, target: str | None) -> int:
        """When it set out for `target`: now, unless it was on its way there already."""
        head_start, self.head_start = self.head_start, None
        begun = self.preparing
        if begun and begun.target != target and begun.since < self.env.now:
            self.abandoned = begun.target
        return head_start.since if head_start and head_start.target == target else int(self.env.now)
