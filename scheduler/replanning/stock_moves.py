"""What the work that has begun since the stock was counted has taken from it, and put into it."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from scheduler.model import LotKey, OperationKey, Placement, Progress, Schedule, Shop, StockMove
from scheduler.model.materials import as_amount, item_of
from scheduler.model.shelves import shelves_of
from scheduler.replanning.holding import resumed


def stock_moves(plan: Schedule, shop: Shop, now: Progress) -> tuple[StockMove, ...]:
    """Work that had begun when the stock was counted has had its material."""
    if not shop.bom:
        return ()
    counted = shop.clock.start if shop.counted_at is None else shop.counted_at
    earlier, whole = plan.progress or Progress(counted), resumed(shop)
    is_same_count = plan.shop.counted_at == shop.counted_at
    old = earlier.moves if is_same_count else ()
    begun = _starts(now)
    known = whole.order.keys() | plan.shop.order.keys() | plan.shop.held_order.keys()
    moves = [
        move
        for move in old
        if (move.key.order not in whole.order if move.amount > 0 else move.key in begun)
        or (move.key.order not in known and move.key not in earlier.started)
    ]
    before = _starts(earlier)
    new = {k: t for k, t in begun.items() if k not in before and counted <= t and counted < now.at}
    moves += _taken(plan, whole, now, new) if new else ()
    return (*moves, *(move for move in _made(whole, now) if move.at > counted))


def _starts(progress: Progress) -> dict[OperationKey, int]:
    starts = dict.fromkeys(progress.rests, progress.at)
    return starts | {p.key: p.start for p in sorted(progress.stretches, key=lambda p: -p.start)}


def _taken(
    plan: Schedule, shop: Shop, now: Progress, starts: dict[OperationKey, int]
) -> Iterator[StockMove]:
    """From the order's own receipts as far as the plan had it so, or else as far as they go."""
    planned = shelves_of(plan.shop, plan.progress)
    own = Counter({key: sum(a.amount for a in left) for key, left in planned.own.items()})
    for key, start in starts.items():
        made_by = plan.shop if key in plan.shop.operations and plan.shop.bom else shop
        if (operation := made_by.operations.get(key)) is None:
            continue
        owner, pieces = operation.order.owner, now.pieces.get(key, operation.pieces)
        meant = {draw.item: draw.own for draw in planned.draws.get(key, ())}
        for item, amount in made_by.bill.takes(operation.part, key.step, pieces):
            theirs = min(amount, own[item, owner], meant.get(item, amount))
            own[item, owner] -= theirs
            yield StockMove(key, item, start, theirs - amount, theirs, owner)


def _made(shop: Shop, now: Progress) -> Iterator[StockMove]:
    facts: dict[LotKey, list[Placement]] = defaultdict(list)
    for fact in now.operations:
        order = shop.order.get(fact.order)
        if order and shop.stocked_by(order) and fact.key in shop.operations:
            facts[fact[:2]].append(fact)
    for lot, own in facts.items():
        order = shop.order[lot[0]]
        amount = as_amount(order.pieces(lot[1]) - now.scrap.get(lot, 0))
        if len(own) == shop.step_count(order, lot[1]) and amount > 0:
            done, last = max((now.done_at(shop, fact), fact.key) for fact in own)
            yield StockMove(last, item_of(order.part), done, amount)
