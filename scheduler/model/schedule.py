"""A schedule: the sequences that were chosen, the times they give, and the past it builds on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from scheduler.model.orders import LotKey, OperationKey
from scheduler.model.shop import Shop


class Placement(NamedTuple):
    """An operation on its machine, from its first working instant to its last."""

    order: str
    lot: int
    step: str
    machine: str
    start: int
    end: int

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)


class Trip(NamedTuple):
    """A loaded trip, which takes a lot to the machine for `step`. Vehicles count from 1."""

    vehicle: int
    order: str
    lot: int
    step: str
    origin: str
    destination: str
    start: int
    end: int

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)


@dataclass(frozen=True)
class Sequences:
    """The decisions about all work not yet started, with no times. The floor executes these.

    `vehicles` lists the operations that each vehicle brings a lot to. `resources` lists the order
    in which units are handed out: an operation takes one at its start, once all before it in the
    list have taken theirs and a unit is free. For a lot resource it lists lots' first operations.
    """

    machines: Mapping[str, tuple[OperationKey, ...]]
    lots: Mapping[LotKey, tuple[str, ...]]
    vehicles: Mapping[int, tuple[OperationKey, ...]] = field(default_factory=dict)
    resources: Mapping[str, tuple[OperationKey, ...]] = field(default_factory=dict)


class HeadStart(NamedTuple):
    """A changeover to a family, or a move to a place, that the old plan began at `since`.

    It counts only if the very next thing the new plan asks for has the same target. Anything else
    begins afresh, from the last family or place, no earlier than the time of the replan.
    """

    target: str
    since: int


class MachineState(NamedTuple):
    free: int
    family: str | None = None
    head_start: HeadStart | None = None


class LotState(NamedTuple):
    """`machine` did the lot's last step. `place` differs from it once a vehicle has moved on."""

    free: int
    place: str | None = None
    machine: str | None = None
    head_start: HeadStart | None = None


class VehicleState(NamedTuple):
    free: int
    place: str
    head_start: HeadStart | None = None


class Hold(NamedTuple):
    """A unit of a resource in use. `until` is None while it waits for its lot's last step."""

    resource: str
    order: str
    lot: int
    until: int | None


@dataclass(frozen=True)
class Progress:
    """The floor at the instant `at`. What is left to do is every operation not in `operations`.

    `operations` and `trips` are facts: finished, or running with their expected end. They may
    belong to cancelled orders, and need not agree with routings or calendars. No `free` is before
    `at`. A machine, lot or vehicle that is not listed is as at the start of a plan, free from `at`
    (a lot: from its release, if that is later). `pinned` operations keep their machine and their
    order, ahead of all other work, and do not start before the instant given.
    """

    at: int
    operations: tuple[Placement, ...] = ()
    trips: tuple[Trip, ...] = ()
    machines: Mapping[str, MachineState] = field(default_factory=dict)
    lots: Mapping[LotKey, LotState] = field(default_factory=dict)
    vehicles: Mapping[int, VehicleState] = field(default_factory=dict)
    holds: tuple[Hold, ...] = ()
    pinned: Mapping[OperationKey, int] = field(default_factory=dict)

    @cached_property
    def started(self) -> frozenset[OperationKey]:
        return frozenset(placement.key for placement in self.operations)


@dataclass(frozen=True)
class Schedule:
    """`operations` and `trips` hold the facts of `progress` and then the planned work, by start.

    `progress` is None unless the schedule comes from a replan.
    """

    shop: Shop
    operations: tuple[Placement, ...]
    sequences: Sequences
    trips: tuple[Trip, ...] = ()
    progress: Progress | None = None

    def __repr__(self) -> str:
        makespan = self.shop.clock.number(self.makespan)
        return f"<Schedule: {len(self.operations)} operations, makespan {makespan}>"

    @cached_property
    def placement(self) -> dict[OperationKey, Placement]:
        return {placement.key: placement for placement in self.operations}

    @cached_property
    def end(self) -> int:
        return max((placement.end for placement in self.operations), default=self.shop.clock.start)

    @property
    def makespan(self) -> int:
        return self.end - self.shop.clock.start

    @cached_property
    def order_ends(self) -> dict[str, int]:
        """When each of the shop's orders is done."""
        ends: dict[str, int] = {}
        for placement in self.operations:
            ends[placement.order] = max(placement.end, ends.get(placement.order, placement.end))
        return {order.name: ends[order.name] for order in self.shop.orders if order.name in ends}

    @cached_property
    def tardiness(self) -> float:
        """The sum over orders of weight × ticks late."""
        orders = self.shop.order
        return sum(orders[n].weight * orders[n].lateness(end) for n, end in self.order_ends.items())
