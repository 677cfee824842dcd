"""Which of an old plan's decisions can still stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from scheduler.model import LotKey, Placement, Progress, Shop


def keepable(shop: Shop, progress: Progress, placements: Iterable[Placement]) -> list[Placement]:
    """Those placements, in the order given, that could be made ahead of all other work.

    One is left out if its machine can no longer do it, if a step before it is left out, or if its
    lot would find no pallet.
    """
    done: dict[LotKey, set[str]] = defaultdict(set)
    for fact in progress.operations:
        done[fact.order, fact.lot].add(fact.step)
    left = {lot: state.machine for lot, state in progress.lots.items()}
    holds = [hold for hold in progress.holds if hold.until is None]
    holding = {(hold.order, hold.lot) for hold in holds}
    in_use = Counter(hold.resource for hold in holds)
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
        if not shop.allow_same_machine and (
            left.get(lot) == machine
            or part.route(False, done[lot] | {placement.step}, machine) is None
        ):
            continue
        pallets = shop.lot_resources[part.name]
        if lot not in holding:
            if any(in_use[name] >= shop.resource[name].count for name in pallets):
                continue
            in_use.update(pallets)
            holding.add(lot)
        kept.append(placement)
        done[lot].add(placement.step)
        left[lot] = machine
        if pallets and done[lot].issuperset(part.step):
            in_use.subtract(pallets)
    return kept
