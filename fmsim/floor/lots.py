"""Lots on the floor, and the pools of resources that they and their operations draw on."""

from collections import deque
from collections.abc import Callable, Hashable

from fmsim.floor.batches import Flow
from fmsim.floor.jobs import Job
from scheduler.hours import WorkingHours
from scheduler.model import LotKey, Order


class Lot:
    """It has `arrived_for` its next `job`, `calls_for` a vehicle to it, or is on its way."""

    __slots__ = (
        "arrived_for",
        "calls_for",
        "deadline",
        "expected",
        "flow",
        "is_busy",
        "job",
        "key",
        "left",
        "left_at",
        "left_machine",
        "order",
        "place",
        "running",
        "since",
        "stands_on",
        "worked_at",
    )

    def __init__(self, key: LotKey, order: Order, left: int, place: str | None) -> None:
        self.key, self.order, self.left, self.place = key, order, left, place
        self.left_machine: str | None = None
        self.job: Job | None = None
        self.arrived_for: Job | None = None
        self.calls_for: Job | None = None
        # Not yet released, in a machine, or on a vehicle.
        self.is_busy = True
        # When it came free, and then when it arrived.
        self.since = 0
        # When it set out, if that was before the run began.
        self.left_at: int | None = None
        # What people can tell of its progress: the machine that has it, or else when it should be
        # released, be through with work that was running at the start, or arrive.
        self.worked_at: str | None = None
        self.expected = 0
        # The batches in which it comes to its next job, and how many of its steps are under way.
        self.flow: Flow | None = None
        self.running = 0
        # The machine that it has yet to free, and the latest start of its next step.
        self.stands_on: str | None = None
        self.deadline: int | None = None


class Pool:
    """The units of one resource, handed out in the order of `queue`. Without `hours`, all count."""

    def __init__(self, count: int, is_for_lots: bool, hours: WorkingHours | None) -> None:
        self.count, self.is_for_lots, self._hours = count, is_for_lots, hours
        self.queue: deque[Job] = deque()
        # Per holder, such as a job: its lot, since when, and how many units.
        self.holders: dict[Hashable, tuple[LotKey, int, float]] = {}
        self.taken = self.in_use = 0.0
        # Who wants to hear when a unit or a turn comes free.
        self.callers: dict[Hashable, Callable[[], None]] = {}

    @property
    def has_unit(self) -> bool:
        return self.taken < self.count

    def has_room(self, units: float) -> bool:
        return round(self.taken + units, 6) <= self.count

    def take(self, holder: Hashable, lot: LotKey, now: int, units: float = 1) -> None:
        """These come on top of what the holder has."""
        had = self.hand_back(holder, now) if holder in self.holders else 0
        self.holders[holder] = lot, now, had + units
        self.taken = round(self.taken + had + units, 6)

    def hand_back(self, holder: Hashable, now: int) -> float:
        """Returns how much it had."""
        _, since, units = self.holders.pop(holder)
        self.taken = round(self.taken - units, 6)
        self.in_use += units * self._worked(since, now)
        return units

    def _worked(self, since: int, until: int) -> int:
        return self._hours.worked(since, until) if self._hours else until - since

    def share_in_use(self, since: int, until: int) -> float:
        return self.in_use / self.count / max(1, self._worked(since, until))
