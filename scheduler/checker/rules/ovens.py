"""That each load fits its oven, and is of one family and one crew."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Placement


def violations(case: Case) -> Iterator[Violation]:
    for name, loads in case.loads.items():
        for load in (load for load in loads if len(load) > 1):
            yield from _load(case, name, load)


def _load(case: Case, oven: str, load: list[Placement]) -> Iterator[Violation]:
    what = f"the load of {oven} at {case.when(load[0].start)}"
    pieces = round(sum(case.schedule.work[p.key].pieces for p in load), 6)
    if pieces > case.shop.ovens[oven]:
        yield Violation(
            "load", f"{what} has {pieces:,} pieces, but it holds {case.shop.ovens[oven]:,}"
        )
    if len(families := {family for p in load if (family := case.family(p))}) > 1:
        yield Violation("load", f"{what} mixes the families {' and '.join(sorted(families))}")
    if len({case.shop.demands(case.schedule.crew(p)) for p in load}) > 1:
        yield Violation("load", f"{what} has lots that need different resources")
