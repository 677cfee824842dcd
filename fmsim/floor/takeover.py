"""Setting the floor as it stands when a plan begins, with the work that is running under way."""

from collections import Counter

from fmsim.floor.batches import Flow
from fmsim.floor.ground import Ground
from fmsim.floor.lots import Lot
from fmsim.floor.stations import Station
from scheduler.hours import Timetable, WorkingHours
from scheduler.model import Crew, LotKey, LotState, Order, Placement


class Takeover:
    """`running` has the stretches of work from before the plan that have yet to end.

    `busy_until` says when each machine is through with them.
    """

    def __init__(self, floor: Ground) -> None:
        self._floor, past = floor, floor.past
        self.running = [stretch for stretch in past.stretches if stretch.end > past.at]
        self.busy_until = {name: state.free for name, state in past.machines.items()}
        self._unfinished = {(f.key, f.end): f for f in past.operations if f.end > past.at}
        self._free = {lot: state.free for lot, state in past.lots.items()}
        self._done = Counter(f.key[:2] for f in past.operations if f.key in floor.shop.operations)
        self._occupy_machines()
        self._take_holds()
        for order in floor.shop.orders:
            self.admit(order)
        for fact in self.running:
            if lot := floor.lots.get(fact[:2]):
                lot.running += 1
        # An assembly waits for its parts' last operations, but not for their rework.
        for key, _ in self._unfinished.keys() & {(fact.key, fact.end) for fact in self.running}:
            if key[:2] not in floor.lots and key.order in floor.orders:
                floor.open_lots[key.order] += 1

    def _occupy_machines(self) -> None:
        floor, past = self._floor, self._floor.past
        # Booked work may overlap. The last to end on a machine is what holds it.
        for name, fact in {fact.machine: fact for fact in self.running}.items():
            if name in floor.machines and floor.machines[name].places == 1:
                hours = self._hours_of(fact, floor.hours.planned)
                floor.machines[name].working += hours.worked(past.at, fact.end)
        for fact in self.running:
            end, machine, lot = self._true_end(fact), floor.machines.get(fact.machine), fact[:2]
            if machine and machine.places > 1:
                machine.inherited += 1
                for spell in machine.hours.spells(floor.start, end):
                    machine.count_work(*spell)
                floor.at(end, self._vacate, machine)
            else:
                self.busy_until[fact.machine] = max(end, self.busy_until.get(fact.machine, end))
            done_at = past.done_at(floor.shop, fact._replace(end=end))
            self._free[lot] = max(done_at, self._free.get(lot, end))
            floor.at(end, self._end, fact)

    def _take_holds(self) -> None:
        floor = self._floor
        ends = {(fact[:2], fact.end): self._true_end(fact) for fact in self.running}
        for number, (resource, order, lot_number, until, share) in enumerate(floor.past.holds):
            pool, lot = floor.pools[resource], (order, lot_number)
            if pool.is_for_lots or until is None:
                pool.take(lot, lot, floor.start)
            else:
                pool.take(number, lot, floor.start, share)
                floor.at(ends.get((lot, until), until), floor.hand_back, pool, number)

    def admit(self, order: Order) -> None:
        """Put an order's unfinished lots on the floor, to be released in due time."""
        floor, shop = self._floor, self._floor.shop
        floor.orders[order.name], release = order, shop.release(order)
        for number in range(1, order.lot_count + 1):
            key: LotKey = order.name, number
            state = floor.past.lots.get(key)
            if not (left := shop.step_count(order, number) - self._done[key]):
                continue
            lot = floor.lots[key] = Lot(key, order, left, state.place if state else shop.entry)
            lot.left_machine = state.machine if state else None
            lot.expected = state.free if state else release
            floor.open_lots[order.name] += 1
            free = self._free.get(key, release)
            if state and state.batches:
                lot.flow = self._flow_under_way(state, free - state.free)
                free = lot.expected = max(lot.flow.leave[0], release)
            floor.at(free, floor.release, lot)

    def _flow_under_way(self, state: LotState, delay: int) -> Flow:
        assert state.batches is not None and state.place is not None
        size, leave = state.batches
        flow = Flow(state.place, size, len(leave), leave.__getitem__)
        flow.leave = [instant + delay * (instant > self._floor.start) for instant in leave]
        return flow

    def _hours_of(self, fact: Placement, hours: Timetable) -> WorkingHours:
        crew = self._floor.past.crews.get(fact.key)
        operation = self._floor.shop.operations.get(fact.key) if crew is None else None
        way = operation and operation.step.on(fact.machine)
        return hours.joint(fact.machine, (crew or (way.crew if way else Crew())).needs)

    def _true_end(self, fact: Placement) -> int:
        """Later than was expected, if a breakdown comes in between."""
        floor = self._floor
        if fact.machine in floor.machines:
            planned = self._hours_of(fact, floor.hours.planned)
            left = planned.worked(floor.start, fact.end)
            if planned.finish(floor.start, left) == fact.end:
                return self._hours_of(fact, floor.hours.true).finish(floor.start, left)
        return fact.end

    def _vacate(self, machine: Station) -> None:
        machine.inherited -= 1
        machine.wake()
        self._floor.on_idle()

    def _end(self, fact: Placement) -> None:
        floor, now = self._floor, int(self._floor.env.now)
        self.running.remove(fact)
        # Rework, or a stint that leaves pieces over, ends no operation.
        if whole := self._unfinished.pop((fact.key, fact.end), None):
            wait = floor.past.done_at(floor.shop, whole) - whole.end
            floor.record((whole.key, whole.machine, whole.start, now), now + wait)
            is_last = fact[:2] not in floor.lots and all(
                f[0][:2] != fact[:2] for f in self._unfinished
            )
            for hear in floor.hear_of_lot if is_last else ():
                hear(fact[:2], now + wait)
        if lot := floor.lots.get(fact[:2]):
            floor.end_step(lot)
            return
        if all(other[:2] != fact[:2] for other in self.running):
            floor.free_pallets(fact[:2])
        if whole:
            floor.close_lot(fact.order)
