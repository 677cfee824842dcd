"""Transport: a vehicle drives empty to its next pick-up, waits for the lot, and carries it.

A machine only ever waits for its lot, so the rule has no say in a machine's life.
"""

from simpy import Interrupt, Timeout

from fmsim.floor.actors import Actor, Life
from fmsim.floor.ground import Ground
from fmsim.floor.rules.rule import FloorRule
from scheduler.model import HeadStart, Trip

OnFloor = FloorRule


class Vehicle(Actor):
    def __init__(self, floor: Ground, number: int, place: str) -> None:
        super().__init__(floor.env)
        self.floor, self.number = floor, number
        # Where it last dropped a lot, or will.
        self.place = place
        self.loaded = self.empty = 0

    def life(self, busy_until: int) -> Life:
        env, floor = self.env, self.floor
        self.loaded += busy_until - floor.start
        yield Timeout(env, busy_until - floor.start)
        while True:
            self.disengage()
            if floor.foreman:
                floor.foreman.choose_trip(self)
            try:
                while not self.queue:
                    yield self.sleep()
                job = self.queue[0]
                origin, lot = job.origin or self.place, floor.lots[job.lot]
                yield from self._drive_empty(origin)
                while lot.calls_for is not job:
                    yield self.sleep()
            except Interrupt:
                continue
            self.committed, self.place, self.head_start = True, self.queue.popleft().machine, None
            now, time = int(env.now), floor.transport_time(origin, job.machine)
            floor.trips.append(Trip(self.number, *job.key, origin, job.machine, now, now + time))
            floor.log("pick up", origin, job.key, f"vehicle {self.number}")
            lot.calls_for, lot.is_busy, lot.expected = None, True, now + time
            self.preparing = self.abandoned = None
            yield Timeout(env, time)
            self.loaded += time
            floor.log("drop", job.machine, job.key, f"vehicle {self.number}")
            lot.place, lot.is_busy = job.machine, False
            floor.send_on(lot)

    def _drive_empty(self, origin: str) -> Life:
        began = int(self.env.now)
        since, time = self.began_towards(origin), self.floor.transport_time(self.place, origin)
        if self.abandoned:
            time = max(time, self.floor.shop.transport_time(self.abandoned, origin) or 0)
        self.preparing = HeadStart(origin, since) if time else None
        arrives = since + time
        if arrives > began:
            self.floor.log("drive empty", origin, None, f"vehicle {self.number}")
            try:
                yield Timeout(self.env, arrives - began)
            except Interrupt:
                self.empty += int(self.env.now) - began
                raise
            self.empty += arrives - began
