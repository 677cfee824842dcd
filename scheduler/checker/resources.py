"""That no more units of a resource are held at once than there are."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation

# A resource, when one of its units is taken and handed back, and by whom.
Use = tuple[str, int, int, str]


def violations(case: Case) -> Iterator[Violation]:
    spans: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for name, start, end, who in (*_held(case), *_pallets(case), *_crews(case)):
        spans[name].append((start, end, who))
    for name, uses in spans.items():
        held: list[tuple[int, str]] = []
        count = case.shop.resource[name].count
        for start, end, who in sorted(uses):
            held = [(until, holder) for until, holder in held if until > start]
            if len(held) >= count and start >= case.progress.at:
                yield Violation(
                    "resource",
                    f"{who} needs a {name} at {case.when(start)}, but all {count} are held by "
                    + ", ".join(holder for _, holder in held[:5]),
                )
            held.append((end, who))


def _held(case: Case) -> Iterator[Use]:
    at = case.progress.at
    for name, order, lot, until in case.progress.holds:
        ends = [p.end for p in case.lots.get((order, lot), ())] if until is None else [until]
        yield name, at - 1, max([at, *ends]), f"order {order} lot {lot}"


def _pallets(case: Case) -> Iterator[Use]:
    shop, past = case.shop, case.progress
    holding = {hold[1:3] for hold in past.holds}
    for (order, lot), placements in case.lots.items() if shop.resources else ():
        if (order, lot) not in holding or not past.lots.get((order, lot)):
            span = (placements[0].start, max(p.end for p in placements))
            for name in shop.lot_resources[shop.order[order].part]:
                yield name, *span, f"order {order} lot {lot}"


def _crews(case: Case) -> Iterator[Use]:
    """A load holds its crew once."""
    for p, *_ in (load for loads in case.loads.values() for load in loads):
        way = case.schedule.way(p) if case.shop.resources else None
        for name, units, sets_up, runs in case.shop.demands(way.crew) if way else ():
            assert way is not None
            setup, start, end = case.setup(p, way), p.start, p.end
            if sets_up:
                start = case.setters_from.get(p.key, start)
            if not runs:
                end = case.hours.after(way, p.start, setup, setup) if setup else p.start
            if runs or start < end:
                yield from [(name, start, end, str(p.key))] * units
