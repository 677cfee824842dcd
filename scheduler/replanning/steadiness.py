"""What it costs a replan to change the next hours' lists, or to make a punctual order late."""

from collections.abc import Collection
from statistics import fmean, median_low

from scheduler.hours import WorkingHours
from scheduler.model import HOUR, Progress, Schedule, Shop, Steadiness

# A change must win this share of the old plan's objective, and no less than one mean operation of
# delay for one order. Where the objective is makespan, that delay is shared among the machines.
_CHANGE_SHARE = 0.005
# An order that becomes late counts as so many changes, in proportion to its weight.
_LATE_CHANGES = 8
# With no news there is no gain that the floor would understand.
_NO_NEWS = 1e6


def steady_time(shop: Shop) -> int:
    """The working time for which a replan holds the lists steady, unless it is told another."""
    return shop.steady if shop.steady is not None else 8 * HOUR * shop.clock.dated


def steady_until(shop: Shop, at: int, duration: int) -> dict[str, int]:
    """When each machine has worked for `duration`."""
    return {name: WorkingHours(shop, name).finish(at, duration) for name in shop.machine}


def on_time(plan: Schedule, shop: Shop) -> set[str]:
    """The orders that a plan has on time, by the due times that `shop` gives them."""
    ends = plan.order_ends
    return {o.name for o in shop.orders if o.name in ends and not o.lateness(ends[o.name])}


def steadiness(
    old: Schedule, shop: Shop, progress: Progress, duration: int, promised: Collection[str] = ()
) -> Steadiness | None:
    """`promised` names orders to keep on time beside those that the `old` plan has on time."""
    left = [op for key, op in progress.work(shop).items() if key not in progress.started]
    if not duration or not left:
        return None
    mean_work = max(1.0, fmean(min(map(op.work, op.step.alternatives)) for op in left))
    still_open, punctual = {op.order.name for op in left}, {*promised, *on_time(old, shop)}
    due = [order for order in shop.orders if order.due is not None and order.name in still_open]
    weight = median_low([order.weight for order in due if order.weight] or [1.0])
    if shop.minds_due_times:
        ends = ((shop.order[n], end) for n, end in old.order_ends.items() if n in still_open)
        # A weight that was raised to get an order ahead must not raise the price of doing so.
        was = old.shop.order
        objective = sum(min(o.weight, was[o.name].weight) * o.lateness(end) for o, end in ends)
        least = weight * mean_work
    else:
        objective, least = old.end - progress.at, mean_work / len(shop.machines)
    price = max(least, _CHANGE_SHARE * objective)
    late_prices = {o.name: _LATE_CHANGES * price * o.weight / weight for o in due}
    return Steadiness(
        steady_until(old.shop, progress.at, duration),
        price if has_news(old, shop, progress) else price * _NO_NEWS,
        {name: price for name, price in late_prices.items() if name in punctual},
    )


def has_news(old: Schedule, shop: Shop, progress: Progress) -> bool:
    """Whether the shop has changed, or the floor has departed from the old plan."""
    earlier = old.progress or Progress(progress.at)
    as_written = {
        p for p in old.operations if p.start < progress.at and p.key not in earlier.started
    }
    is_as_written = set(progress.stretches) == as_written.union(earlier.stretches)
    return shop != old.shop or progress.scrap != earlier.scrap or not is_as_written
