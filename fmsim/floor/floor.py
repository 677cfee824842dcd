"""The floor of one run: setting it up, giving it a plan, and running it to the end."""

from collections import deque
from dataclasses import replace

from fmsim.floor.chance import Chance
from fmsim.floor.deadlock import deadlock
from fmsim.floor.ground import Ground, Hours
from fmsim.floor.jobs import Programme, programme
from fmsim.floor.machines import Machine
from fmsim.floor.results import Run, VehicleTimes
from fmsim.floor.rules.rule import FloorRule, Rules
from fmsim.floor.rules.transport import Vehicle
from fmsim.floor.takeover import Takeover
from scheduler.hours import Timetable
from scheduler.model import Downtime, Order, Progress, Receipt, Sequences, Shop
from scheduler.model.rules import modules_in

_RULES = modules_in("fmsim.floor.rules", enforces=True)


def hours_of(shop: Shop, breakdowns: tuple[Downtime, ...] = ()) -> Hours:
    """The working hours of a run that will meet these breakdowns."""

    def under(downtime: tuple[Downtime, ...]) -> Timetable:
        return Timetable(shop if downtime == shop.downtime else replace(shop, downtime=downtime))

    planned = under(shop.downtime)
    return Hours(under(()), planned, under(shop.downtime + breakdowns) if breakdowns else planned)


def execute(
    shop: Shop, sequences: Sequences, progress: Progress | None = None, log: bool = False
) -> Run:
    """Run the sequences with nothing left to chance."""
    floor = Floor(shop, progress, hours_of(shop), Chance(shop), log)
    floor.adopt(programme(shop, sequences, progress), progress)
    return floor.run()


