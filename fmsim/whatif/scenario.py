"""A scenario on a particular shop: the shop as changed, its surprises, and how they are met."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from fmsim.floor.chance import deliveries_vary
from fmsim.reading.findings import FileError, Finding
from fmsim.reading.records import equipment
from fmsim.reading.values import cells, typed
from fmsim.whatif import changes, supplies
from fmsim.whatif.sampling import Conditions
from fmsim.whatif.scenario_file import (
    MAX_ARRIVALS,
    Arrival,
    Breakdown,
    ScenarioFile,
    ScenarioSource,
    Stream,
    read_scenario,
)
from scheduler.model import (
    Downtime,
    InputError,
    Order,
    Progress,
    Receipt,
    Schedule,
    Shift,
    Shop,
    ShopError,
)
from scheduler.model.limits import MAX_OPERATIONS
from scheduler.model.problems import unknown
from scheduler.model.rules.rule import some
from scheduler.replanning.netting import made_ready


class Surprise(NamedTuple):
    """An order that arrives, a purchase for it, a breakdown, or the name of a cancelled order."""

    at: int
    what: Order | Receipt | Downtime | str


@dataclass(frozen=True)
class OrderStream:
    """Arrivals at random. Each copies one of `patterns`, whose `due` is the time allowed."""

    prefix: str
    every: float
    start: int | None
    until: int | None
    count: int
    patterns: tuple[Order, ...]

    def arrivals(self, rng: random.Random, start: int) -> Iterator[Surprise]:
        at = max(start, self.start or start)
        for number in range(1, self.count + 1):
            at += round(rng.expovariate(1) * self.every)
            if self.until is not None and at > self.until:
                return
            pattern = rng.choice(self.patterns)
            due = None if pattern.due is None else at + pattern.due
            yield Surprise(at, replace(pattern, name=f"{self.prefix}{number}", release=at, due=due))


@dataclass(frozen=True)
class Policy:
    """`on` names the surprises at which `replan` searches again; at others it only appends."""

    kind: Literal["keep", "follow", "replan", "dispatch"] = "keep"
    rule: str | None = None
    on: frozenset[str] = frozenset()
    every: int | None = None
    drift: int | None = None
    freeze: int = 0
    iterations: int | None = None
    is_stated: bool = False
    steady: int = 0

    def rule_for(self, shop: Shop) -> str:
        return self.rule or ("atc" if shop.minds_due_times else "fifo")


@dataclass(frozen=True)
class Scenario:
    name: str
    shop: Shop
    policy: Policy = Policy()
    variation: float = 0.0
    failures: bool = True
    surprises: tuple[Surprise, ...] = ()
    streams: tuple[OrderStream, ...] = ()
    text: str | None = None
    doubts: tuple[str, ...] = ()

    @property
    def is_random(self) -> bool:
        fails = self.failures and any(machine.mtbf for machine in self.shop.machines)
        varies = self.variation or self.shop.times_vary or deliveries_vary(self.shop)
        return bool(fails or self.streams or varies)

    @property
    def conditions(self) -> Conditions:
        """Between replans, the floor does as the shop's setting says."""
        kind = self.policy.kind
        floor = kind if kind == "keep" or kind == "follow" else self.shop.floor_policy
        return Conditions(floor, self.variation, self.failures)

    @property
    def orders(self) -> list[Order]:
        """The orders that every run finishes."""
        happenings = [surprise.what for surprise in self.surprises]
        arrivals = [what for what in happenings if isinstance(what, Order)]
        cancelled = {what for what in happenings if isinstance(what, str)}
        return [order for order in (*self.shop.orders, *arrivals) if order.name not in cancelled]


def as_it_is(shop: Shop) -> Scenario:
    return Scenario("as it is", shop, Policy(shop.floor_policy))


def load_scenarios(
    path: ScenarioSource, shop: Shop, progress: Progress | None = None
) -> list[Scenario]:
    """One scenario for each point of the file's sweep. `progress` is a replan's past."""
    text, files = read_scenario(path)
    return [_Resolver(path, shop, keys, progress).scenario(text) for keys in files]


