"""From a shop and its progress to the kernel's arrays."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.model import (
    HeadStart,
    LotKey,
    LotState,
    MachineState,
    Operation,
    Progress,
    Shop,
    VehicleState,
)
from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.calendars import open_spells, spell_table
from scheduler.search.kernel.arrays.changeovers import ChangeoverMatrices
from scheduler.search.kernel.arrays.layout import FAR, NEVER, NO_FAMILY, Array, Problem


class Encoding:
    """Numbers for the operations, lots, places and families that are left to plan."""

    def __init__(self, shop: Shop, progress: Progress, resolution: int = 1) -> None:
        """With a `resolution`, the grain is up to that many times finer than the times need."""
        self.shop, self.progress, self._resolution = shop, progress, resolution
        started = progress.started
        self.operations = [op for key, op in progress.work(shop).items() if key not in started]
        self.lots: dict[LotKey, list[Operation]] = defaultdict(list)
        for operation in self.operations:
            self.lots[operation.key[:2]].append(operation)
        self.number = {operation.key: number for number, operation in enumerate(self.operations)}
        self.lot_states = [self._lot_state(key) for key in self.lots]
        self._machine_states = [
            progress.machines.get(machine.name, MachineState(progress.at))
            for machine in shop.machines
        ]
        self._vehicle_states = [
            progress.vehicles.get(vehicle, VehicleState(progress.at, shop.station))
            for vehicle in range(1, shop.vehicles + 1)
        ]
        places = [*shop.machine, shop.station]
        places += [s.place for s in self.lot_states if s.place is not None]
        places += [s.place for s in self._vehicle_states]
        self.places = {name: number for number, name in enumerate(dict.fromkeys(places))}
        self._families: dict[str, int] = {}
        self._needs: list[int] = []
        self._need_slices: dict[tuple[str, ...], tuple[int, int]] = {(): (0, 0)}
        self._options = self._option_table()
        for state in self._machine_states:
            if state.family is not None:
                self._family(state.family)
        self._changeovers = ChangeoverMatrices(shop, self._families)
        self._waits: list[int] = []
        self._tasks = self._task_table()
        self._lots = self._lot_table()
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

    def option(self, number: int, machine: str) -> int:
        machines = [a.machine for a in self.operations[number].step.alternatives]
        return int(self._tasks["options_from"][number]) + machines.index(machine)

    def problem(self, horizon: int) -> Problem:
        """The arrays, with shifts listed up to the instant `horizon`. This settles the grain."""
        shop, origin = self.shop, self.origin
        calendars, calendar_of = open_spells(shop, origin, horizon)
        tasks, options, orders = self._tasks.copy(), self._options.copy(), self._order_table()
        changeovers, transport = self._changeovers.times.copy(), self._transport_matrix()
        timing, head_starts = self._sentinels()
        units, resources = self._unit_table(len(timing) - 1)
        facts_end = np.array([max([origin, *(fact.end for fact in self.progress.operations)])])
        instants = [tasks["earliest"], timing["end"], head_starts["since"]]
        instants += [orders["due"], orders["facts_end"], facts_end, units["free"]]
        durations = [options["duration"], options["setup_again"], changeovers, transport]
        for column in instants:
            column[column < FAR] -= origin
        edges = [calendar[calendar < FAR] - origin for calendar in calendars]
        columns = instants + durations
        self.grain = math.gcd(*(np.gcd.reduce(c[c < FAR]) for c in columns + edges)) or 1
        self.grain //= math.gcd(self.grain, self._resolution)
        for column in columns:
            column[column < FAR] //= self.grain
        tables = [spell_table(calendar, origin, self.grain) for calendar in calendars]
        bounds = np.cumsum([0, *map(len, tables)])
        machines = np.zeros(len(shop.machines), layout.MACHINE)
        machines["changeovers_from"] = self._changeovers.starts
        machines["kinds"] = [len(kinds) + 1 for kinds in self._changeovers.kinds]
        machines["spells_from"] = bounds[:-1][calendar_of]
        machines["spells_to"] = bounds[1:][calendar_of]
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
            nothing=len(timing) - 1,
            pinned=len(self.progress.pinned) * (2 if shop.vehicles else 1),
            facts_end=int(facts_end[0]),
            resources=resources,
            tasks=tasks,
            options=options,
            lots=self._lots,
            orders=orders,
            machines=machines,
            needs=np.array(self._needs, np.int32),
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
            for_tardiness=shop.goal == "tardiness",
            allows_same_machine=shop.allow_same_machine,
            has_free_order=any(ops[0].part.has_free_order for ops in self.lots.values()),
            has_changeovers=bool(changeovers.any()),
            has_units=bool(shop.vehicles or self._needs),
            has_vehicles=bool(shop.vehicles),
            has_resources=bool(self._needs),
            has_pallets=bool((self._lots["needs_to"] > self._lots["needs_from"]).any()),
        )

    def _lot_state(self, key: LotKey) -> LotState:
        release = max(self.progress.at, self.shop.release(self.shop.order[key[0]]))
        return self.progress.lots.get(key) or LotState(release, self.shop.entry)

    def _family(self, name: str) -> int:
        return self._families.setdefault(name, len(self._families))

    def _need_slice(self, names: tuple[str, ...]) -> tuple[int, int]:
        if names not in self._need_slices:
            self._need_slices[names] = (len(self._needs), len(self._needs) + len(names))
            self._needs += map(list(self.shop.resource).index, names)
        return self._need_slices[names]

    def _option_table(self) -> Array:
        shop, places = self.shop, self.places
        return np.array(
            [
                (
                    a.setup - saved + round(op.pieces * a.time * op.share),
                    saved,
                    number,
                    places[a.machine],
                    self._family(a.family or op.part.name) if shop.changeovers else 0,
                    0,
                    *(self._need_slice(shop.step_resources(a.needs)) if a.needs else (0, 0)),
                )
                for number, op in enumerate(self.operations)
                for a in op.step.alternatives
                for saved in [min(op.saved, a.setup) if a.machine == op.set_up_on else 0]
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
            for step in numbers:
                self._waits += [numbers[name] for name in predecessors[step] if name in numbers]
                ends.append(len(self._waits))
        tasks["waits_to"], tasks["waits_from"] = ends, [0, *ends][:-1]
        if self.shop.vehicles:
            tasks = np.concatenate([tasks, tasks]).astype(layout.TASK)
        for key, instant in self.progress.pinned.items():
            tasks["earliest"][self.number[key]] = max(instant, self.progress.at)
        return tasks

    def _lot_table(self) -> Array:
        orders = {order.name: number for number, order in enumerate(self.shop.orders)}
        holding = {(hold.order, hold.lot) for hold in self.progress.holds if hold.until is None}
        return np.array(
            [
                (
                    orders[key[0]],
                    len(operations),
                    *self._need_slice(self.shop.lot_resources[operations[0].part.name]),
                    key in holding,
                )
                for key, operations in self.lots.items()
            ],
            layout.LOT,
        )

    def _order_table(self) -> Array:
        ends: dict[str, int] = defaultdict(lambda: self.origin)
        for fact in sorted(self.progress.operations, key=lambda fact: fact.end):
            ends[fact.order] = fact.end
        lots = Counter(order for order, _ in self.lots)
        rows, first = [], 0
        for order in self.shop.orders:
            due = NEVER if order.due is None or self.shop.goal == "makespan" else order.due
            rows.append(
                (due, ends[order.name], order.weight, first, first + lots[order.name], NEVER, 0)
            )
            first += lots[order.name]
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
                kind = self._changeovers.kinds[number].get(machine.family, 0)
                rows[-1] = (machine.free, number, self._families[machine.family], kind)
        rows.append((self.progress.at, 0, NO_FAMILY, 0))
        add(self.progress.at, None, {})
        for vehicle in self._vehicle_states:
            add(vehicle.free, vehicle.head_start, self.places)
        timing = np.zeros(first + len(rows), layout.TIMING)
        timing["end"] = self.origin
        timing[["end", "place", "family", "kind"]][first:] = rows
        return timing, np.array(head_starts, layout.HEAD_START)

    def _unit_table(self, nothing: int) -> tuple[Array, Array]:
        """There is no use for more units of a resource than there are operations."""
        units = [(state.free, nothing, self.places[state.place]) for state in self._vehicle_states]
        resources = []
        for resource in self.shop.resources:
            holds = [hold.until for hold in self.progress.holds if hold.resource == resource.name]
            frees = sorted((NEVER if until is None else until for until in holds), reverse=True)
            count = min(resource.count, len(holds) + len(self.operations))
            resources.append((len(units), len(units) + count))
            units += [
                (free, nothing, 0) for free in sorted((frees + [self.progress.at] * count)[:count])
            ]
        return np.array(units, layout.UNIT), np.array(resources, layout.RESOURCE)
