"""Which of an old plan's decisions can still stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import merge
from operator import attrgetter

from scheduler.model import Downtime, LotKey, Placement, Progress, Schedule, Shop
from scheduler.model.shelves import Shelves, shelves_of


def is_hit(shop: Shop, plan: Schedule, p: Placement, downtime: Iterable[Downtime]) -> bool:
    """Whether a planned operation's machine or crew is down at some time while it runs."""
    names = shop.machine[p.machine].names if p.machine in shop.machine else ()
    return any(
        down.start < p.end
        and p.start < down.end
        and (down.machine in names or down.resource in plan.people(p))
        for down in downtime
    )


def keepable(shop: Shop, progress: Progress, placements: Iterable[Placement]) -> list[Placement]:
    """Those placements, in the order given, that could be made ahead of all other work.

    One is left out if its machine can no longer do it, if a step or a part before it is left out,
    if its material is not made by then, or if its lot would find no pallet, or would keep one from
    its own parts.
    """
    listed = list(placements)
    while True:
        kept, hasty = _in_turn(shop, progress, listed)
        if not hasty:
            return kept
        listed = [placement for placement in listed if placement[:2] not in hasty]


def _in_turn(
    shop: Shop, progress: Progress, placements: list[Placement]
) -> tuple[list[Placement], set[LotKey]]:
    """With the assemblies that have taken a pallet although their parts are left open."""
    done: dict[LotKey, set[str]] = defaultdict(set)
    for fact in progress.operations:
        done[fact.order, fact.lot].add(fact.step)
    left = {lot: state.machine for lot, state in progress.lots.items()}
    holds = [hold for hold in progress.holds if hold.until is None]
    holding = {(hold.order, hold.lot) for hold in holds}
    in_use = Counter(hold.resource for hold in holds)
    open_steps = Counter(key.order for key in shop.operations if key not in progress.started)
    shelves = shelves_of(shop, progress) if shop.bom else None
    stock = _all_but_made(shelves) if shelves else Counter()
    kept = []
    for placement in placements:
        operation, lot = shop.operations.get(placement.key), (placement.order, placement.lot)
        if operation is None or placement.step in done[lot]:
            continue
        part, machine = operation.part, placement.machine
        if not (
            operation.step.on(machine) and done[lot].issuperset(part.predecessors[placement.step])
        ):
            continue
        if any(open_steps[name] for name in operation.parts):
            continue
        if not shop.allow_same_machine and (
            left.get(lot) == machine
            or part.route(False, done[lot] | {placement.step}, machine) is None
        ):
            continue
        draws = shelves.draws.get(placement.key, ()) if shelves else ()
        if any(draw.amount > max(0, stock[draw.item]) for draw in draws):
            continue
        pallets = shop.lot_resources[part.name]
        if lot not in holding:
            if any(in_use[name] >= shop.resource[name].count for name in pallets):
                continue
            in_use.update(pallets)
            holding.add(lot)
        kept.append(placement)
        open_steps[placement.order] -= 1
        done[lot].add(placement.step)
        left[lot] = machine
        stock.subtract({draw.item: draw.amount for draw in draws})
        if done[lot].issuperset(part.step):
            in_use.subtract(pallets)
            stock.update(dict([shelves.gives[lot]]) if shelves and lot in shelves.gives else {})
    takers = (
        lot
        for lot in holding - {hold[1:3] for hold in holds}
        if shop.lot_resources[shop.order[lot[0]].part]
    )
    awaited = _awaiting_makers(shelves, done, open_steps) if shelves else set()
    return kept, {
        lot
        for lot in takers
        if lot in awaited or any(open_steps[part] for part in shop.order[lot[0]].after)
    }


def _all_but_made(shelves: Shelves) -> Counter[str]:
    """What there will be of each item, but for what the work left makes."""
    stock = Counter(shelves.level)
    stock.update({item: sum(a.amount for a in own) for item, own in shelves.coming.items()})
    return stock


def _awaiting_makers(
    shelves: Shelves, done: dict[LotKey, set[str]], open_steps: Counter[str]
) -> set[LotKey]:
    """The lots with a step left that takes what is still to be made."""
    unmade = {item for (order, _), (item, _) in shelves.gives.items() if open_steps[order]}
    return {
        key[:2]
        for key, draws in shelves.draws.items()
        if key.step not in done[key[:2]] and any(draw.item in unmade for draw in draws)
    }


def with_one_moved(shop: Shop, listed: list[Placement], moved: Placement) -> list[Placement]:
    """The list with an operation at another time. What waits for it falls back, if it has to."""
    kept, shifted = [], []
    free: dict[LotKey | str, int] = {}
    soonest = moved.start
    for p in listed:
        operation = shop.operations.get(p.key)
        awaited: list[LotKey | str] = [p[:2], *(operation.parts if operation else ())]
        start = max(p.start, *(free.get(one, p.start) for one in awaited))
        if p.key == moved.key:
            p, start = moved, soonest
        elif start == p.start:
            # It stays behind its lot's earlier steps, even where it is wanted sooner.
            soonest = max(soonest, p.start + 1) if p[:2] == moved[:2] else soonest
            kept.append(p)
            continue
        shifted.append(p._replace(start=start, end=start + p.end - p.start))
        free[p[:2]] = shifted[-1].end
        free[p.order] = max(shifted[-1].end, free.get(p.order, 0))
    by_start = attrgetter("start")
    return list(merge(sorted(shifted, key=by_start), kept, key=by_start))
