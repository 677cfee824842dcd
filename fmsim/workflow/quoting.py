"""When could we deliver? An enquiry is fitted into the lists as they stand."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import count

from db.records import Draft
from fmsim.analysis.causes import Causes
from fmsim.analysis.wording import listed
from fmsim.reading.files.given import Given, GivenTable
from fmsim.reading.findings import Warn
from fmsim.reading.records.orders import read_order_changes
from fmsim.reading.values import cells
from fmsim.whatif.expectation import expectation
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.replanning import Situation
from scheduler.model import InputError, Options, Order, Schedule
from scheduler.model.limits import MAX_WEIGHT
from scheduler.model.naming import option
from scheduler.model.problems import as_spelt, unknown
from scheduler.replanning.holding import resumed
from scheduler.search.insertion import with_parts
from scheduler.search.solve import solve
from scheduler.stock import Shortage, shortages

# These come with any date, or lead on to a cause in one of the order's parts.
_NO_CAUSE = ("working", "machine closed or down", "waiting for its parts")
_OUTWEIGHS, _MENDING_MOVES = 20, 60_000
# To spare others, a rush may take this much longer than it must.
_RUSH_TOLERANCE = 0.05
# A customer is waiting, so a promise rests on fewer runs than a plan's do.
_RUN_SECONDS = 1.0


@dataclass(frozen=True)
class Quote:
    """`end` makes no other order late or later. `rush_end` makes the `delayed` ones so late.

    An order that cannot be planned has no times. `promise` is None too where nothing is uncertain.
    `delayed` and `to_buy` are of the whole enquiry. So is `harmed`, which names the orders that get
    late or later even with the enquiry at the end of the lists.
    """

    order: Order
    held_by: str
    end: int | None = None
    promise: int | None = None
    rush_end: int | None = None
    delayed: tuple[tuple[str, int], ...] = ()
    to_buy: tuple[Shortage, ...] = ()
    harmed: tuple[str, ...] = ()


def one_line(point: Standpoint, part: str, quantity: object, name: str | None = None) -> Given:
    """An enquiry for one part, under the first name like Q-1 that is free."""
    shop = point.now.shop
    if (part := as_spelt(part, shop.part)) not in shop.part:
        raise InputError(f"{option('part')}: {unknown('part', part, shop.part)}")
    if cells.text(quantity).startswith("-"):
        raise InputError(f"{option('quantity')}: '{quantity}' is no number above 0")
    taken = {*point.taken, *shop.order, *shop.held_order}
    name = name or next(name for n in count(1) if (name := f"Q-{n}") not in taken)
    return GivenTable(
        "the enquiry", [(1, ["order", "part", "quantity"]), (2, [name, part, quantity])]
    )


def quote(
    point: Standpoint, enquiry: Given, warn: Warn, workers: int | None = None
) -> tuple[list[Quote], Draft]:
    """With the draft that keeps them. There, a line with no due time is due as it was quoted."""
    lines = _lines(point, enquiry, warn)
    # With no due time, a line has the last claim on stock, and so takes none from other orders.
    now = _with_lines(point, lines, None)
    names, lists = [o.name for o in lines if o.name in now.shop.order], point.lists(now)
    plan = lists.hurrying(names, point.limits)
    if point.delayed_in(plan):
        plan = lists.schedule()
    if harmed := tuple(point.delayed_in(plan)):
        warn(f"even at the end of the lists, the enquiry delays {listed(harmed, 5)}")
    rush, to_buy = _rushed(point, lines, names) or plan, _more_to_buy(point.plan, plan)
    expected = expectation(plan, workers, point.watcher, _RUN_SECONDS) if names else None
    held, quotes = {order.name: why for order, why in now.shop.on_hold}, []
    for line in lines:
        if line.name in held:
            quotes.append(Quote(line, held[line.name]))
            continue
        end, sooner = plan.order_ends[line.name], rush.order_ends[line.name]
        promise = max(end, expected.orders[line.name].promise) if expected else None
        payers = tuple(point.delayed_in(rush).items()) if sooner < end else ()
        cause = _held_by(plan, with_parts(plan.shop, [line.name]))
        quotes.append(Quote(line, cause, end, promise, min(end, sooner), payers, to_buy, harmed))
    return quotes, replace(now.draft, schedule=_with_due_times(plan, quotes), search=None)


def _with_lines(point: Standpoint, lines: list[Order], due: int | None) -> Situation:
    new = [replace(o, due=due, release=max(o.release or point.at, point.at)) for o in lines]
    return point.after(lambda shop: replace(shop, orders=(*shop.orders, *new)))


def _rushed(point: Standpoint, lines: list[Order], names: list[str]) -> Schedule | None:
    """With the first claim on stock and machines. None if that would put an order on hold."""
    now = _with_lines(point, lines, point.at)
    if not {*names, *(o.name for o in point.plan.shop.orders if not o.is_proposed)}.issubset(
        now.shop.order
    ):
        return None
    rush = point.lists(now).hurrying(names, {})
    return _mended(point, rush, names) if point.delayed_in(rush) else rush


def _more_to_buy(before: Schedule, after: Schedule) -> tuple[Shortage, ...]:
    known = {shortage.item: shortage.quantity for shortage in shortages(before)}
    more = (
        s._replace(quantity=round(s.quantity - known.get(s.item, 0), 6)) for s in shortages(after)
    )
    return tuple(s for s in more if s.quantity > 0 and s.order_by is not None)


def _mended(point: Standpoint, rush: Schedule, names: Collection[str]) -> Schedule:
    """Insertion holds up all that stands behind. A short search shows who would really pay."""
    ends, heaviest = rush.order_ends, max(1, *(order.weight for order in rush.shop.orders))
    weight = min(MAX_WEIGHT, _OUTWEIGHS * heaviest)
    orders = (
        replace(o, due=ends[o.name], weight=weight, margin=0) if o.name in names else o
        for o in rush.shop.orders
    )
    shop = replace(rush.shop, orders=tuple(orders), objective="tardiness")
    options = Options(iterations=_MENDING_MOVES, workers=1)
    found = solve(shop, options, rush.progress, replace(rush, shop=shop), point.watcher).schedule
    spare = {name: _RUSH_TOLERANCE * (ends[name] - point.at) for name in names}
    return found if all(found.order_ends[n] - ends[n] <= spare[n] for n in names) else rush


def _lines(point: Standpoint, enquiry: Given, warn: Warn) -> list[Order]:
    shop = resumed(point.now.shop)
    lines = read_order_changes(enquiry, shop, warn).orders
    if known := [o.name for o in lines if o.name in shop.order or o.name in point.taken]:
        raise InputError(f"{enquiry}: order {known[0]} exists already; give the line a new name")
    if not lines:
        raise InputError(f"{enquiry}: has no open order to quote")
    return [replace(line, for_sale=line.part in shop.bill.items) for line in lines]


def _with_due_times(plan: Schedule, quotes: list[Quote]) -> Schedule:
    due = {
        q.order.name: (q.promise or q.end, True)
        if q.order.due is None
        else (q.order.due, q.order.due_has_time)
        for q in quotes
    }
    orders = (
        replace(o, due=due[o.name][0], due_has_time=due[o.name][1]) if o.name in due else o
        for o in plan.shop.orders
    )
    return replace(plan, shop=replace(plan.shop, orders=tuple(orders)))


def _held_by(plan: Schedule, family: Collection[str]) -> str:
    """The longest of the waits on the way to its end."""
    causes, waits = Causes(plan), Counter[str]()
    last = max(family, key=plan.order_ends.__getitem__)
    for p in (p for p in causes.critical_path(last) if p.order in family):
        wait, supply = causes.wait(p), causes.supplies.get(p.key)
        if causes.step_before(p) is None and (launch := plan.sequences.launches.get(p[:2])):
            release = plan.shop.release(plan.shop.order[p.order])
            waits["other work, which leaves no room to launch it sooner"] += launch - release
        for what, ticks in wait.times.items():
            if what == "behind other work":
                others = sum(time for order, time in wait.behind.items() if order not in family)
                waits[f"other work on {p.machine}"] += others
            elif supply and what == f"waiting for {supply.item}":
                there = plan.shop.clock.when(supply.at)
                waits[f"{supply.item}, which comes at {there}"] += ticks * bool(supply.receipt)
            elif what not in _NO_CAUSE:
                waits[what] += ticks
    return max(+waits, key=waits.__getitem__, default="its own work")
