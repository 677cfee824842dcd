"""A schedule: the sequences that were chosen, the times they give, and the past it builds on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from scheduler.model.magazines import ToolChange, tool_changes
from scheduler.model.orders import LotKey, Operation, OperationKey
from scheduler.model.progress import Progress
from scheduler.model.routings import Alternative, Crew
from scheduler.model.sequences import Manning, Placement, Sequences, Trip
from scheduler.model.shop import Shop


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

    def is_past(self, p: Placement) -> bool:
        """Whether it is a fact, or a stint of work that stopped part-way, and so is not planned."""
        started = self.progress.started if self.progress else ()
        return p.key in started or p != self.placement.get(p.key)

    @cached_property
    def _blocked(self) -> dict[tuple[OperationKey, int], int]:
        """By key and end, since a stint that stopped part-way has the key of its rest."""
        passages, at = self.sequences.passages, self.progress.at if self.progress else 0
        known = ((self.step_before.get(key), leaves) for key, (leaves, _) in passages.items())
        return {(p.key, p.end): leaves for p, leaves in known if p and leaves > max(p.end, at)}

    @cached_property
    def blocked_until(self) -> dict[OperationKey, int]:
        """When each lot that finds no room after an operation frees its machine."""
        return {key: leaves for (key, _), leaves in self._blocked.items()}

    def leaves(self, p: Placement) -> int:
        """When an operation's lot frees its machine."""
        return self._blocked.get((p.key, p.end), p.end) if self.sequences.passages else p.end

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
            if self.is_past(before):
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
