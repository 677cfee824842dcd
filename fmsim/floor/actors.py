"""What machines and vehicles have in common: a queue of jobs, and sleeping until called."""

from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import simpy

from fmsim.floor.jobs import Job
from scheduler.model import HeadStart

Life = Generator[simpy.Event, Any, None]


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