class Floor(Ground):
    """A policy steers it through `adopt`, a `foreman`, and the `on_…` hooks."""

    __slots__ = ("_in_force", "_takeover", "rules")

    machines: dict[str, Machine]
    vehicles: dict[int, Vehicle]

    def __init__(
        self, shop: Shop, progress: Progress | None, hours: Hours, chance: Chance, log: bool
    ) -> None:
        past = progress or Progress(shop.clock.start)
        super().__init__(shop, past, hours, chance, log)
        self.rules, self._in_force = Rules(), dict[str, FloorRule]()
        # An absence that is still to come can give the true shop a rule that the plan's has not.
        self._enforce(shop.rules | hours.true.shop.rules)
        self.machines = {name: Machine(self, name, self.rules) for name in shop.machine}
        self.vehicles = {
            n: Vehicle(self, n, past.vehicles[n].place if n in past.vehicles else shop.station)
            for n in range(1, shop.vehicles + 1)
        }
        self._takeover = Takeover(self)
        for name, machine in self.machines.items():
            state = past.state_of(shop, name)
            machine.family = state.family
            machine.magazine.fill(state.tools)
            machine.begin(machine.life(self._takeover.busy_until.get(name, past.at)))
        for hear in self.hear_of_takeover:
            hear()
        for n, vehicle in self.vehicles.items():
            vehicle.begin(vehicle.life(past.vehicles[n].free if n in past.vehicles else past.at))

    def _enforce(self, names: frozenset[str]) -> None:
        """Add these to the rules in force."""
        new = (name for name in _RULES if name in names and name not in self._in_force)
        self._in_force |= {name: _RULES[name].OnFloor(self) for name in new}
        self.rules.enforce(self._in_force[name] for name in _RULES if name in self._in_force)

    def admit(self, order: Order) -> None:
        """Put a new order's lots on the floor, to be released in due time."""
        self._takeover.admit(order)
        self.expect(order)

    def expect(self, news: Order | Receipt) -> None:
        """Tell the stores of something that will come in."""
        for hear in self.hear_of_news:
            hear(news)

    def cancel(self, name: str) -> bool:
        """What runs is finished, and the rest of the order is dropped. False if none is left."""
        keys = ((name, number) for number in range(1, self.orders[name].lot_count + 1))
        lots = [self.lots[key] for key in keys if key in self.lots and self.lots[key].left]
        running = {work.job.lot for machine in self.machines.values() for work in machine.running}
        running.update(fact.key[:2] for fact in self._takeover.running)
        for lot in lots:
            lot.left, lot.job, lot.arrived_for, lot.calls_for = 0, None, None, None
            if lot.key not in running:
                self.free_pallets(lot.key)
        if lots:
            del self.orders[name]
            for hear in self.hear_of_order:
                hear(name)
        return bool(lots)

    def learn_of_downtime(self, shop: Shop) -> None:
        """A revision knows of the breakdowns so far, and so does everyone on the floor."""
        if shop.downtime != self.shop.downtime:
            self.hours = self.hours._replace(planned=Timetable(shop))

    def adopt(self, jobs: Programme, progress: Progress | None) -> None:
        """Go on under new sequences. Work in a machine or on a vehicle is not disturbed."""
        state = progress or Progress(self.start)
        if state.pinned:
            self._enforce(frozenset({"pins"}))
        self._find_rests(jobs)
        for name, pool in self.pools.items():
            pool.queue = deque(jobs.resources.get(name, ()))
        for name, machine in self.machines.items():
            stands = state.machines.get(name)
            machine.assign(jobs.machines.get(name, ()), stands.head_start if stands else None)
        for number, vehicle in self.vehicles.items():
            drives = state.vehicles.get(number)
            vehicle.assign(jobs.vehicles.get(number, ()), drives.head_start if drives else None)
        self.claims, self.firsts = jobs.claims, jobs.lots
        for adopt in self.rules.adopt:
            adopt()
        for key, job in jobs.lots.items():
            lot, head = self.lots[key], state.lots[key].head_start if key in state.lots else None
            left_at = head.since if head and head.target == job.machine else None
            has_arrived = lot.arrived_for is not None and lot.arrived_for.machine == job.machine
            has_arrived &= job.launch <= self.env.now
            lot.job, lot.arrived_for, lot.calls_for = job, job if has_arrived else None, None
            if lot.is_busy:
                lot.left_at = left_at
            elif not has_arrived:
                self.send_on(lot, left_at)

    def _find_rests(self, jobs: Programme) -> None:
        """New lists have a job for the rest of work that is handed over. Here it just runs on."""
        self.rests = {}
        for machine in self.machines.values():
            for job in (work.jobs[0] for work in machine.works if work.relief):
                if (rest := jobs.lots.get(job.lot)) and rest.key == job.key:
                    self.rests[job] = rest
                    jobs.machines[rest.machine].remove(rest)
                    del jobs.lots[job.lot]
                    self.lots[job.lot].job = None
                    jobs.lots.update({job.lot: rest.following} if rest.following else {})

    def finish(self) -> tuple[int, dict[str, int]]:
        """Run to the end. Returns when that was, and when each order was done."""
        self.env.run()
        if any(lot.left for lot in self.lots.values()):
            raise deadlock(self, self.shop.clock.when(int(self.env.now)))
        return max([self.shop.clock.start, *self.order_ends.values()]), self.order_ends

    def run(self) -> Run:
        """Run to the end, and give all that happened."""
        end, _ = self.finish()
        until = max(end, self.start)
        return Run(
            start=self.start,
            end=end,
            records=self.records,
            trips=self.trips,
            orders=self.orders,
            order_ends={name: self.order_ends[name] for name in self.orders},
            waiting=self.waiting,
            machines={
                name: machine.times(self.hours.shifts[name], self.start, until)
                for name, machine in self.machines.items()
            },
            vehicles={n: VehicleTimes(v.loaded, v.empty) for n, v in self.vehicles.items()},
            resource_use={
                name: pool.share_in_use(self.start, until) for name, pool in self.pools.items()
            },
            events=self.events or [],
            crews=self.crews,
            mannings={key: tuple(own) for key, own in self.mannings.items()},
            passages=self.passages,
            overlong_waits=self.overlong_waits,
        )
