"""What one run of the floor gives."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scheduler.model import Crew, Manning, OperationKey, Order, Passage, Placement, Trip

Record = tuple[OperationKey, str, int, int]


class Event(NamedTuple):
    time: int
    event: str
    machine: str | None
    operation: OperationKey | None
    detail: str


class MachineTimes(NamedTuple):
    """`down` is downtime, breakdowns and repairs within shifts; `closed` is outside them.

    It is `blocked` while it holds a finished lot that has nowhere to go.
    """

    working: int
    changeover: int
    down: int
    idle: int
    closed: int
    blocked: int = 0


class VehicleTimes(NamedTuple):
    loaded: int
    empty: int


@dataclass(frozen=True)
class Run:
    """`waiting` sums the time that lots stood at machines before starting.

    `overlong_waits` has the operations that began later than a longest wait allows.
    """

    start: int
    end: int
    records: list[Record]
    trips: list[Trip]
    orders: dict[str, Order]
    order_ends: dict[str, int]
    waiting: int
    machines: dict[str, MachineTimes]
    vehicles: dict[int, VehicleTimes]
    resource_use: dict[str, float]
    events: list[Event]
    crews: dict[OperationKey, Crew]  # in a shop with people
    mannings: dict[OperationKey, tuple[Manning, ...]]
    passages: dict[OperationKey, Passage]
    overlong_waits: list[OperationKey]

    @cached_property
    def operations(self) -> list[Placement]:
        """In the order in which they ended."""
        return [Placement(*key, machine, start, end) for key, machine, start, end in self.records]
