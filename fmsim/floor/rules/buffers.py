"""Buffers: a finished lot stays on its machine until there is room for it at the next.

It keeps to the way that the plan has for it: a place in the buffer, in its turn, or straight onto
the machine. Once it is overdue under a foreman, or with no plan, it takes any room there is. Lots
that wait for each other in a ring trade places, so the floor cannot lock up.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fmsim.floor.actors import Life
from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work
from scheduler.hours import FOREVER
from scheduler.model import Passage


class _Way(NamedTuple):
    """To a machine, and there into a place of its buffer or, with 0, onto the machine itself.

    That place's `holder` then moves on to the machine.
    """

    machine: str
    place: int = 0
    holder: Lot | None = None


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        # Per machine: the finished lot that is on it, the lots in its buffer's places, and the lot
        # that has come for the machine itself.
        self._on: dict[str, Lot] = {}
        self._places: dict[str, dict[int, Lot]] = defaultdict(dict)
        self._claims: dict[str, Lot] = {}
        self._empty: set[str] = set()
        self._since: dict[Lot, int] = {}
        # How each lot has left its last machine, until it starts on the next.
        self._passages: dict[Lot, Passage] = {}
        self._is_reviewing = self._has_news = False
        floor.has_to_stay = self._has_to_stay
        floor.hear_of_order.append(lambda _: self._review())
        floor.hear_of_takeover.append(self._take_over)

    def _take_over(self) -> None:
        for key, state in self.floor.past.lots.items():
            if state.on_machine and state.place and (lot := self.floor.lots.get(key)):
                self._on[state.place], lot.stands_on = lot, state.place

    def adopt(self) -> None:
        """The lots that wait have the places that the new lists give them.

        One that has come for an empty machine keeps it, if it still heads that machine's list.
        """
        self._places.clear()
        for name, lot in list(self._claims.items()):
            queue = self.floor.machines[name].queue
            if (
                not queue
                or queue[0].lot != lot.key
                or (queue[0].passage and queue[0].passage.place)
            ):
                del self._claims[name]
        for machine in self.floor.machines.values():
            for job in (job for job in machine.queue if job.passage and job.passage.place):
                lot = self.floor.lots[job.lot]
                if job is self.floor.firsts.get(job.lot) and not (lot.stands_on or lot.worked_at):
                    assert job.passage is not None
                    self._places[machine.name][job.passage.place] = lot
        self.floor.at(int(self.floor.env.now), self._review)

    def clear(self, machine: Station) -> Life:
        while machine.name in self._on:
            yield machine.sleep()
        self._empty.add(machine.name)
        self._review()

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        claim = self._claims.get(machine.name)
        return FOREVER if claim and claim.key != load[0].lot and claim.left else now

    def start(self, machine: Station, work: Work) -> None:
        self._empty.discard(machine.name)
        for job in work.jobs:
            lot = self.floor.lots[job.lot]
            if lot.stands_on:
                self._leave(lot, None, job)
            self._give_up_room(lot)
            passage = self._passages.pop(lot, None)
            if passage and self.floor.shop.needs_room(job.operation, job.machine):
                self.floor.passages[job.key] = passage
        self._review()

    def end(self, machine: Station, work: Work, job: Job) -> int:
        lot = self.floor.lots[job.lot]
        if lot.left and self.floor.shop.keeps_lot(job.alternative):
            self._on[machine.name], lot.stands_on = lot, machine.name
        return 0

    def _give_up_room(self, lot: Lot) -> None:
        for places in self._places.values():
            for place in [place for place, holder in places.items() if holder is lot]:
                del places[place]
        for name in [name for name, claim in self._claims.items() if claim is lot]:
            del self._claims[name]

    def _has_to_stay(self, lot: Lot) -> bool:
        """For a lot that is through with its step. With no way to go, it is there all the same."""
        self._since.setdefault(lot, int(self.floor.env.now))
        # One that has no job yet may be given one at this very instant.
        if (lot.job or not lot.left) and (way := next(self._open_ways(lot), None)) is not None:
            self._leave(lot, way, lot.job)
        self.floor.at(int(self.floor.env.now), self._review)
        is_a_journey = self.floor.shop.transport and lot.job and lot.job.machine != lot.stands_on
        return bool(lot.stands_on and is_a_journey)

    def _passage(self, lot: Lot) -> Passage | None:
        """The plan's, as long as it holds."""
        passage, foreman = lot.job.passage if lot.job else None, self.floor.foreman
        if passage and foreman:
            if (overdue := foreman.overdue_from(passage.leaves)) <= self.floor.env.now:
                return None
            self.floor.alarm(overdue, self._review)
        return passage

    def _wanted(self, lot: Lot) -> list[str] | None:
        """The machines at which it needs room. None if it can go at once."""
        shop = self.floor.shop
        jobs = [lot.job] if lot.job else self.floor.offers_for(lot)
        if not lot.left or not all(shop.needs_room(job.operation, job.machine) for job in jobs):
            return None
        names = dict.fromkeys(job.machine for job in jobs)
        return sorted(names, key=lambda name: len(self._places[name]))

    def _open_ways(self, lot: Lot) -> Iterator[_Way]:
        if (wanted := self._wanted(lot)) is None:
            yield _Way("")
        passage = self._passage(lot)
        for name in wanted or ():
            places, queue = self._places[name], self.floor.machines[name].queue
            is_next = bool(queue) and queue[0] is lot.job
            is_empty = name in self._empty and name not in self._claims
            if passage and passage.place:
                holder = places.get(passage.place)
                moves_up = holder and is_empty and holder.job is queue[0] and queue[0].moves_up
                if (moves_up or not holder) and self._has_turn(lot, name, passage.place):
                    yield _Way(name, passage.place, holder)
                continue
            if name == lot.stands_on and is_next and name not in self._claims:
                yield _Way(name)
            may_go = not passage or (is_next and self._is_time_for(passage))
            if lot.job and is_empty and name != lot.stands_on and may_go:
                yield _Way(name)
            if not passage and len(places) < self.floor.shop.buffers[name]:
                yield _Way(name, next(n for n in range(1, len(places) + 2) if n not in places))

    def _is_time_for(self, passage: Passage) -> bool:
        """With no way to travel, a plan may keep a lot where it is until its next step starts."""
        if self.floor.shop.transport or passage.leaves <= self.floor.env.now:
            return True
        self.floor.alarm(passage.leaves, self._review)
        return False

    def _has_turn(self, lot: Lot, machine: str, place: int) -> bool:
        """Whether no job before it on the machine's list has yet to wait in that place."""
        holder = self._places[machine].get(place)
        for job in self.floor.machines[machine].queue:
            if job.passage and job.passage.place == place and not (holder and holder.job is job):
                return job is lot.job
        return False

    def _leave(self, lot: Lot, way: _Way | None, job: Job | None) -> None:
        """With no `way`, it is already starting its `job`."""
        floor, now, name = self.floor, int(self.floor.env.now), lot.stands_on
        assert name is not None
        machine, since = floor.machines[name], self._since.pop(lot, now)
        del self._on[name]
        lot.stands_on = None
        if way and way.holder:
            self._give_up_room(way.holder)
            self._claims[way.machine] = way.holder
        if way and way.place:
            self._places[way.machine][way.place] = lot
        elif way and way.machine:
            self._claims[way.machine] = lot
            if floor.foreman:
                # The job that heads that machine's list may now have to give way.
                floor.foreman.look_round()
        self._passages[lot] = Passage(now, way.place if way else 0)
        if way and lot.left and not job:
            floor.on_leaving(lot, way.machine)
        if since < now:
            machine.blocked += machine.hours.worked(since, now)
            floor.log(
                "unblocked", name, job.key if job else None, f"since {floor.shop.clock.when(since)}"
            )
        machine.wake()
        self._has_news = True

    def _review(self) -> None:
        """Let go every lot that can. That may make room for others."""
        self._has_news = True
        if self._is_reviewing:
            return
        self._is_reviewing = True
        while self._has_news:
            self._has_news = False
            waiting = (
                *self._claims.values(),
                *(x for p in self._places.values() for x in p.values()),
            )
            for lot in (lot for lot in waiting if not lot.left):
                self._give_up_room(lot)
            for lot in [lot for lot in self._on.values() if self._is_through(lot)]:
                if lot.stands_on:
                    way = next(self._open_ways(lot), None)
                    self._send({lot: way} if way else self._ring(lot))
        self._is_reviewing = False

    def _is_through(self, lot: Lot) -> bool:
        return lot in self._since

    def _send(self, ways: dict[Lot, _Way]) -> None:
        for lot, way in ways.items():
            if not (lot.job or way.place or not way.machine):
                self.floor.on_ring(lot, way.machine)
        travelling = [lot for lot in ways if lot.job and lot.arrived_for is not lot.job]
        for lot, way in ways.items():
            if lot.stands_on:
                self._leave(lot, way, lot.job)
        for lot in (lot for lot in travelling if lot.left):
            self.floor.send_on(lot)

    def _ring(self, first: Lot) -> dict[Lot, _Way]:
        """The lots that wait for each other's machines, if the first is one of them."""
        ring: dict[Lot, _Way] = {}
        lot: Lot | None = first
        while lot and self._is_through(lot) and lot not in ring:
            if (way := self._way_in_a_ring(lot)) is None:
                return {}
            ring[lot], lot = way, self._on.get(way.machine)
        return ring if lot is first else {}

    def _way_in_a_ring(self, lot: Lot) -> _Way | None:
        """Where it could go if that machine's lot left at the same instant."""
        wanted, passage = self._wanted(lot), self._passage(lot)
        if not wanted or not all(name in self._on for name in wanted):
            return None
        name = wanted[0]
        places, queue = self._places[name], self.floor.machines[name].queue
        head = queue[0] if queue else None
        if passage and not passage.place:
            return _Way(name) if head is lot.job else None
        for place, holder in places.items():
            is_open = not passage or (passage.place == place and self._has_turn(lot, name, place))
            if head and holder.job is head and is_open:
                return _Way(name, place, holder)
        return None if passage else _Way(name)
