"""A schedule as the rules look at it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from scheduler.hours import Timetable
from scheduler.model import (
    Alternative,
    Batches,
    LotKey,
    LotState,
    MachineState,
    OperationKey,
    Placement,
    Progress,
    Schedule,
)


class Violation(NamedTuple):
    rule: str
    message: str


class Leg(NamedTuple):
    """A planned operation, with what its lot did just `before`, and the `state` that this left."""

    before: Placement | None
    state: LotState
    placement: Placement
    # False if it starts before a step that it must follow is far enough on.
    follows_routing: bool

    @property
    def is_in_order(self) -> bool:
        """Whether the lot is through with all before it, so that only waits and trips are left."""
        return self.follows_routing and not (self.before and self.placement.start < self.before.end)


class Turn(NamedTuple):
    """A planned operation on a machine that holds one load, and the work that came `before`."""

    before: Placement | None
    state: MachineState
    placement: Placement


# When a unit of a resource is taken and handed back, and by whom, and what share of it.
Use = tuple[int, int, str, float]


class Case:
    """`loads` gives each machine's planned work in turn. Only an oven's loads hold several."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.shop = schedule, schedule.shop
        self.progress = schedule.progress or Progress(self.shop.clock.start)
        self.when, self.span = self.shop.clock.when, self.shop.clock.span
        self.hours = Timetable(self.shop)
        started, known = self.progress.started, self.shop.operations
        self.planned = sorted(
            (
                p
                for key, p in schedule.placement.items()
                if key in known and key not in started and p.machine in self.shop.machine
            ),
            key=lambda p: (p.start, p.end),
        )
        self.lots: dict[LotKey, list[Placement]] = defaultdict(list)
        self.loads: dict[str, list[list[Placement]]] = defaultdict(list)
        for p in self.planned:
            self.lots[p.order, p.lot].append(p)
            loads = self.loads[p.machine]
            is_mate = p.machine in self.shop.ovens and loads and loads[-1][0][4:] == p[4:]
            if is_mate and (p.end > p.start or p.key in schedule.sequences.shared):
                loads[-1].append(p)
            else:
                loads.append([p])
        self._firsts = {loads[0][0].key for loads in self.loads.values()}

    def work(self, p: Placement, way: Alternative) -> int:
        return self.schedule.work[p.key].work(way, p.key in self._firsts)

    def setup(self, p: Placement, way: Alternative) -> int:
        return self.work(p, way) - self.schedule.work[p.key].run(way)

    def family(self, p: Placement) -> str | None:
        way = self.schedule.way(p)
        return self.shop.operations[p.key].part.family(way) if way else None

    @cached_property
    def legs(self) -> list[Leg]:
        """Every planned operation, lot by lot."""
        last_fact, legs = {fact[:2]: fact for fact in self.progress.stretches}, []
        for lot, placements in self.lots.items():
            before, state = last_fact.get(lot), self.progress.lot_state(self.shop, lot)
            for p in placements:
                if before and (leaves := self.schedule.leaves(before)) > max(
                    before.end, state.free
                ):
                    state = state._replace(free=leaves, head_start=None)
                legs.append(Leg(before, state, p, not any(self.overtaken(p))))
                before, done = p, self.schedule.done_at(p)
                state = LotState(done, p.machine, p.machine, None, self._batches(p))
        return legs

    @cached_property
    def turns(self) -> list[Turn]:
        """The first operation of every load, machine by machine."""
        last_fact, turns = {fact.machine: fact for fact in self.progress.stretches}, []
        for name in (name for name in self.loads if self.shop.machine[name].capacity == 1):
            before, state = last_fact.get(name), self.progress.state_of(self.shop, name)
            for p, *_ in self.loads[name]:
                if before and (leaves := self.schedule.leaves(before)) > max(
                    before.end, state.free
                ):
                    state = state._replace(free=leaves, head_start=None)
                turns.append(Turn(before, state, p))
                if before is None or p.end >= before.end:
                    before, state = p, MachineState(p.end, self.family(p))
        return turns

    def overtaken(self, p: Placement) -> Iterator[Placement]:
        """The steps that an operation must follow, and does not."""
        for step in self.shop.operations[p.key].part.predecessors[p.step]:
            first = self.schedule.placement.get(OperationKey(p.order, p.lot, step))
            is_early = first and p.start < first.end
            if (
                first
                and is_early
                and not (first.start <= p.start and self.schedule.hands_on(first))
            ):
                yield first

    def rested(self, p: Placement) -> int:
        """When a lot may go on after a step. One that stopped part-way has no wait."""
        schedule = self.schedule
        return self.progress.done_at(self.shop, p) if schedule.is_past(p) else schedule.done_at(p)

    def _batches(self, p: Placement) -> Batches | None:
        """The rest of a stopped operation goes on in one piece."""
        way, pieces = self.schedule.way(p), self.schedule.work[p.key].pieces
        if not (way and way.transfer and pieces > way.transfer) or p.key in self.progress.rests:
            return None
        setup, counts = self.setup(p, way), range(way.transfer, math.ceil(pieces), way.transfer)
        made = (self.hours.after(way, p.start, setup, setup + way.run(count)) for count in counts)
        leave = tuple(min(p.end, end) + way.wait for end in (*made, p.end))
        return Batches(self.schedule.work[p.key].step.good_batch(way), leave)

    def overuse(self, resource: str, uses: list[Use]) -> Iterator[Violation]:
        """Each use for which no unit is free, beside those that are held when the plan begins."""
        at, count = self.progress.at, self.shop.resource[resource].count
        for _, order, lot, until, share in (
            h for h in self.progress.holds if h.resource == resource
        ):
            ends = [p.end for p in self.lots.get((order, lot), ())] if until is None else [until]
            uses = [*uses, (at - 1, max([at, *ends]), f"order {order} lot {lot}", share)]
        held: list[tuple[int, str, float]] = []
        for start, end, who, share in sorted(uses):
            held = [use for use in held if use[0] > start]
            if share + sum(use[2] for use in held) > count + 1e-9 and start >= at:
                message = (
                    f"{who} needs a {resource} at {self.when(start)}, but all {count} are held"
                )
                yield Violation("resource", f"{message} by {', '.join(h for _, h, _ in held[:5])}")
            held.append((end, who, share))
