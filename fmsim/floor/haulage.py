"""Under a foreman, vehicles follow their lists as machines do, and help out with overdue trips."""

from bisect import insort

from fmsim.floor import outlook
from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job
from fmsim.floor.rules.transport import Vehicle
from scheduler.hours import FOREVER
from scheduler.model import Schedule


class Haulage:
    """A pick-up is overdue when it is later than the plan's mean trip is long."""

    def __init__(
        self, floor: Floor, plan: Schedule, jobs: list[Job], alarm: outlook.Alarm, patience: int
    ) -> None:
        self._floor, self._alarm = floor, alarm
        starts = {trip.key: trip.start for trip in plan.trips}
        self._planned = {job: starts[job.key] for job in jobs if job.vehicle}
        driving = sum(trip.end - trip.start for trip in plan.trips)
        # Where trips take no time, a tick of patience would have it look again every tick.
        self._patience = 1 + (driving // max(1, len(plan.trips)) or patience)
        # The jobs whose lots wait for a vehicle, by their planned trips. Others drop out later.
        self._calls: list[Job] = []
        for job in jobs:
            if floor.lots[job.lot].calls_for is job:
                self.has_called(job)

    def can_fetch_from(self, machine: str) -> bool:
        """The transport table need not lead to a machine that no plan would fetch a lot from."""
        floor, shop = self._floor, self._floor.shop
        places = (*shop.machine, *(vehicle.place for vehicle in floor.vehicles.values()))
        return all(shop.transport_time(place, machine) is not None for place in places)

    def has_rerouted(self, job: Job) -> None:
        """The job needs another trip, and the next of its lot begins elsewhere or is not needed."""
        job.origin, job.vehicle = self._floor.lots[job.lot].place, 0
        if (following := job.following) and following.vehicle:
            vehicle = self._floor.vehicles[following.vehicle]
            if vehicle.queue[0] is following:
                vehicle.change_course()
            if following.machine == job.machine:
                vehicle.queue.remove(following)
                following.vehicle = 0

    def has_called(self, job: Job) -> None:
        floor, now = self._floor, int(self._floor.env.now)
        if not job.vehicle:
            # A trip that the plan did not foresee is overdue at once, so any vehicle may take it.
            vehicle = min(floor.vehicles.values(), key=lambda v: (v.committed, len(v.queue)))
            job.vehicle, self._planned[job] = vehicle.number, now - self._patience
            vehicle.queue.insert(1, job)
        if job not in self._calls:
            insort(self._calls, job, key=self._planned.__getitem__)
        self._alarm(now, self._review_all, self)
        self._alarm(max(now, self._planned[job] + self._patience), self._review_all, self)

    def _review_all(self, _: object) -> None:
        for vehicle in self._floor.vehicles.values():
            if not vehicle.is_engaged:
                head = vehicle.queue[0] if vehicle.queue else None
                self.choose_trip(vehicle)
                if vehicle.queue and vehicle.queue[0] is not head:
                    vehicle.change_course()

    def choose_trip(self, vehicle: Vehicle) -> None:
        """Put the trip that a free vehicle should turn to at the head of its queue."""
        floor, queue, now = self._floor, vehicle.queue, int(self._floor.env.now)
        self._calls = [job for job in self._calls if floor.lots[job.lot].calls_for is job]
        if not self._calls or (queue and queue[0] in self._calls):
            return
        until = FOREVER
        if queue:
            estimate = outlook.lot_ready(floor, queue[0], now)
            until = estimate.awaited_until(now, self._planned[queue[0]], self._patience) or FOREVER
        for job in self._calls:
            owner = floor.vehicles[job.vehicle]
            is_overdue = now >= self._planned[job] + self._patience
            is_left = is_overdue and (owner.committed or owner.queue[0] is not job)
            if (owner is vehicle and until == FOREVER) or (
                is_left and now + self._driving(vehicle, job) <= until
            ):
                owner.queue.remove(job)
                queue.appendleft(job)
                job.vehicle = vehicle.number
                return
        if until < FOREVER:
            self._alarm(until, self._review_all, self)

    def _driving(self, vehicle: Vehicle, job: Job) -> int:
        time, origin = self._floor.transport_time, job.origin or vehicle.place
        return time(vehicle.place, origin) + time(origin, job.machine)
