"""The floor at an instant: the work that has begun, and where machines, lots and people stand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from scheduler.model.bookings import Basis, Booking, JournalMark
from scheduler.model.materials import StockMove
from scheduler.model.orders import LotKey, Operation, OperationKey
from scheduler.model.routings import Crew
from scheduler.model.sequences import Manning, Placement, Trip
from scheduler.model.shop import Shop


class HeadStart(NamedTuple):
    """A changeover to a family, or a move to a place, that the old plan began at `since`.

    It counts only if the very next thing the new plan asks for has the same target. Anything else
    begins afresh, from the last family or place, no earlier than the time of the replan.
    """

    target: str
    since: int


class MachineState(NamedTuple):
    """With None for its `tools`, its magazine is still to be filled as suits the plan."""

    free: int
    family: str | None = None
    head_start: HeadStart | None = None
    tools: tuple[str, ...] | None = None


class Batches(NamedTuple):
    """A lot that is handed on in batches of `size` good pieces, and when each may leave."""

    size: float
    leave: tuple[int, ...]


class LotState(NamedTuple):
    """`machine` did the lot's last step. `place` differs from it once a vehicle has moved on.

    In a shop with buffers it may still be `on_machine`, or `in_buffer`. After a step with a longest
    wait, its next should start by the `deadline`.
    """

    free: int
    place: str | None = None
    machine: str | None = None
    head_start: HeadStart | None = None
    batches: Batches | None = None
    on_machine: bool = False
    in_buffer: bool = False
    deadline: int | None = None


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
    share: float = 1


class Stint(NamedTuple):
    """One go at an operation that takes several, or that is done again."""

    order: str
    lot: int
    step: str
    machine: str
    start: int
    end: int
    is_rework: bool = False

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)

    @property
    def placement(self) -> Placement:
        return Placement(*self[:6])


class Rest(NamedTuple):
    """What is left of an operation that stopped part-way. The fields are those of `Operation`."""

    pieces: float
    share: float = 1.0
    set_up_on: str | None = None
    saved: int = 0
    is_running: bool = False


@dataclass(frozen=True)
class Progress:
    """The floor at the instant `at`. What is left to do is every operation not in `operations`.

    `operations` and `trips` are facts: finished, or running with their expected end. They may
    belong to cancelled orders, and need not agree with routings or calendars. No `free` is before
    `at`. A machine, lot or vehicle that is not listed is as at the start of a plan, free from `at`
    (a lot: from its release, if that is later). `pinned` operations keep their machine and their
    order, ahead of all other work, and do not start before the instant given.

    A fact reaches from its first start to its last end. If it was not done in one go, its `stints`
    say when it held a machine. An operation that stopped part-way is no fact: it has stints, and a
    rest to plan. `basis` lacks the facts of a simulation, and of a plan stored before it was kept.
    `reports` are the rows of progress files, and `journal` says how much of the journal was read.

    `scrap` has the pieces that each lot will lack at its end, so it is negative if the lot gained.
    `pieces` has those that come to an operation, where that is not as planned, and `counted_left`
    those that running work has left by its counts. `accepted` names the orders that the planner
    has closed although they were short. `mannings` has who has worked on what is handed over.
    `moves` has what all work since the stock was counted has taken and made, archived work too.
    """

    at: int
    operations: tuple[Placement, ...] = ()
    trips: tuple[Trip, ...] = ()
    machines: Mapping[str, MachineState] = field(default_factory=dict)
    lots: Mapping[LotKey, LotState] = field(default_factory=dict)
    vehicles: Mapping[int, VehicleState] = field(default_factory=dict)
    holds: tuple[Hold, ...] = ()
    pinned: Mapping[OperationKey, int] = field(default_factory=dict)
    stints: tuple[Stint, ...] = ()
    rests: Mapping[OperationKey, Rest] = field(default_factory=dict)
    scrap: Mapping[LotKey, float] = field(default_factory=dict)
    basis: Mapping[OperationKey, Basis] = field(default_factory=dict)
    reports: tuple[Booking, ...] = ()
    journal: JournalMark = field(default_factory=JournalMark)
    crews: Mapping[OperationKey, Crew] = field(default_factory=dict)
    pieces: Mapping[OperationKey, float] = field(default_factory=dict)
    counted_left: Mapping[OperationKey, float] = field(default_factory=dict)
    accepted: frozenset[str] = frozenset()
    mannings: Mapping[OperationKey, tuple[Manning, ...]] = field(default_factory=dict)
    moves: tuple[StockMove, ...] = ()

    def state_of(self, shop: Shop, machine: str) -> MachineState:
        own = shop.machine[machine]
        state = self.machines.get(machine) or MachineState(self.at, own.family, None, own.tools)
        # A study may have made the magazine smaller.
        return state._replace(tools=state.tools[: own.magazine]) if state.tools else state

    def lot_state(self, shop: Shop, lot: LotKey) -> LotState:
        release = max(self.at, shop.release(shop.order[lot[0]]))
        return self.lots.get(lot) or LotState(release, shop.entry)

    def done_at(self, shop: Shop, fact: Placement) -> int:
        """A fact's end, and the wait after it. That is over once its lot has gone on."""
        is_open = "waits" in shop.rules and fact.key in self.latest
        operation = shop.operations.get(fact.key) if is_open else None
        way = operation and operation.step.on(fact.machine, self.crews.get(fact.key))
        return fact.end + way.wait if way else fact.end

    def order_ends(self, shop: Shop) -> dict[str, int]:
        """When each order is through with the work that has started."""
        ends = sorted((self.done_at(shop, fact), fact.order) for fact in self.operations)
        return {order: end for end, order in ends}

    @cached_property
    def started(self) -> frozenset[OperationKey]:
        return frozenset(placement.key for placement in self.operations)

    @cached_property
    def latest(self) -> frozenset[OperationKey]:
        """Of each lot's facts, the one that ends last."""
        by_end = sorted(self.operations, key=lambda fact: fact.end)
        return frozenset({fact[:2]: fact.key for fact in by_end}.values())

    @cached_property
    def stretches(self) -> list[Placement]:
        """Every time that a machine was held, in the order of their ends."""
        split = {stint.key for stint in self.stints}
        whole = [fact for fact in self.operations if not split or fact.key not in split]
        return sorted([*whole, *(stint.placement for stint in self.stints)], key=lambda p: p.end)

    def work(self, shop: Shop) -> Mapping[OperationKey, Operation]:
        """The shop's operations, each with the pieces that came to it or that it has left."""
        if not (self.scrap or self.rests or self.pieces):
            return shop.operations
        work = dict(shop.operations)
        for (name, lot), scrap in self.scrap.items():
            if (order := shop.order.get(name)) and lot <= order.lot_count:
                left = max(0, round(order.pieces(lot) - scrap, 6))
                for step, count in shop.part[order.part].counts(left).items():
                    if (key := OperationKey(name, lot, step)) in work and key not in self.started:
                        work[key] = work[key]._replace(pieces=count)
        work |= {k: work[k]._replace(pieces=count) for k, count in self.pieces.items() if k in work}
        for key, rest in self.rests.items():
            if key in work:
                work[key] = Operation(*work[key][:4], min(rest[0], work[key].pieces), *rest[1:])
        return work

    def short(self, shop: Shop) -> dict[str, float]:
        """The pieces that each order lacks after scrap, with its remakes counted in."""
        lost: dict[str, float] = {}
        for (name, _), pieces in self.scrap.items():
            if order := shop.order.get(name) or shop.held_order.get(name):
                lost[name] = round(lost.get(name, -sum(order.remakes)) + pieces, 6)
        return {name: pieces for name, pieces in lost.items() if pieces > 0}

    def of_orders(self, is_kept: Callable[[str], bool]) -> "Progress":
        """With the past of these orders alone. Where things stand is left as it is."""
        return replace(
            self,
            operations=tuple(fact for fact in self.operations if is_kept(fact.order)),
            trips=tuple(trip for trip in self.trips if is_kept(trip.order)),
            stints=tuple(stint for stint in self.stints if is_kept(stint.order)),
            rests={key: rest for key, rest in self.rests.items() if is_kept(key.order)},
            scrap={lot: pieces for lot, pieces in self.scrap.items() if is_kept(lot[0])},
            basis={key: basis for key, basis in self.basis.items() if is_kept(key.order)},
            reports=tuple(row for row in self.reports if is_kept(row.order)),
            crews={key: crew for key, crew in self.crews.items() if is_kept(key.order)},
            pieces={key: count for key, count in self.pieces.items() if is_kept(key.order)},
            mannings={key: own for key, own in self.mannings.items() if is_kept(key.order)},
        )
