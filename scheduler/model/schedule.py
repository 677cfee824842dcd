"""A schedule: the sequences that were chosen, the times they give, and the past it builds on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from scheduler.model.bookings import Basis, Booking, JournalMark
from scheduler.model.magazines import ToolChange, tool_changes
from scheduler.model.materials import StockMove
from scheduler.model.orders import LotKey, Operation, OperationKey
from scheduler.model.routings import Alternative, Crew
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
    sooner than its entry in `put_off`.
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


@dataclass(frozen=True)
class Schedule:
    """`operations` and `trips` hold the facts of `progress` and then the planned work, by start.

    `progress` is None for a first plan of a floor on which nothing has begun.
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
    def work(self) -> Mapping[OperationKey, Operation]:
        return self.progress.work(self.shop) if self.progress else self.shop.operations

    @cached_property
    def crews(self) -> dict[OperationKey, Crew]:
        return {**(self.progress.crews if self.progress else {}), **self.sequences.crews}

    def way(self, p: Placement) -> Alternative | None:
        """How an operation is done. None if it has left the shop, or ran outside its routing."""
        operation = self.shop.operations.get(p.key)
        return operation.step.on(p.machine, self.crews.get(p.key)) if operation else None

    def crew(self, p: Placement) -> Crew:
        if p.key in self.crews:
            return self.crews[p.key]
        way = self.way(p)
        return way.crew if way else Crew()

    def resources(self, p: Placement) -> list[str]:
        """The names of all that an operation holds, its lot's pallets too."""
        return self.shop.held(self.shop.order.get(p.order), Crew(self.people(p)))

    def people(self, p: Placement) -> tuple[str, ...]:
        """Its crew, and all who relieve that."""
        crews = (*(manning.crew for manning in self.mannings(p)), self.crew(p))
        return tuple(dict.fromkeys(name for crew in crews for name in crew.names))

    def mannings(self, p: Placement) -> tuple[Manning, ...]:
        """Those of an operation that is handed over, from before the plan and in it."""
        earlier = self.progress.mannings.get(p.key, ()) if self.progress else ()
        return earlier + self.sequences.mannings.get(p.key, ())

    def hands_on(self, p: Placement) -> bool:
        """Whether the lot's next step may begin before this one ends."""
        way = self.way(p)
        return bool(way and way.transfer)

    def done_at(self, p: Placement) -> int:
        """An operation's end, and the wait after it."""
        way = self.way(p) if "waits" in self.shop.rules else None
        return p.end + way.wait if way else p.end

    @cached_property
    def planned(self) -> list[Placement]:
        """The work that has not begun, by its start."""
        started = self.progress.started if self.progress else ()
        return sorted((p for p in self.operations if p.key not in started), key=lambda p: p[4:])

    @cached_property
    def step_before(self) -> dict[OperationKey, Placement]:
        """For each planned operation, what its lot does or did just before."""
        last = {fact[:2]: fact for fact in self.progress.stretches} if self.progress else {}
        before = {}
        for p in self.planned:
            if p[:2] in last:
                before[p.key] = last[p[:2]]
            last[p[:2]] = p
        return before

    @cached_property
    def blocked_until(self) -> dict[OperationKey, int]:
        """When each lot that finds no room after an operation frees its machine."""
        passages, at = self.sequences.passages, self.progress.at if self.progress else 0
        known = ((self.step_before.get(key), leaves) for key, (leaves, _) in passages.items())
        return {p.key: leaves for p, leaves in known if p and leaves > max(p.end, at)}

    def leaves(self, p: Placement) -> int:
        """When an operation's lot frees its machine."""
        return self.blocked_until.get(p.key, p.end) if self.sequences.passages else p.end

    @cached_property
    def tool_changes(self) -> dict[OperationKey, ToolChange]:
        """For the planned work on machines with a magazine."""
        shop, past = self.shop, self.progress or Progress(self.shop.clock.start)
        lists: dict[str, dict[OperationKey, tuple[str, ...]]] = {}
        for p in self.planned if shop.changes_tools else ():
            if p.machine in shop.magazines and (way := self.way(p)):
                lists.setdefault(p.machine, {})[p.key] = way.tools
        changes: dict[OperationKey, ToolChange] = {}
        for name, jobs in lists.items():
            holds = past.state_of(shop, name).tools
            own = tool_changes(shop.magazines[name], holds, list(jobs.values()))
            changes |= zip(jobs, own, strict=True)
        return changes

    def changeover_time(self, p: Placement, family: str | None) -> int:
        """The working time to change over from a family to a planned operation, tools and all."""
        if not (way := self.way(p)):
            return 0
        coming = self.shop.operations[p.key].part.family(way)
        tools = self.tool_changes.get(p.key)
        each = self.shop.machine[p.machine].tool_change
        return self.shop.changeover_time(p.machine, family, coming) + (
            each * len(tools.put_in) if tools else 0
        )

    @cached_property
    def overlong_waits(self) -> dict[OperationKey, int]:
        """The planned operations that start later than a longest wait allows, and by how much."""
        found, past = {}, self.progress or Progress(0)
        for key, before in self.step_before.items() if "max_waits" in self.shop.rules else ():
            way = self.way(before)
            deadline = None if not way or way.max_wait is None else before.end + way.max_wait
            if before.key in past.started or before != self.placement.get(before.key):
                deadline = past.lots[key[:2]].deadline if key[:2] in past.lots else None
            if deadline is not None and self.placement[key].start > deadline:
                found[key] = self.placement[key].start - deadline
        return found

    def _counts_until(self, p: Placement) -> int:
        past = self.progress
        return past.done_at(self.shop, p) if past and p.key in past.started else self.done_at(p)

    @cached_property
    def short(self) -> dict[str, float]:
        """The pieces that scrap has cost each order."""
        return self.progress.short(self.shop) if self.progress else {}

    @cached_property
    def lost(self) -> frozenset[str]:
        """The orders that are all scrap."""
        orders = self.shop.order
        return frozenset(n for n, s in self.short.items() if n in orders and orders[n].is_lost(s))

    @cached_property
    def late(self) -> list[str]:
        """The orders that miss their due time."""
        orders, ends = self.shop.order, self.order_ends.items()
        return [name for name, end in ends if orders[name].is_late(end, self.short.get(name, 0))]

    @cached_property
    def end(self) -> int:
        return max([self.shop.clock.start, *map(self._counts_until, self.operations)])

    @property
    def makespan(self) -> int:
        return self.end - self.shop.clock.start

    @cached_property
    def order_ends(self) -> dict[str, int]:
        """When each of the shop's orders is done."""
        ends: dict[str, int] = {}
        for placement in self.operations:
            end = self._counts_until(placement)
            ends[placement.order] = max(end, ends.get(placement.order, end))
        return {order.name: ends[order.name] for order in self.shop.orders if order.name in ends}

    @cached_property
    def tardiness(self) -> float:
        """The sum over orders of weight × ticks late."""
        orders = self.shop.order
        return sum(orders[n].weight * orders[n].lateness(end) for n, end in self.order_ends.items())

    @cached_property
    def lot_spans(self) -> dict[LotKey, tuple[int, int]]:
        """When each lot of the shop's orders first starts, and when it is done."""
        spans: dict[LotKey, tuple[int, int]] = {}
        stints = self.progress.stints if self.progress else ()
        times = [(p[:2], p.start, self._counts_until(p)) for p in self.operations]
        for lot, start, end in times + [(s[:2], s.start, s.start) for s in stints]:
            if lot[0] in self.order_ends:
                first, last = spans.get(lot, (start, end))
                spans[lot] = min(first, start), max(last, end)
        return spans

    @cached_property
    def held_for(self) -> dict[LotKey, int]:
        """The time from each lot's first start until it ships, alone or in something else."""
        shop, held = self.shop, {}
        for lot, (start, end) in self.lot_spans.items():
            final = shop.ships_with.get(lot[0], lot[0])
            held[lot] = max(end, self.order_ends.get(final, 0), shop.order[final].due or 0) - start
        return held

    @cached_property
    def holding_cost(self) -> float:
        """In ticks, on the scale of tardiness."""
        return sum(self.shop.lot_holding(lot) * time for lot, time in self.held_for.items())

    @cached_property
    def order_starts(self) -> dict[str, int]:
        """When each of the shop's orders first starts."""
        latest_first = sorted(self.lot_spans.items(), key=lambda entry: -entry[1][0])
        return {lot[0]: start for lot, (start, _) in latest_first}
