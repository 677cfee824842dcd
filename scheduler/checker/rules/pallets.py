"""That no more lots are under way than there are pallets for."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Use, Violation


def violations(case: Case) -> Iterator[Violation]:
    shop, past = case.shop, case.progress
    holding = {hold[1:3] for hold in past.holds}
    uses: dict[str, list[Use]] = defaultdict(list)
    for (order, lot), placements in case.lots.items():
        if (order, lot) not in holding or not past.lots.get((order, lot)):
            span = (placements[0].start, max(p.end for p in placements))
            for name in shop.lot_resources[shop.order[order].part]:
                uses[name].append((*span, f"order {order} lot {lot}", 1))
    for name, own in uses.items():
        yield from case.overuse(name, own)
