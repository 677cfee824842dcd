"""What a planner can do for a late order, found along the chain of work that holds it up.

Each kind asks `ends_in_time` about some amounts, and gives the least that passes, or else the most.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple, TypeVar

from fmsim.analysis.causes import Causes
from fmsim.analysis.wording import amount
from fmsim.workflow.shop_news import with_order_changed
from scheduler.hours import Timetable
from scheduler.model import DAY, HOUR, MINUTE, Crew, Order, Part, Receipt, Schedule, Shop
from scheduler.model.overtime import with_overtime
from scheduler.model.shelves import shelves_of
from scheduler.search.insertion import with_parts

Kind = Literal["priority", "overtime", "split", "expedite", "person"]
Row = tuple[str, dict[str, Any]]
T = TypeVar("T")

# Overtime follows a day's last shift, or fills a day off. It comes in half hours.
_AFTER_A_SHIFT, _ON_A_DAY_OFF, _STEP = 4 * HOUR, 8 * HOUR, 30 * MINUTE
_MOST_DAYS, _MOST_TRIALS, _MOST_PEOPLE = 21, 24, 3
_LOTS, _SUPPLIER_SPEEDS = (2, 3, 4, 6, 10), (1.1, 1.25, 1.5, 2, 3, 4)


@dataclass(frozen=True)
class Change:
    """In the planner's `words`, as a function, and as the `rows` that say so in the tables."""

    kind: Kind
    words: str
    made: Callable[[Shop], Shop]
    rows: tuple[Row, ...]


Test = Callable[[Change], bool]
Finder = Callable[[Test], Change | None]


def _least(amounts: Sequence[T], change: Callable[[T], Change], ends_in_time: Test) -> Change:
    """By bisection, for amounts of which more is never worse."""
    if not ends_in_time(most := change(amounts[-1])):
        return most
    return change(amounts[bisect_left(amounts[:-1], True, key=lambda a: ends_in_time(change(a)))])


def priority(order: Order, weight: float) -> Change:
    return Change(
        "priority",
        f"put {order.name} first, with the weight {amount(weight)}",
        lambda shop: with_order_changed(shop, order.name, weight=weight),
        (("orders", {"order": order.name, "weight": weight}),),
    )


class _Overtime(NamedTuple):
    """For a machine and its people, as far as they have a calendar."""

    who: tuple[str, ...]
    day: date
    start: int  # from midnight
    length: int


