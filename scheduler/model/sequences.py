"""What a plan decides: where and when each operation and trip is, and in what order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from scheduler.model.orders import LotKey, OperationKey
from scheduler.model.routings import Crew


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
        # It is asked for by the million, and this is twice as quick as the constructor.
        return tuple.__new__(OperationKey, self[:3])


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


class Manning(NamedTuple):
    """A stretch of work by one crew, with no pause, of an operation that is handed over.

    One that ends by the operation's start is of its changeover. Setters leave once it is set up.
    """

    start: int
    end: int
    crew: Crew


class Passage(NamedTuple):
    """How a lot gets to a machine that has a buffer, and when it `leaves` the machine before.

    It waits in the buffer's `place`, from 1. With 0 it goes straight onto the machine.
    """

    leaves: int
    place: int = 0


@dataclass(frozen=True)
class Sequences:
    """The decisions about all work not yet started, with no times. The floor executes these.

    `vehicles` lists the operations that each vehicle brings a lot to. `resources` lists the order
    in which units are handed out: an operation takes one at its start, once all before it in the
    list have taken theirs and a unit is free. For a lot resource it lists lots' first operations.

    `crews` says who does an operation, in a shop with people. An operation in `shared` goes into
    the same load as the one before it in its oven's list.

    An operation that is handed over has `mannings`, of which the floor heeds only who and how long,
    and stands in a resource's list once for each. Its entry in `crews` is its first crew. With open
    crews or materials, `claims` lists the operations in the order in which they have the pick of
    people and stock. Just in time, no lot sets out before its entry in `launches`.

    An operation that its lot needs room for has one of the `passages`, of which the floor heeds
    only the place. One that is put off, so that its lot need not wait too long after it, starts no
    sooner than its entry in `put_off`. In a schedule from elsewhere, a lot may be `moving_up` from
    its place onto the empty machine, to make room for another.
    """

    machines: Mapping[str, tuple[OperationKey, ...]]
    lots: Mapping[LotKey, tuple[str, ...]]
    vehicles: Mapping[int, tuple[OperationKey, ...]] = field(default_factory=dict)
    resources: Mapping[str, tuple[OperationKey, ...]] = field(default_factory=dict)
    crews: Mapping[OperationKey, Crew] = field(default_factory=dict)
    shared: frozenset[OperationKey] = frozenset()
    mannings: Mapping[OperationKey, tuple[Manning, ...]] = field(default_factory=dict)
    claims: tuple[OperationKey, ...] = ()
    launches: Mapping[LotKey, int] = field(default_factory=dict)
    passages: Mapping[OperationKey, Passage] = field(default_factory=dict)
    put_off: Mapping[OperationKey, int] = field(default_factory=dict)
    moving_up: frozenset[OperationKey] = frozenset()
