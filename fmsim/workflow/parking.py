"""How the lots of an outside schedule pass through the buffers, which its times need not state."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

from scheduler.hours import Spell, Timetable
from scheduler.model import OperationKey, Passage, Placement, Progress, Schedule, Sequences, Trip

# When each lot leaves its machine, by the operation that it leaves for.
Leaving = dict[OperationKey, int]


class Parking:
    """For a schedule of timed operations, which builds on the `past`."""

    def __init__(self, schedule: Schedule, past: Progress) -> None:
        self._schedule, self._shop, self._past = schedule, schedule.shop, past
        self._on: dict[str, list[Placement]] = defaultdict(list)
        for p in schedule.operations:
            self._on[p.machine].append(p)
        # What each operation follows on its machine.
        self._ahead = {then.key: p for own in self._on.values() for p, then in pairwise(own)}

    def added_to(
        self, sequences: Sequences, trips: list[Trip], stated: Mapping[OperationKey, int]
    ) -> Sequences:
        """The sequences, with passages. To save room, each lot leaves its machine as late as it
        can, unless it is `stated` when it leaves after an operation.
        """
        leaving = self._latest_leaving(trips)
        for key, latest in leaving.items():
            before = self._schedule.step_before[key]
            if before.key in stated:
                leaving[key] = min(latest, max(before.end, stated[before.key]))
        while True:
            passages, moving_up, sooner = self._parked(leaving)
            if not sooner:
                return replace(sequences, passages=passages, moving_up=frozenset(moving_up))
            leaving |= sooner

    def with_room(self, needed: list[Trip]) -> list[Trip]:
        """The trips' windows, none of which opens before there could be room for its lot."""
        opens = {}
        for machine, lots in self._coming(self._latest_leaving([])).items():
            full = self._full(machine, lots)
            for leaves, p in lots:
                if count := bisect_left(full, (leaves,)):
                    opens[p.key] = min(leaves, full[count - 1][1])
        return [trip._replace(start=max(trip.start, opens.get(trip.key, 0))) for trip in needed]

    def _full(self, machine: str, lots: list[tuple[int, Placement]]) -> list[Spell]:
        """When a machine and its buffer have no room for one more lot."""
        changes: Counter[int] = Counter()
        stays = [(leaves, p.start) for leaves, p in lots]
        for since, until in (*stays, *(p[4:] for p in self._on[machine])):
            changes[since] += 1
            changes[until] -= 1
        edges = sorted(changes)
        counts = zip(pairwise(edges), accumulate(changes[edge] for edge in edges), strict=False)
        return [spell for spell, count in counts if count > self._shop.buffers[machine]]

    def _latest_leaving(self, trips: list[Trip]) -> Leaving:
        """A lot that is in the buffer left before the plan."""
        schedule, shop, past = self._schedule, self._shop, self._past
        picked_up, leaving = {trip.key: trip.start for trip in trips}, {}
        for key, before in schedule.step_before.items():
            p, way, is_past = (
                schedule.placement[key],
                schedule.way(before),
                schedule.is_past(before),
            )
            if not shop.needs_room(shop.operations[key], p.machine):
                continue
            state = past.lot_state(shop, key[:2])
            if is_past and state.in_buffer:
                leaving[key] = past.at - 1
            elif state.on_machine if is_past else way and shop.keeps_lot(way):
                must_go = p.start - (shop.transport_time(before.machine, p.machine) or 0)
                in_the_way = self._needed_again.get(before.key, must_go)
                leaving[key] = max(
                    before.end, past.at, min(picked_up.get(key, must_go), in_the_way)
                )
        return leaving

    def _coming(self, leaving: Leaving) -> dict[str, list[tuple[int, Placement]]]:
        """Each machine's lots as they leave for it. Of those from the past, the last come first."""
        coming: dict[str, list[tuple[int, Placement]]] = defaultdict(list)
        lots = ((leaves, self._schedule.placement[key]) for key, leaves in leaving.items())
        for leaves, p in sorted(lots, key=lambda lot: (lot[0], self._turn(*lot))):
            coming[p.machine].append((leaves, p))
        return coming

    def _turn(self, leaves: int, p: Placement) -> int:
        """The past may have left more lots than places. The last to start have those."""
        return -p.start if leaves < self._past.at else p.start

    def _parked(
        self, leaving: Leaving
    ) -> tuple[dict[OperationKey, Passage], set[OperationKey], Leaving]:
        """The passages, the lots that move up, and those that could leave sooner to make way."""
        at, next_step = self._past.at, {self._schedule.step_before[k].key: k for k in leaving}
        passages, moving_up, sooner = {}, set(), {}
        for machine, lots in self._coming(leaving).items():
            holders: list[Placement | None] = [None] * min(self._shop.buffers[machine], len(lots))
            for leaves, p in lots:
                # The lot that is to start next, and what is on the machine before that.
                first = min(
                    [p, *(h for h in holders if h and h.start > leaves)], key=lambda q: q[4:]
                )
                ahead = self._ahead.get(first.key)
                goes_for = next_step.get(ahead.key) if ahead else None
                emptied = leaving[goes_for] if goes_for else ahead.end if ahead else leaves
                is_empty = at <= leaves >= emptied
                if first is p and is_empty:
                    passages[p.key] = Passage(leaves, 0)
                    continue
                place = next((n for n, h in enumerate(holders) if not h or h.start <= leaves), None)
                if place is None and is_empty and first is not p:
                    place = holders.index(first)
                    moving_up.add(first.key)
                if place is not None:
                    holders[place] = p
                elif ahead and goes_for and max(at, ahead.end) <= leaves < emptied:
                    sooner[goes_for] = leaves
                if place is not None or leaves >= at:
                    passages[p.key] = Passage(max(leaves, at), 0 if place is None else place + 1)
        return passages, moving_up, sooner

    @cached_property
    def _needed_again(self) -> dict[OperationKey, int]:
        """When each operation's machine has to begin changing over for its next."""
        schedule, shop, hours = self._schedule, self._shop, Timetable(self._shop)
        last = {fact.machine: fact.key for fact in self._past.stretches}
        families = {name: self._past.state_of(shop, name).family for name in shop.machine}
        needed = {}
        for p in schedule.planned:
            if way := schedule.way(p):
                change = schedule.changeover_time(p, families[p.machine])
                begins = (
                    hours.of_changeover(way).latest_start(p.start, change) if change else p.start
                )
                if p.machine in last:
                    needed[last[p.machine]] = begins
                last[p.machine] = p.key
                families[p.machine] = shop.operations[p.key].part.family(way)
        return needed
