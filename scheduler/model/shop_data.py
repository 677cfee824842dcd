"""A shop's tables and settings, and what can be looked up in them. `Shop` adds the checks."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal, NamedTuple

from scheduler.model.bookings import Booking
from scheduler.model.clock import Clock
from scheduler.model.limits import FEW_CREWS
from scheduler.model.machines import ANY, Changeover, Downtime, Machine, Resource, Shift, Transport
from scheduler.model.materials import Bill, BomLine, Lack, Receipt, Stock, item_of
from scheduler.model.orders import Held, LotKey, Operation, OperationKey, Order, Pin
from scheduler.model.problems import InputError, unknown
from scheduler.model.routings import Alternative, Crew, Part, Step
from scheduler.model.staff import Demand, Staff
from scheduler.model.ways import Plant, as_made, asks_for_handover

Objective = Literal["makespan", "tardiness", "just-in-time"]
FloorPolicy = Literal["keep", "follow"]
# What the transport table may call a place, and whether each name covers other places too.
_Names = tuple[tuple[str, bool], ...]
_ANYWHERE: _Names = ((ANY, True),)
_USUAL_HOLDING = 0.02
# To eat into an order's margin costs this share of being late.
MARGIN_COST = 0.1


class ColumnRule(NamedTuple):
    """What a heading means. It is a guess until the planner has `confirmed` it."""

    table: str
    heading: str
    column: str
    unit: str = ""
    confirmed: bool = True


@dataclass(frozen=True)
class Notation:
    """How the planner's files are written, where the files alone cannot tell."""

    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    most_urgent: str | None = None  # the `lowest` or the `highest` number of a priority
    columns: tuple[ColumnRule, ...] = ()
    # What the shop's own tables show. A later file may show otherwise.
    day_first_seen: bool | None = field(default=None, compare=False)


