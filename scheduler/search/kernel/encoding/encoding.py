"""From a shop and its progress to the kernel's arrays."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.model import (
    DAY,
    MINUTE,
    Crew,
    HeadStart,
    LotKey,
    LotState,
    MachineState,
    Operation,
    Progress,
    Schedule,
    Shop,
    VehicleState,
)
from scheduler.model.rules import modules_in
from scheduler.model.shelves import shelves_of
from scheduler.model.shop_data import MARGIN_COST
from scheduler.search.kernel.arrays import details, layout
from scheduler.search.kernel.arrays.calendars import Calendars, spell_table
from scheduler.search.kernel.arrays.cell import CellTables
from scheduler.search.kernel.arrays.changeovers import ChangeoverMatrices
from scheduler.search.kernel.arrays.holdings import holding_tables
from scheduler.search.kernel.arrays.layout import FAR, NEVER, NO_FAMILY, Array, Problem
from scheduler.search.kernel.arrays.posts import Posts, most_entries, ways_of
from scheduler.search.kernel.arrays.resources import Resources
from scheduler.search.kernel.arrays.stock import StockTables
from scheduler.search.kernel.arrays.work_left import WorkLeft, as_bits
from scheduler.search.kernel.compiling.jit import IS_TAILORED
from scheduler.search.kernel.rules.pins import to_meet
from scheduler.search.kernel.timing import booking

# A grain by which a pin is missed costs as much as so many grains of lateness of all orders.
_PIN_PRICE = 100.0
_RULES = modules_in("scheduler.search.kernel.rules")
_PRICED = frozenset({"launches", "margins", "fallback", "max_waits"})


def _least_step(orders: Array, is_timely: bool) -> float:
    """The least by which the objective can change."""
    weights = orders["weight"][orders["weight"] > 0]
    return MARGIN_COST * float(weights.min(initial=1.0)) if is_timely else 1.0


class Encoding:
    """Numbers for the operations, lots, places and families that are left to plan."""

    def __init__(
        self, shop: Shop, progress: Progress, resolution: int = 1, old: Schedule | None = None
    ) -> None:
        """With a `resolution`, the grain is up to that many times finer than the times need."""
        self.shop, self.progress, self._resolution = shop, progress, resolution
        started, self._old = progress.started, old
        self.operations = [op for key, op in progress.work(shop).items() if key not in started]
        self.lots: dict[LotKey, list[Operation]] = defaultdict(list)
        for operation in self.operations:
            self.lots[operation.key[:2]].append(operation)
        self.number = {operation.key: number for number, operation in enumerate(self.operations)}
        self.lot_states = [progress.lot_state(shop, key) for key in self.lots]
        self._machine_states = [progress.state_of(shop, name) for name in shop.machine]
        self._facts_ends = progress.order_ends(shop)
        self._vehicle_states = [
            progress.vehicles.get(vehicle, VehicleState(progress.at, shop.station))
            for vehicle in range(1, shop.vehicles + 1)
        ]
        places = [*shop.machine, shop.station]
        places += [s.place for s in self.lot_states if s.place is not None]
        places += [s.place for s in self._vehicle_states]
        self.places = {name: number for number, name in enumerate(dict.fromkeys(places))}
        self._families: dict[str, int] = {}
        self._resources, self._calendars = Resources(shop), Calendars(shop)
        self._calendar_of = list(map(self._calendars.number, shop.machine))
        self._posts, crews = Posts(shop), old.crews if old else {}
        self.ways = [
            way
            for number, operation in enumerate(self.operations)
            for way in ways_of(shop, number, operation, crews.get(operation.key))
        ]
        self._has_diaries = any(way.alternative.able for way in self.ways)
        people = shop.resource if self._has_diaries else ()
        self._hours_of = [self._calendars.number(None, (name,)) for name in people]
        self._options = self._option_table()
        left = WorkLeft(shop, progress, self.operations, self.ways, self.lot_states)
        self._rules = {name for name in shop.rules if _RULES[name].binds(left)}
        self._rules |= {"pins"} if any(op.is_running for op in self.operations) else set()
        # A list that is settled is not sorted by start, so units have to be taken in turn.
        is_settled = not self._rules.isdisjoint(booking.SETTLED)
        self._rules |= (
            {"people"} if is_settled and self._rules & {"resources", "pallets"} else set()
        )
        self._needs_details = not self._rules <= booking.SUPPORTS
        self._pins, self._cell = to_meet(left), CellTables(left, self._rules)
        for state in self._machine_states:
            if state.family is not None:
                self._family(state.family)
        self._changeovers = ChangeoverMatrices(shop, self._families)
        shelves = shelves_of(shop, progress) if shop.bom else None
        self._stock = StockTables(shelves, self.operations, list(self.lots))
        self._waits: list[int] = []
        self._tasks = self._task_table()
        self._lots = self._lot_table()
        self._assemblies = details.assemblies([], [], [])
        if self._needs_details or "assemblies" in self._rules:
            found = details.assemblies(self.operations, list(self.lots), self.lot_states)
            self._assemblies = (
                found if self._needs_details or len(found.parts) else self._assemblies
            )
        detailed = self.ways if len(self._assemblies.joins) else []
        self._details = details.detail_table(shop, progress, detailed, self._calendars, self._posts)
        states: tuple[Sequence[LotState | MachineState | VehicleState], ...] = (
            self.lot_states,
            self._machine_states,
            self._vehicle_states,
        )
        head_starts = [state.head_start for kind in states for state in kind]
        self.origin = min([progress.at, *(head.since for head in head_starts if head)])
        self.grain = 1

    def ticks(self, grains: int) -> int:
        return self.origin + int(grains) * self.grain

    @property
    def latest_release(self) -> int:
        """Or the last delivery or, just in time, the last due time."""
        dues = (o.due for o in self.shop.orders if o.due and "launches" in self._rules)
        frees = (state.free for state in self.lot_states)
        return max(
            [
                int(self._tasks["earliest"].max()),
                *frees,
                *dues,
                *self._stock.arrivals["date"].tolist(),
            ]
        )

    def option(self, number: int, machine: str, crew: Crew | None = None) -> int:
        way, option = (
            self.operations[number].step.on(machine, crew),
            self._tasks["options_from"][number],
        )
        assert way is not None
        own = range(option, self._tasks["options_to"][number])
        if way.able is None:
            return next(n for n in own if self.ways[n].alternative is way)
        alike = [n for n in own if self.ways[n].alternative.by(way.crew) == way]
        insisting = (
            n for n in alike if self.ways[n].insists and self.ways[n].alternative.crew == crew
        )
        return next(insisting, alike[0])

    def problem(self, horizon: int) -> Problem:
        """The arrays, with shifts listed up to the instant `horizon`. This settles the grain."""
        shop, origin = self.shop, self.origin
        calendars, calendar_of = self._calendars.spells(origin, horizon), self._calendar_of
        tasks, options, orders = self._tasks.copy(), self._options.copy(), self._order_table()
        changeovers, transport = self._changeovers.times.copy(), self._transport_matrix()
        timing, head_starts = self._sentinels()
        nothing = len(timing) - 1
        vehicles = [
            (state.free, nothing, self.places[state.place]) for state in self._vehicle_states
        ]
        units, resources = self._resources.units(
            self.progress, vehicles, len(self.operations), nothing, len(self._stock.items)
        )
        needs, demands = self._resources.needs()
        rules, pins = self._details.copy(), np.array(self._pins, layout.PIN)
        joins, feeds, parts, fed, leave = (array.copy() for array in self._assemblies)
        joins["pin"][pins["task"]] = np.arange(len(pins)) + 1
        facts_end = np.array([max([origin, *self._facts_ends.values()])])
        instants = [tasks["earliest"], timing["end"], head_starts["since"]]
        instants += [orders["due"], orders["facts_end"], facts_end, units["free"]]
        diary = self._posts.diary(self.progress, units, resources, nothing)
        home_posts = self._posts.home_posts(
            self._old if self._has_diaries else None, self.number, joins
        )
        instants += [pins["start"], leave, diary["start"], diary["end"], diary["latest"]]
        stock, items, arrivals = self._stock, self._stock.items.copy(), self._stock.arrivals.copy()
        items["resource"] = np.arange(len(resources) - len(items), len(resources))
        holdings, shipments, held = holding_tables(shop, self.progress, list(self.lots), origin)
        old_launches = self._old.sequences.launches.values() if self._old and len(held) else ()
        instants += [arrivals["date"], np.array([t for t in old_launches if t > origin], np.int64)]
        durations = [
            orders["margin"],
            options["duration"],
            options["setup_again"],
            changeovers,
            transport,
        ]
        stations, passages = self._cell.stations.copy(), self._cell.passages.copy()
        whereabouts = self._cell.whereabouts.copy()
        instants.append(whereabouts["deadline"])
        durations += [stations["tool_change"], passages["max_wait"]]
        has_batches = bool(len(leave) or (rules["batches"] > 1).any())
        rules["cycle"] *= has_batches
        durations += [rules["setup"], rules["wait"], rules["cycle"]]
        for column in instants:
            column[column < FAR] -= origin
        edges = [calendar[calendar < FAR] - origin for calendar in calendars]
        columns = instants + durations
        self.grain = math.gcd(*(np.gcd.reduce(c[c < FAR]) for c in columns + edges)) or 1
        # Launches fall on whole minutes, unless an undated shop's own times are finer.
        step = MINUTE if shop.clock.dated else min(self.grain, MINUTE)
        if "max_waits" in self._rules:
            # Work may be put off until just a minute of it is left for the next morning.
            self.grain = math.gcd(self.grain, MINUTE)
        self.grain //= math.gcd(self.grain, self._resolution)
        for column in columns:
            column[column < FAR] //= self.grain
        passages["aim"][passages["aim"] < FAR] //= self.grain
        home_posts["start"] = (home_posts["start"] - origin) // self.grain
        units["free"][resources["units_from"][items["resource"]]] = stock.overdrawn
        holdings["since"][holdings["since"] < FAR] //= self.grain
        shipments["done_since"] //= self.grain
        fallbacks = (
            [way.alternative.fallback for way in self.ways] if "fallback" in self._rules else []
        )
        is_timely = shop.minds_due_times
        tables = [spell_table(calendar, origin, self.grain) for calendar in calendars]
        bounds = np.cumsum([0, *map(len, tables)])
        machines = np.zeros(len(shop.machines), layout.MACHINE)
        machines["changeovers_from"] = self._changeovers.starts
        machines["kinds"] = [len(kinds) + 1 for kinds in self._changeovers.kinds]
        machines["spells_from"] = bounds[:-1][calendar_of]
        machines["spells_to"] = bounds[1:][calendar_of]
        machines["pool"] = list(self._resources.pools.values())
        resources["spells_from"][: len(self._hours_of)] = bounds[:-1][self._hours_of]
        resources["spells_to"][: len(self._hours_of)] = bounds[1:][self._hours_of]
        posts, able = self._posts.tables()
        for hours in details.HOURS:
            numbers = rules[f"{hours}_from"].copy()
            rules[f"{hours}_from"], rules[f"{hours}_to"] = bounds[numbers], bounds[numbers + 1]
        has_changeovers = bool(changeovers.any())
        first_machine = len(tasks) + len(self.lots)
        timing["spell"][first_machine : first_machine + len(machines)] = machines["spells_from"]
        if shop.changeovers:
            families, kinds = list(self._families), self._changeovers.kinds
            pairs = options[["machine", "family"]].tolist()
            options["kind"] = [kinds[machine].get(families[f], 0) for machine, f in pairs]
        left = [self.places.get(state.machine or "", -1) for state in self.lot_states]
        return Problem(
            operations=len(self.operations),
            size=len(tasks),
            vehicles=shop.vehicles,
            nowhere=len(self.places),
            nothing=nothing,
            pinned=len(self.progress.pinned) * (2 if shop.vehicles else 1),
            facts_end=int(facts_end[0]),
            resources=resources,
            tasks=tasks,
            options=options,
            lots=self._lots,
            orders=orders,
            machines=machines,
            needs=needs,
            waits=np.array(self._waits, np.int32),
            spells=np.concatenate(tables).astype(layout.SPELL),
            changeovers=changeovers,
            transport=transport,
            head_starts=head_starts,
            left_machine=np.array(left, np.int64),
            timing=timing,
            units=units,
            slips=np.zeros((len(orders), 0), np.int64),
            homes=np.zeros(0, layout.HOME),
            details=rules,
            demands=demands,
            joins=joins,
            feeds=feeds,
            parts=parts,
            fed=fed,
            leave=leave,
            pins=pins,
            posts=posts,
            able=able,
            home_posts=home_posts,
            diary=diary,
            most_entries=most_entries(options, rules, tasks, tables) if self._has_diaries else 0,
            items=items,
            arrivals=arrivals,
            makers=stock.makers,
            takers=stock.takers,
            takes=stock.takes,
            takes_of=stock.takes_of,
            gifts=stock.gifts,
            holdings=holdings,
            shipments=shipments,
            held=held,
            fallbacks=np.array(fallbacks, np.bool_),
            stations=stations,
            tools_of=self._cell.tools_of,
            tools=self._cell.tools,
            first_shelves=self._cell.first_shelves,
            passages=passages,
            whereabouts=whereabouts,
            is_cell="magazines" in self._rules or bool(len(passages)),
            has_magazines="magazines" in self._rules,
            has_transport=bool(shop.transport),
            first_steps=np.append(0, np.cumsum(self._lots["operations"]))[
                np.append(orders["lots_from"], len(self._lots))
            ],
            choices=len(tasks) + 2 * len(holdings),
            launch_step=max(1, step // self.grain),
            launch_phase=origin % step // self.grain,
            has_stock=bool(len(items)),
            has_launches=bool(len(holdings)),
            holding_price=1.0,
            fallback_price=_least_step(orders, is_timely) / (1 + len(tasks)) * bool(fallbacks),
            makespan_price=float(bool(fallbacks) and not is_timely),
            is_priced=bool(self._rules & _PRICED),
            has_diaries=self._has_diaries,
            for_tardiness=is_timely,
            allows_same_machine=shop.allow_same_machine,
            has_free_order=any(ops[0].part.has_free_order for ops in self.lots.values()),
            has_changeovers=has_changeovers,
            has_units=bool(shop.vehicles or len(needs) or len(items) or self._needs_details),
            has_vehicles=bool(shop.vehicles),
            has_resources=bool(len(needs) or self._needs_details),
            has_pallets=bool((self._lots["needs_to"] > self._lots["needs_from"]).any()),
            rules=as_bits(self._rules),
            has_rules=self._needs_details,
            has_crews=self._needs_details and bool(shop.resources),
            has_ovens=bool(rules["room"].any()),
            has_pins=bool(len(pins)),
            has_pools=self._needs_details
            and bool((machines["pool"] != layout.ONE_AT_A_TIME).any()),
            has_waits=bool(rules["wait"].any()),
            has_parts=bool(len(parts)),
            has_batches=has_batches,
            is_in_turn=self._has_diaries
            or bool(len(passages))
            or (
                (has_changeovers or "magazines" in self._rules) and bool(rules["has_setters"].any())
            ),
            pin_price=_PIN_PRICE * float(1 + orders["weight"].sum()),
            pin_penalty=int(min(FAR, max(options["duration"].max() * 10, DAY // self.grain))),
        )

    def _family(self, name: str) -> int:
        return self._families.setdefault(name, len(self._families))

    def _option_table(self) -> Array:
        places, has_families = (
            self.places,
            "changeovers" in self.shop.rules or bool(self.shop.ovens),
        )
        return np.array(
            [
                (
                    a.setup - saved + op.run(a),
                    way.setup_again,
                    number,
                    places[a.machine],
                    self._family(a.family or op.part.name) if has_families else 0,
                    0,
                    *self._resources.of_way(a),
                )
                for way in self.ways
                for (number, op, a, *_), saved in [(way, way.saved)]
            ],
            layout.OPTION,
        )

    def _task_table(self) -> Array:
        tasks = np.zeros(len(self.operations), layout.TASK)
        counts = np.bincount(self._options["operation"], minlength=len(tasks))
        tasks["options_to"] = np.cumsum(counts)
        tasks["options_from"] = tasks["options_to"] - counts
        sizes = [len(operations) for operations in self.lots.values()]
        tasks["lot"] = np.repeat(np.arange(len(sizes)), sizes)
        tasks["earliest"] = self.progress.at
        ends, first = [], 0
        for operations in self.lots.values():
            numbers = {op.key.step: number for number, op in enumerate(operations, first)}
            first += len(operations)
            predecessors = operations[0].part.predecessors
            # What is still in its machine comes before the lot's other steps.
            running = [op.key.step for op in operations if op.is_running]
            for step in numbers:
                self._waits += [numbers[name] for name in running[: step not in running]]
                self._waits += [numbers[name] for name in predecessors[step] if name in numbers]
                ends.append(len(self._waits))
        tasks["waits_to"], tasks["waits_from"] = ends, [0, *ends][:-1]
        if self.shop.vehicles:
            tasks = np.concatenate([tasks, tasks]).astype(layout.TASK)
        for key, instant in self.progress.pinned.items():
            tasks["earliest"][self.number[key]] = max(instant, self.progress.at)
        for number, operation in enumerate(
            self.operations if self.shop.rules & {"pins", "assemblies"} else ()
        ):
            pin = self.shop.pin(operation.key)
            made = (self._facts_ends.get(n) for n in operation.parts if n in self.shop.order)
            limits = (tasks["earliest"][number], pin.earliest if pin else None, *made)
            tasks["earliest"][number] = max(limit for limit in limits if limit is not None)
        for number, instant in self._stock.earliest.items():
            tasks["earliest"][number] = max(instant, tasks["earliest"][number])
        return tasks

    def _lot_table(self) -> Array:
        orders = {order.name: number for number, order in enumerate(self.shop.orders)}
        leads = details.leads(self.shop, self.operations)
        holding = {(hold.order, hold.lot) for hold in self.progress.holds if hold.until is None}
        return np.array(
            [
                (
                    orders[key[0]],
                    orders[leads.get(key[0], key[0])],
                    len(operations),
                    *self._resources.of_lot(operations[0].part.name),
                    key in holding,
                )
                for key, operations in self.lots.items()
            ],
            layout.LOT,
        )

    def _order_table(self) -> Array:
        lots = Counter(order for order, _ in self.lots)
        pins = Counter(self.operations[number].order.name for _, number, _ in self._pins)
        rows, first, pinned = [], 0, 0
        for order in self.shop.orders:
            due = NEVER if order.due is None or self.shop.goal == "makespan" else order.due
            end = self._facts_ends.get(order.name, self.origin)
            stop, pins_stop = first + lots[order.name], pinned + pins[order.name]
            margin = self.shop.margin_of(order) * (due < NEVER)
            rows.append((due, end, order.weight, first, stop, NEVER, 0, pinned, pins_stop, margin))
            first, pinned = stop, pins_stop
        return np.array(rows, layout.ORDER)

    def _transport_matrix(self) -> Array:
        """A pair that no row covers is never needed, or the shop would have been refused."""
        shop = self.shop
        matrix = np.zeros((len(self.places) + 1, len(self.places)), np.int64)
        if shop.transport:
            for origin, row in self.places.items():
                times = [shop.transport_time(origin, destination) for destination in self.places]
                matrix[row] = [FAR if time is None else time for time in times]
        return matrix

    def _sentinels(self) -> tuple[Array, Array]:
        first = len(self._tasks)
        rows: list[tuple[int, int, int, int]] = []
        head_starts: list[tuple[int, int]] = []

        def add(free: int, head: HeadStart | None, targets: dict[str, int]) -> None:
            target = targets.get(head.target, -1) if head else -1
            head_starts.append((head.since if head else free, target))

        for lot in self.lot_states:
            place = len(self.places) if lot.place is None else self.places[lot.place]
            rows.append((lot.free, place, NO_FAMILY, 0))
            add(lot.free, lot.head_start, self.places)
        for number, machine in enumerate(self._machine_states):
            rows.append((machine.free, number, NO_FAMILY, 0))
            add(machine.free, machine.head_start, self._families)
            if machine.family is not None and self.shop.changeovers:
                row = self._changeovers.kinds[number].get(machine.family, 0)
                rows[-1] = (machine.free, number, self._families[machine.family], row)
        rows.append((self.progress.at, 0, NO_FAMILY, 0))
        add(self.progress.at, None, {})
        for vehicle in self._vehicle_states:
            add(vehicle.free, vehicle.head_start, self.places)
        # Numba's own compiler keeps the code for absent rules, which needs its fields.
        kind = layout.DETAILED_TIMING if len(self._details) or not IS_TAILORED else layout.TIMING
        timing = np.zeros(first + len(rows), kind)
        timing["end"] = self.origin
        timing[["end", "place", "family", "kind"]][first:] = rows
        return timing, np.array(head_starts, layout.HEAD_START)