class Remedies:
    def __init__(self, plan: Schedule, order: Order, at: int) -> None:
        self._plan, self._shop, self._order, self._at = plan, plan.shop, order, at
        self._causes, self._timetable = Causes(plan), Timetable(plan.shop)
        own = (p for p in plan.operations if p.order == order.name and p.end > at)
        self._chain = list(dict.fromkeys([*self._causes.critical_path(order.name), *own]))

    @property
    def kinds(self) -> list[Finder]:
        return [self._overtime, self._split, self._delivery, self._supplier, self._person]

    def _overtime(self, ends_in_time: Test) -> Change | None:
        """All that could help, less whatever can be left out, and then cut as short as will do."""
        if not (spells := list(dict.fromkeys(self._spells()))):
            return None
        if not ends_in_time(self._in_overtime(spells)):
            return self._in_overtime(spells)
        size, trials = len(spells), 0
        while size > 1 and trials < _MOST_TRIALS:
            size, first = (min(size, len(spells)) + 1) // 2, 0
            while first < len(spells) > size and trials < _MOST_TRIALS:
                rest, trials = spells[:first] + spells[first + size :], trials + 1
                if ends_in_time(self._in_overtime(rest)):
                    spells = rest
                else:
                    first += size
        *others, last = spells
        lengths = range(_STEP, last.length + 1, _STEP)
        return _least(
            lengths, lambda n: self._in_overtime([*others, last._replace(length=n)]), ends_in_time
        )

    def _spells(self) -> Iterator[_Overtime]:
        shop, clock, due = self._shop, self._shop.clock, self._order.due or 0
        seen = set()
        for p in self._chain if clock.dated else ():
            relays = tuple(m.crew for m in self._plan.mannings(p) if m.end > p.start)
            crews = relays or (self._plan.crew(p),)
            if not shop.machine[p.machine].capacity or (p.machine, crews) in seen:
                continue
            seen.add((p.machine, crews))
            day = clock.moment(max(self._at, due - _MOST_DAYS * DAY)).date()
            while clock.instant(datetime.combine(day, time())) < due:
                # Of people who relieve each other, those stay on who have the last shift.
                spells = (self._staying_on(p.machine, crew, day) for crew in crews)
                if spell := max(filter(None, spells), key=lambda s: s.start, default=None):
                    yield spell
                day += timedelta(1)

    def _staying_on(self, machine: str, crew: Crew, day: date) -> _Overtime | None:
        shop, clock = self._shop, self._shop.clock
        people = [name for name in dict.fromkeys(crew.names) if shop.resource[name].calendar]
        who = (*[machine] * bool(shop.machine[machine].calendar), *people)
        hours = self._timetable.joint(machine, crew.needs)
        begins, ends = (clock.instant(datetime.combine(day + timedelta(n), time())) for n in (0, 1))
        worked = list(hours.spells(begins, ends))
        if not who or (worked and worked[-1][1] >= ends):
            return None
        edge = clock.moment(worked[-1][1] if worked else hours.next_open(ends))
        if (
            not self._at
            <= clock.instant(datetime.combine(day, edge.time()))
            < (self._order.due or 0)
        ):
            return None
        length = _AFTER_A_SHIFT if worked else _ON_A_DAY_OFF
        return _Overtime(who, day, edge.hour * HOUR + edge.minute * MINUTE, length)

    def _in_overtime(self, spells: list[_Overtime]) -> Change:
        def clock_time(ticks: int) -> str:
            return f"{ticks % DAY // HOUR:02}:{ticks % HOUR // MINUTE:02}"

        rows, said = list[Row](), []
        for who, day, start, length in sorted(spells, key=lambda s: (s.day, s.start)):
            end = start + length
            times = {"days": str(day), "start": clock_time(start), "end": clock_time(end)}
            own = (("shifts", {"calendar": name} | times) for name in who)
            rows += [row for row in own if row not in rows]
            what = "on" if who[0] in self._shop.machine else "for"
            said.append(
                f"{self._shop.clock.span(length)} of overtime {what} {' with '.join(who)} "
                f"on {day:%A} {day} from {times['start']}"
            )
        if len(said) > 4:
            total = self._shop.clock.span(sum(spell.length for spell in spells))
            names = ", ".join(dict.fromkeys(spell.who[0] for spell in spells))
            days = sorted(spell.day for spell in spells)
            said = [f"{total} of overtime in all, on {names}, from {days[0]} to {days[-1]}"]

        def made(shop: Shop) -> Shop:
            for who, day, start, length in spells:
                shop = with_overtime(shop, who, day, start, (start + length) % DAY)
            return shop

        return Change("overtime", "; ".join(said), made, tuple(rows))

    def _split(self, ends_in_time: Test) -> Change | None:
        """Each lot has its own setups, so more of them may be worse: the fewest are tried first."""
        order, past = self._order, self._plan.progress
        largest, has_begun = (
            order.pieces(1),
            past and any(k.order == order.name for k in past.started),
        )
        sizes = dict.fromkeys(math.ceil(largest / lots) for lots in _LOTS if largest >= 2)
        changes = [] if has_begun else [self._in_lots(size) for size in sizes]
        if not self._shop.vehicles and len(self._shop.part[order.part].steps) > 1:
            changes += [self._in_batches(size) for size in sizes]
        return next(filter(ends_in_time, changes), changes[-1]) if changes else None

    def _in_lots(self, size: int) -> Change:
        name = self._order.name
        return Change(
            "split",
            f"split {name} into lots of {size:,}",
            lambda shop: with_order_changed(shop, name, lot_size=size),
            (("orders", {"order": name, "lot_size": size}),),
        )

    def _in_batches(self, size: int) -> Change:
        part, past, ovens = self._shop.part[self._order.part], self._plan.progress, self._shop.ovens
        own = (p for p in self._chain if p.order == self._order.name)
        left = {p.step for p in own if not (past and p.key in past.started)}
        names = [
            s.name for s in part.steps[:-1] if s.name in left and not ovens.keys() & s.machines
        ]
        steps = (
            replace(s, alternatives=tuple(replace(a, transfer=size) for a in s.alternatives))
            if s.name in names
            else s
            for s in part.steps
        )
        new = Part(part.name, tuple(steps))
        return Change(
            "split",
            f"hand {part.name} on from step to step in batches of {size:,}",
            lambda shop: replace(
                shop, parts=tuple(new if p.name == new.name else p for p in shop.parts)
            ),
            tuple(("routings", {"part": part.name, "step": n, "transfer": size}) for n in names),
        )

    def _delivery(self, ends_in_time: Test) -> Change | None:
        """All that the order or its parts take comes sooner, less what can keep its date."""
        shop, family = self._shop, with_parts(self._shop, [self._order.name])
        chain, end = {p.key for p in self._chain}, self._plan.order_ends[self._order.name]
        takes = shelves_of(shop, self._plan.progress).takes if shop.bom else {}
        items = {i for k, own in takes.items() if k in chain or k.order in family for i, _ in own}
        late = [r for r in shop.deliveries if r.item in items and self._at < r.date < end]
        if not late:
            return None
        if not ends_in_time(most := self._delivered(late, self._at)):
            return most
        for receipt in late[:_MOST_TRIALS]:
            rest = [other for other in late if other is not receipt]
            late = rest if rest and ends_in_time(self._delivered(rest, self._at)) else late
        unit = HOUR if shop.clock.dated else shop.clock.ticks(1)
        last = max(receipt.date for receipt in late) - 1
        instants = [*range(last - last % unit, self._at, -unit), self._at]
        return _least(instants, lambda instant: self._delivered(late, instant), ends_in_time)

    def _supplier(self, ends_in_time: Test) -> Change | None:
        outside = (p for p in self._chain if not self._shop.machine[p.machine].capacity)
        longest = max(outside, key=lambda p: p.end - p.start, default=None)
        if longest is None or longest.start < self._at:
            return None
        return _least(_SUPPLIER_SPEEDS, lambda f: self._sped_up(longest.machine, f), ends_in_time)

    def _delivered(self, receipts: list[Receipt], instant: int) -> Change:
        """A purchase becomes a receipt, and netting then has no more need of it."""
        clock, late = self._shop.clock, [r for r in receipts if r.date > instant]
        sooner = [replace(r, date=instant, is_placed=False) for r in late]
        weekday = f"{clock.moment(instant):%A} " if clock.dated else ""
        items = " and ".join(f"{amount(r.quantity)} of {r.item}" for r in late)

        def made(shop: Shop) -> Shop:
            own = (Counter(shop.receipts) - Counter(late)).elements()
            bought = tuple(purchase for purchase in shop.purchases if purchase not in late)
            return replace(shop, receipts=(*own, *sooner), purchases=bought)

        rows = (
            {"item": r.item, "quantity": r.quantity, "date": clock.stamp(instant)} for r in late
        )
        words = f"have {items} here by {weekday}{clock.when(instant)}"
        return Change("expedite", words, made, tuple(("receipts", row) for row in rows))

    def _sped_up(self, name: str, factor: float) -> Change:
        efficiency = round(self._shop.machine[name].efficiency * factor, 4)

        def made(shop: Shop) -> Shop:
            machines = (
                replace(m, efficiency=efficiency) if m.name == name else m for m in shop.machines
            )
            return replace(shop, machines=tuple(machines))

        words = f"have {name} deliver in {1 / factor:.0%} of its usual time"
        return Change(
            "expedite", words, made, (("machines", {"machine": name, "efficiency": efficiency}),)
        )

    def _person(self, ends_in_time: Test) -> Change | None:
        """One more like whoever the chain has waited for longest."""
        waited: Counter[str] = Counter()
        for p in self._chain:
            times = self._causes.wait(p).times if self._plan.people(p) else {}
            for name in self._plan.people(p):
                waited[name] += sum(time for what, time in times.items() if name in what)
        changes = [self._one_more(name) for name, _ in (+waited).most_common(_MOST_PEOPLE)]
        return next(filter(ends_in_time, changes), changes[0]) if changes else None

    def _one_more(self, name: str) -> Change:
        count = self._shop.resource[name].count + 1

        def made(shop: Shop) -> Shop:
            resources = (replace(r, count=count) if r.name == name else r for r in shop.resources)
            return replace(shop, resources=tuple(resources))

        words = f"bring in one more like {name}, for the same hours"
        return Change("person", words, made, (("resources", {"resource": name, "count": count}),))