def one_scenario(path: ScenarioSource | None, plan: Schedule) -> Scenario:
    """The scenario for simulating a plan: the file's, or else the shop as it is."""
    if path is None:
        return as_it_is(plan.shop)
    scenarios = load_scenarios(path, plan.shop, plan.progress)
    if len(scenarios) > 1:
        raise InputError(
            f"{path} sweeps over {len(scenarios)} values; a sweep is for fmsim compare"
        )
    return scenarios[0]


class _Resolver:
    def __init__(
        self, path: ScenarioSource, shop: Shop, keys: ScenarioFile, progress: Progress | None
    ) -> None:
        self.path, self.shop, self.keys, self.progress = path, shop, keys, progress
        self.begins = progress.at if progress else shop.clock.start
        self.started = {fact.order for fact in progress.stretches} if progress else set()
        self.doubts: list[str] = []
        self.errors: list[Finding] = []

    def each(self, table: str) -> Iterator[tuple[Any, Any]]:
        for number, entry in enumerate(getattr(self.keys, table), 1):
            yield entry, self.blaming(f"[[{table}]] {number}")

    @contextmanager
    def blaming(self, place: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            messages = (
                [p.message for p in error.problems[:5]]
                if isinstance(error, ShopError)
                else [str(error)]
            )
            self.errors += [
                Finding("error", f"{self.path}, {place}", None, None, None, m) for m in messages
            ]

    def scenario(self, text: str) -> Scenario:
        keys, policy = self.keys, Policy()
        streams: list[OrderStream] = []
        before = self.shop
        self.change_shop()
        self.change_materials()
        surprises = sorted(self.surprises(), key=lambda surprise: surprise.at)
        self.net_again(before)
        for stream, blame in self.each("stream"):
            with blame:
                streams.append(
                    self.stream(stream, f"NEW{len(streams) + 1 if streams else ''}-", surprises)
                )
        with self.blaming("[replan]"):
            policy = self.policy(bool(surprises or streams))
        if self.errors:
            raise FileError(self.errors)
        return Scenario(
            keys.name,
            self.shop,
            policy,
            keys.variation,
            keys.failures,
            tuple(surprises),
            tuple(streams),
            text,
            tuple(f"{self.path}: {doubt}" for doubt in self.doubts),
        )

    def at(self, cell: Any) -> int:
        instant = typed.instant("at", cell, self.shop)
        if instant < self.begins:
            raise ValueError(
                f"at = {cell} is before the plan begins, at {self.shop.clock.when(self.begins)}"
            )
        return instant

    def duration(self, cell: Any) -> int:
        ticks = cells.duration(cell, self.shop.clock.unit)
        if not ticks:
            raise ValueError("a duration must be more than 0")
        return ticks

    def change_shop(self) -> None:
        for entry, blame in self.each("shift"):
            with blame:
                self.add_shift(entry)
        for entry, blame in self.each("add_machine"):
            with blame:
                self.shop = changes.add_machine(self.shop, entry)
        for entry, blame in self.each("remove_machine"):
            with blame:
                self.shop = changes.remove_machine(self.shop, entry.machine, bool(self.started))
        for entry, blame in self.each("machine"):
            with blame:
                self.shop = changes.change_machine(self.shop, entry)
        for entry, blame in self.each("speed"):
            with blame:
                self.shop = changes.change_speed(self.shop, entry.machine, entry.factor)
        for entry, blame in self.each("add_resource"):
            with blame:
                self.shop = changes.add_resource(self.shop, entry)
        for entry, blame in self.each("resource"):
            with blame:
                self.shop = changes.change_resource(self.shop, entry)
        for entry, blame in self.each("skill"):
            with blame:
                self.shop = changes.teach(self.shop, entry.resource, entry.skill)
        with self.blaming("demand"):
            if self.keys.demand != 1:
                self.scale_demand(self.keys.demand)
        if self.keys.robust not in (None, bool(self.shop.robust)):
            self.shop = replace(self.shop, robust=self.keys.robust)
        with self.blaming("handover"):
            if self.keys.handover not in (None, bool(self.shop.handover)):
                self.shop = replace(self.shop, handover=self.keys.handover)
        with self.blaming("vehicles"):
            if self.keys.vehicles is not None:
                self.shop = replace(self.shop, vehicles=self.keys.vehicles)

    def change_materials(self) -> None:
        for entry, blame in self.each("delivery"):
            with blame:
                late_by = self.duration(entry.late_by)
                self.shop = supplies.delayed(self.shop, entry.item, late_by, self.begins)
        for entry, blame in self.each("stock"):
            with blame:
                lead = entry.lead_time
                lead = None if lead is None else cells.duration(lead, self.shop.clock.unit)
                shop, past = self.shop, self.progress
                self.shop = supplies.restocked(shop, past, entry.item, entry.on_hand, lead)

    def net_again(self, before: Shop) -> None:
        shop, past = self.shop, self.progress
        if shop.bom and (shop.orders, shop.stock) != (before.orders, before.stock):
            self.shop = made_ready(shop, past, lambda _: past)
            if differing := sorted(self.shop.held_order.keys() ^ before.held_order.keys()):
                self.doubts.append(
                    f"material holds {some(differing)} up on one side only, so the figures are "
                    "not of the same orders"
                )

    def scale_demand(self, factor: float) -> None:
        def pieces() -> float:
            return sum(o.quantity for o in self.shop.orders if o.name not in self.started)

        before = pieces()
        self.shop = changes.scale_demand(self.shop, factor, self.started)
        if abs(pieces() - before * factor) > 0.02 * before:
            self.doubts.append(f"in whole pieces, demand {factor:g} is {pieces() / before:.2f}")

    def add_shift(self, entry: Any) -> None:
        shop, keys = self.shop, self.keys
        users: tuple[Any, ...] = (
            *shop.machines,
            *shop.resources,
            *keys.add_machine,
            *keys.add_resource,
            *keys.resource,
        )
        used = {user.calendar for user in users if user.calendar}
        if entry.calendar not in used:
            raise ValueError(unknown("calendar", entry.calendar, used))
        times = cells.time_of_day(entry.start), cells.time_of_day(entry.end)
        days, first, last = equipment.shift_days(entry.days, shop.clock, shop.notation.day_first)
        since, until = (
            day and shop.clock.moment(typed.instant(key, day, shop)).toordinal()
            for key, day in (("first_day", entry.first_day), ("last_day", entry.last_day))
        )
        shift = Shift(
            entry.calendar, days, *times, first or since, last or until, entry.every_weeks
        )
        self.shop = replace(self.shop, shifts=(*self.shop.shifts, shift))

    def surprises(self) -> Iterator[Surprise]:
        known = dict.fromkeys(self.shop.order, self.begins)
        for entry, blame in self.each("breakdown"):
            with blame:
                at = self.at(entry.at)
                yield Surprise(at, self.breakdown(entry, at))
        for entry, blame in self.each("arrival"):
            with blame:
                if entry.order in known:
                    raise ValueError(f"there is already an order '{entry.order}'")
                known[entry.order] = self.at(entry.at)
                yield Surprise(known[entry.order], self.arriving(entry, known[entry.order]))
        for entry, blame in self.each("cancel"):
            with blame:
                if entry.order not in known:
                    raise ValueError(unknown("order", entry.order, known))
                at = self.begins if entry.at is None else self.at(entry.at)
                if at < known.pop(entry.order):
                    raise ValueError(f"order '{entry.order}' is cancelled before it arrives")
                if entry.at is None and entry.order in self.shop.order:
                    orders = tuple(o for o in self.shop.orders if o.name != entry.order)
                    self.shop = replace(self.shop, orders=orders)
                elif self.makes_an_item(entry.order):
                    raise ValueError(
                        f"others need what '{entry.order}' makes; cancel it without 'at'"
                    )
                else:
                    yield Surprise(at, entry.order)

    def makes_an_item(self, name: str) -> bool:
        arrivals = {a.order: Order(a.order, a.part) for a in self.keys.arrival}
        return bool(self.shop.stocked_by((arrivals | self.shop.order)[name]))

    def breakdown(self, entry: Breakdown, at: int) -> Downtime:
        if (entry.machine is None) == (entry.resource is None):
            raise ValueError("give either 'machine' or 'resource'")
        end, names = (
            at + self.duration(entry.duration),
            {n for m in self.shop.machines for n in m.names},
        )
        absent = entry.resource or (
            entry.machine if entry.machine in self.shop.resource.keys() - names else ""
        )
        down = Downtime("" if absent else entry.machine or "", at, end, "breakdown", absent or "")
        replace(self.shop, downtime=(down,))  # Raises if the shop has no such thing.
        return down

    def arriving(self, entry: Arrival, at: int) -> Order:
        release = (
            at
            if entry.release is None
            else max(at, typed.instant("release", entry.release, self.shop))
        )
        due = (
            None
            if entry.due is None
            else typed.instant("due", entry.due, self.shop, end_of_day=True)
        )
        order = Order(
            entry.order, entry.part, entry.quantity, release, due, entry.weight, entry.lot_size
        )
        replace(self.shop, orders=(order,), pins=())  # Raises if the shop cannot make it.
        return order

    def stream(self, entry: Stream, prefix: str, surprises: list[Surprise]) -> OrderStream:
        shop = self.shop
        if entry.until is None and entry.count is None:
            raise ValueError("a stream needs an end: give 'until' or 'count'")
        every = self.duration(entry.every) / self.keys.demand
        start = None if entry.start is None else self.at(entry.start)
        until = (
            None
            if entry.until is None
            else typed.instant("until", entry.until, self.shop, end_of_day=True)
        )
        patterns = [
            replace(
                o,
                release=None,
                due=o.due and max(0, o.due - shop.release(o)),
                extra=(),
                after=(),
                joins_at=None,
                made_for=None,
            )
            for o in shop.orders
            if not o.is_proposed and (entry.parts is None or o.part in entry.parts)
        ]
        ordered = {order.part for order in patterns}
        patterns += [Order("", part) for part in entry.parts or () if part not in ordered]
        given: dict[str, Any] = {"quantity": entry.quantity, "weight": entry.weight}
        given["due"] = None if entry.due_in is None else self.duration(entry.due_in)
        fixed = {key: value for key, value in given.items() if value is not None}
        patterns = [replace(pattern, name=str(n), **fixed) for n, pattern in enumerate(patterns)]
        if not patterns:
            raise ValueError("a stream needs 'parts' in a shop without orders")
        size = len(replace(shop, orders=tuple(patterns), pins=()).operations) / len(patterns)
        expected = min(
            entry.count or 10**18,
            10**18 if until is None else (until - (start or self.begins)) / every,
        )
        if expected > MAX_ARRIVALS or expected * size > MAX_OPERATIONS:
            raise ValueError(
                f"the limits are {MAX_ARRIVALS:,} arrivals and {MAX_OPERATIONS:,} operations"
            )
        taken = [*shop.order, *(s.what.name for s in surprises if isinstance(s.what, Order))]
        while any(name.startswith(prefix) for name in taken):
            prefix += "-"
        return OrderStream(
            prefix, every, start, until, entry.count or 2 * MAX_ARRIVALS, tuple(patterns)
        )

    def policy(self, has_surprises: bool) -> Policy:
        """Left unsaid, it replans at scripted surprises but not at random failures."""
        keys, replan = self.keys, self.keys.replan
        is_tuned = bool(replan.model_fields_set)
        kind = keys.policy or ("replan" if has_surprises or is_tuned else self.shop.floor_policy)
        if keys.rule and kind != "dispatch" and not has_surprises:
            self.doubts.append(f"'rule' has no effect under the policy {kind} with no arrivals")
        if kind != "replan":
            self.doubts += [f"[replan] has no effect under the policy {kind}"] * is_tuned
            return Policy(kind, keys.rule, is_stated=keys.policy is not None)
        every, drift, freeze = (
            None if cell is None else self.duration(cell)
            for cell in (replan.every, replan.drift, replan.freeze)
        )
        usual = ["arrival", "breakdown", *["failure"] * (keys.policy is not None)]
        on = frozenset(usual if replan.on is None else replan.on)
        steady = self.shop.steady or 0
        if replan.steady is not None:
            steady = cells.duration(replan.steady, self.shop.clock.unit)
        return Policy(
            kind, keys.rule, on, every, drift, freeze or 0, replan.iterations, False, steady
        )
