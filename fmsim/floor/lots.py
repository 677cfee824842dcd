"""Lots on the floor, and the pools of resources that they and their operations draw on."""

from collections import deque

from fmsim.floor.jobs import Job
from scheduler.model import LotKey, Order


class Lot:
    """It has `arrived_for` its next `job`, `calls_for` a vehicle to it, or is on its way."""

    __slots__ = (
        "arrived_for",
        "calls_for",
        "expected",
        "is_busy",
        "job",
        "key",
        "left",
        "left_at",
        "left_machine",
        "order",
        "place",
        "since",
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


class Pool:
    """The units of one resource, handed out in the order of `queue`."""

    def __init__(self, count: int, is_for_lots: bool) -> None:
        self.count, self.is_for_lots = count, is_for_lots
        self.queue: deque[Job] = deque()
        self.holders: dict[LotKey, int] = {}
        self.in_use = 0

    @property
    def has_unit(self) -> bool:
        return len(self.holders) < self.count

    def take(self, job: Job, now: int) -> None:
        self.queue.remove(job)
        self.holders[job.lot] = now

    def hand_back(self, lot: LotKey, now: int) -> None:
        self.in_use += now - self.holders.pop(lot)