@dataclass(frozen=True, repr=False)
class ShopData:
    """It may be invalid, so only the checks themselves take one.

    `objective`, `robust`, `floor`, `handover` and `steady`, a working time, are None unless set.
    `bookings` tell of work from before the start, until a first plan has taken them up. `on_hold`
    has the orders that are set aside, and `skipped` the steps that the floor has left out.

    The `stock` is as of `counted_at`, or with None of the start. Netting adds the `purchases`, and
    says what held orders are `lacking`.
    """

    name: str
    machines: tuple[Machine, ...]
    parts: tuple[Part, ...]
    orders: tuple[Order, ...]
    shifts: tuple[Shift, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    transport: tuple[Transport, ...] = ()
    resources: tuple[Resource, ...] = ()
    clock: Clock = field(default_factory=Clock)
    objective: Objective | None = None
    allow_same_machine: bool = True
    vehicles: int = 0
    station: str = "LU"
    notation: Notation = field(default_factory=Notation)
    robust: bool | None = None
    floor: FloorPolicy | None = None
    steady: int | None = None
    pins: tuple[Pin, ...] = ()
    bookings: tuple[Booking, ...] = ()
    on_hold: tuple[Held, ...] = ()
    skipped: frozenset[OperationKey] = frozenset()
    handover: bool | None = None
    bom: tuple[BomLine, ...] = ()
    stock: tuple[Stock, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    counted_at: int | None = None
    purchases: tuple[Receipt, ...] = ()
    lacking: tuple[Lack, ...] = ()
    holding: float | None = None
    margin: int | None = None

    @property
    def goal(self) -> Objective:
        """The objective in force: the one set, else tardiness if any order has a due time."""
        has_due = any(order.due is not None for order in self.orders)
        return self.objective or ("tardiness" if has_due else "makespan")

    @property
    def minds_due_times(self) -> bool:
        """Whether the objective has tardiness in it."""
        return self.goal != "makespan"

    def holding_of(self, order: Order) -> float:
        """The cost of each tick for which the whole order is held."""
        given = order.holding if order.holding is not None else self.holding
        return _USUAL_HOLDING if given is None else given

    def lot_holding(self, lot: LotKey) -> float:
        """A lot's share of that, by its pieces."""
        order = self.order[lot[0]]
        pieces = order.pieces(lot[1]) if lot[1] <= order.lot_count else 0
        return self.holding_of(order) * pieces / (order.quantity + sum(order.remakes))

    def margin_of(self, order: Order) -> int:
        return (self.margin or 0) if order.margin is None else order.margin

    def cost_of(self, order: Order, end: int) -> float:
        """An order's weighted tardiness, with what it eats of its margin."""
        margin = self.margin_of(order)
        eaten = min(margin, order.lateness(end + margin))
        return order.weight * (order.lateness(end) + MARGIN_COST * eaten)

    @cached_property
    def ships_with(self) -> dict[str, str]:
        """For each order that goes into others, the final one of those that is due first."""
        users: dict[str, set[str]] = {}
        for order in self.orders:
            for part in order.after:
                users.setdefault(part, set()).add(order.name)
            if order.made_for and order.made_for in self.order:
                users.setdefault(order.name, set()).add(order.made_for)
        finals: dict[str, str] = {}
        for name in TopologicalSorter(users).static_order():
            if name in users and name in self.order:
                tops = (self.order[finals.get(user, user)] for user in users[name])
                finals[name] = min(tops, key=lambda o: (o.due is None, o.due, o.name)).name
        return finals

    @cached_property
    def bill(self) -> Bill:
        stocked = {row.item for row in self.stock} | {row.item for row in self.receipts}
        return Bill(self.bom, stocked, self.part)

    @property
    def deliveries(self) -> tuple[Receipt, ...]:
        return self.receipts + self.purchases

    @cached_property
    def lead_times(self) -> dict[str, int]:
        """Of an item's several rows, the longest holds."""
        given = ((row.lead_time, row.item) for row in self.stock if row.lead_time is not None)
        return {item: lead_time for lead_time, item in sorted(given)}

    @cached_property
    def _variations(self) -> dict[str, float]:
        return {row.item: row.variation for row in self.stock if row.variation}

    def variation_of(self, receipt: Receipt) -> float:
        """That of the time until a delivery comes."""
        own = receipt.variation
        return self._variations.get(receipt.item, 0.0) if own is None else own

    @property
    def floor_policy(self) -> FloorPolicy:
        """How the floor treats its lists: as set, else it follows them if the plan is robust."""
        return self.floor or ("follow" if self.robust else "keep")

    @cached_property
    def machine(self) -> dict[str, Machine]:
        return {machine.name: machine for machine in self.machines}

    @cached_property
    def part(self) -> dict[str, Part]:
        return {part.name: part for part in self.parts}

    @cached_property
    def order(self) -> dict[str, Order]:
        return {order.name: order for order in self.orders}

    @cached_property
    def held_order(self) -> dict[str, Order]:
        return {order.name: order for order, _ in self.on_hold}

    @cached_property
    def resource(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def operations(self) -> dict[OperationKey, Operation]:
        """Every operation, by order, then lot, then step."""
        operations = {}
        for order in self.orders:
            for lot in range(1, order.lot_count + 1):
                part, counts = self.routing(order, lot), self.counts(order, lot)
                for step in part.steps:
                    key = OperationKey(order.name, lot, step.name)
                    operations[key] = Operation(key, order, part, step, counts[step.name])
        return operations

    def counts(self, order: Order, lot: int) -> dict[str, float]:
        """The pieces that are to come to each step of a lot."""
        return self.part[order.part].counts(order.pieces(lot))

    def routing(self, order: Order, lot: int) -> Part:
        """The steps of one lot, with the ways of doing each that its size and its pins allow."""
        part = self._narrowed_routing(order, lot)
        return part.without(self._skipped_steps.get((order.name, lot), ()))

    def step_count(self, order: Order, lot: int) -> int:
        """How many steps one lot takes."""
        steps = self.part[order.part].step
        return (
            len(steps.keys() - self._skipped_steps.get((order.name, lot), ()))
            if self.skipped
            else len(steps)
        )

    @cached_property
    def _skipped_steps(self) -> dict[LotKey, set[str]]:
        steps: dict[LotKey, set[str]] = {}
        for order, lot, step in self.skipped:
            steps.setdefault((order, lot), set()).add(step)
        return steps

    def _narrowed_routing(self, order: Order, lot: int) -> Part:
        steps = self.part[order.part].step
        pins = (self.pin(OperationKey(order.name, lot, step)) for step in steps if self.pins)
        machines = tuple((pin.step, pin.machine) for pin in pins if pin and pin.machine)
        counts = self.counts(order, lot).items() if self.ovens else ()
        too_small = frozenset(
            (step, name)
            for step, count in counts
            for name, room in self.ovens.items()
            if room < count
        )
        too_small |= self._lacking_places(order.part) if self.changes_tools else frozenset()
        key = order.part, machines, too_small
        if key not in self._routings:
            plant = Plant(self.machine, self.staff, bool(self.handover), self.has_open_crews)
            part = as_made(self.part[order.part], plant)
            narrow = (self._narrowed(s, dict(machines).get(s.name), too_small) for s in part.steps)
            self._routings[key] = Part(part.name, tuple(narrow)) if machines or too_small else part
        return self._routings[key]

    def _lacking_places(self, part: str) -> frozenset[tuple[str, str]]:
        ways = ((step, way) for step in self.part[part].steps for way in step.alternatives)
        return frozenset(
            (s.name, way.machine) for s, way in ways if not self.has_room_for_tools(way)
        )

    def _narrowed(self, step: Step, pinned: str | None, barred: frozenset[tuple[str, str]]) -> Step:
        ways = (way for way in step.alternatives if (step.name, way.machine) not in barred)
        fitting = (way for way in ways if (pinned or ANY) in self.machine[way.machine].names)
        # The step's yield may stand in a row that is now left out.
        kept = (replace(way, good=step.good) for way in fitting) if step.good < 1 else fitting
        return replace(step, alternatives=tuple(kept))

    def stocked_by(self, order: Order) -> str | None:
        """The item that an order's pieces go into stock as, if they do."""
        item = item_of(order.part)
        return item if item in self.bill.items and not order.for_sale else None

    def pin(self, key: OperationKey) -> Pin | None:
        """A lot's own pin beats its order's, whose start and turn are not meant for a remake."""
        pins = self._pins
        pin = pins.get(key) or pins.get((key.order, None, key.step)) if pins else None
        order = self.order.get(key.order) if pin and pin.lot is None else None
        if pin and order and order.remakes and key.lot > order.own_lots:
            return replace(pin, start=None, is_next=False)
        return pin

    @cached_property
    def routing_rows(self) -> list[Alternative]:
        """Every way of doing a step as it is written. A catalogue shares rows between its parts."""
        rows = (a for part in self.parts for step in part.steps for a in step.alternatives)
        return list({id(row): row for row in rows}.values())

    @cached_property
    def ovens(self) -> dict[str, float]:
        """The pieces that each holds."""
        return {machine.name: machine.load for machine in self.machines if machine.load}

    @cached_property
    def magazines(self) -> dict[str, int]:
        """The places of each. Only a machine that holds one lot at a time has any."""
        return {m.name: m.magazine for m in self.machines if m.magazine is not None and m.is_single}

    @cached_property
    def changes_tools(self) -> bool:
        rows = self.routing_rows if self.magazines else ()
        return any(row.tools and row.machine in self.magazines for row in rows)

    def has_room_for_tools(self, way: Alternative) -> bool:
        return len(way.tools) <= self.magazines.get(way.machine, len(way.tools))

    @cached_property
    def buffers(self) -> dict[str, int]:
        """The lots that can wait in front of each machine that has a limit and holds one lot."""
        return {m.name: m.buffer for m in self.machines if m.buffer is not None and m.is_single}

    def keeps_lot(self, way: Alternative) -> bool:
        """Whether a lot stays on its machine after this, until there is room for it elsewhere.

        One that rests or goes in batches has a rack, and so has one from an oven or a bench.
        """
        return not (way.wait or way.transfer) and self.machine[way.machine].is_single

    def needs_room(self, operation: Operation, machine: str) -> bool:
        """Whether its lot waits in the machine's buffer, and not in a store for supplies."""
        return machine in self.buffers and not self.is_supplied(operation)

    def is_supplied(self, operation: Operation) -> bool:
        """Whether it takes other orders' parts, or material."""
        step = operation.part.name, operation.key.step
        return bool(operation.parts) or step in self._steps_with_items

    @cached_property
    def _steps_with_items(self) -> set[tuple[str, str]]:
        lines = (line for line in self.bom if line.part in self.part)
        return {(line.part, line.step or self.part[line.part].steps[0].name) for line in lines}

    @cached_property
    def part_time(self) -> frozenset[str]:
        """The resources that do not work day and night."""
        absent = {down.resource for down in self.downtime}
        return frozenset(r.name for r in self.resources if r.calendar or r.name in absent)

    @cached_property
    def staff(self) -> Staff:
        return Staff(self.resources)

    @cached_property
    def hands_over(self) -> bool:
        """Whether the people of any step are meant to relieve each other."""
        rows = self.routing_rows if self.resources else ()
        return any(asks_for_handover(row, bool(self.handover), self.staff) for row in rows)

    @cached_property
    def has_open_crews(self) -> bool:
        """Whether crews are put together as work begins, in place of being listed beforehand."""
        rows = self.routing_rows if self.resources else ()
        return self.hands_over or any(
            row.shares or self.staff.most_crews(row) > FEW_CREWS for row in rows
        )

    @property
    def able(self) -> dict[str, tuple[str, ...]]:
        """The resources that each resource's name, and each skill, stands for."""
        return self.staff.able

    def demands(self, crew: Crew) -> tuple[Demand, ...]:
        """All that a crew holds for the step alone."""
        return self.staff.demands(crew)

    @cached_property
    def _routings(self) -> dict[object, Part]:
        return {}

    @cached_property
    def _pins(self) -> dict[tuple[str, int | None, str], Pin]:
        return {(pin.order, pin.lot, pin.step): pin for pin in self.pins}

    @cached_property
    def lot_resources(self) -> dict[str, tuple[str, ...]]:
        """Per part, what each of its lots holds throughout: any lot resource that a step needs."""
        held = [resource.name for resource in self.resources if resource.held == "lot"]
        return {
            part.name: tuple(
                name
                for name in held
                if any(name in a.needs for step in part.steps for a in step.alternatives)
            )
            for part in self.parts
        }

    def machines_named(self, name: str) -> list[str]:
        """The machines that a machine's or a group's name, or `*`, stands for."""
        found = [machine.name for machine in self.machines if name in machine.names]
        if not found:
            known = {known for machine in self.machines for known in machine.names[:-1]}
            raise InputError(unknown("machine", name, known))
        return found

    def step_resources(self, needs: tuple[str, ...]) -> tuple[str, ...]:
        """Those of a crew's needs that are held for the step alone."""
        return tuple(dict.fromkeys(demand.resource for demand in self.demands(Crew(needs))))

    def held(self, order: Order | None, crew: Crew) -> list[str]:
        pallets = self.lot_resources.get(order.part, ()) if order else ()
        return list(dict.fromkeys((*crew.names, *pallets)))

    @cached_property
    def entry(self) -> str | None:
        """Where a new lot is. None if it needs no transport to its first step."""
        named = any(self.station in (row.origin, row.destination) for row in self.transport)
        return self.station if named else None

    def release(self, order: Order) -> int:
        start = self.clock.start
        return start if order.release is None else max(start, order.release)

    def changeover_time(self, machine: str, before: str | None, after: str) -> int:
        """By the most specific row. Of `before → *` and `* → after`, the longer holds."""
        if before is None or not self.changeovers:
            return 0
        known, key = self._changeover_times, (machine, before, after)
        if key not in known:
            known[key] = self._look_up_changeover(*key)
        return known[key]

    def _look_up_changeover(self, machine: str, before: str, after: str) -> int:
        rows = self._changeover_rows
        for name in self.machine[machine].names if self.machine[machine].capacity == 1 else ():
            if (name, before, after) in rows:
                return rows[name, before, after]
            if before != after:
                for keys in (((name, before, ANY), (name, ANY, after)), ((name, ANY, ANY),)):
                    if times := [rows[key] for key in keys if key in rows]:
                        return max(times)
        return 0

    def transport_time(self, origin: str | None, destination: str) -> int | None:
        """By the most specific row, and the longer of two as specific. None if no row applies."""
        if origin is None or origin == destination or not self.transport:
            return 0
        known, names = self._transport_times, self._place_names
        ends = names.get(origin, _ANYWHERE), names.get(destination, _ANYWHERE)
        if ends not in known:
            known[ends] = self._look_up_transport(*ends)
        return known[ends]

    def _look_up_transport(self, origin: _Names, destination: _Names) -> int | None:
        matches = [
            (((a == ANY) + (b == ANY), reverse, a_is_vague + b_is_vague), -time)
            for a, a_is_vague in origin
            for b, b_is_vague in destination
            for reverse, pair in enumerate(((a, b), (b, a)))
            if (time := self._transport_rows.get(pair)) is not None
        ]
        return -min(matches)[1] if matches else None

    @cached_property
    def _place_names(self) -> dict[str, _Names]:
        """Only names that rows use, so that machines the table treats alike share a look-up."""
        used = {name for pair in self._transport_rows for name in pair}
        places = {self.station: (self.station, ANY)} | {m.name: m.names for m in self.machines}
        return {
            place: tuple((name, name != place) for name in names if name in used)
            for place, names in places.items()
        }

    @cached_property
    def _changeover_rows(self) -> dict[tuple[str, str, str], int]:
        return {(row.machine, row.before, row.after): row.time for row in self.changeovers}

    @cached_property
    def _changeover_times(self) -> dict[tuple[str, str, str], int]:
        return {}

    @cached_property
    def _transport_rows(self) -> dict[tuple[str, str], int]:
        return {(row.origin, row.destination): row.time for row in self.transport}

    @cached_property
    def _transport_times(self) -> dict[tuple[_Names, _Names], int | None]:
        return {}
