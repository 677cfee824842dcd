"""The arrays for open crews: the posts of each option, and the diaries as a plan finds them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scheduler.model import Able, Crew, Manning, Operation, OperationKey, Progress, Schedule, Shop
from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.layout import FAR, NEVER, RUNS, SETS_UP, WHOLE, Array
from scheduler.search.kernel.arrays.work_left import Way

# Picking mends a crew by one exchange at most, which may not do for more kinds of need than this.
_KINDS_PICKED_SURELY = 2
# Room in the diaries: so many mannings for each operation, and so many more for each mean spell.
_MANNINGS, _MANNINGS_PER_SPELL = 16, 6


def ways_of(shop: Shop, number: int, operation: Operation, old: Crew | None) -> Iterator[Way]:
    """An operation's options. An open way may also insist on the `old` plan's crew."""
    for way in operation.step.alternatives:
        if operation.is_running and way.machine != operation.set_up_on:
            continue
        crews: list[Crew | None] = [None]
        if way.able and any(len(names) > 1 for side in way.able for names in side):
            is_hard = max(len(set(side)) for side in way.able) > _KINDS_PICKED_SURELY
            crews += [old] if old and way.able.admits(old) and not operation.is_running else []
            crews += [way.crew] if is_hard and way.crew != old else []
        for crew in crews:
            own = way.by(crew) if crew else way
            for joins in (False, True) if way.machine in shop.ovens else (False,):
                yield Way(number, operation, own, joins, crew is not None)


class Posts:
    """Options with the same needs share their posts."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._numbers = {name: number for number, name in enumerate(shop.resource)}
        self._rows: list[tuple[int, ...]] = []
        self._able: list[int] = []
        self._slices: dict[object, tuple[int, int]] = {}

    def of_way(self, way: Way) -> tuple[int, int, int]:
        """The slice of its first crew's posts, and where those of its reliefs begin."""
        row = way.alternative
        if row.able is None:
            return 0, 0, 0
        named = Able(*(tuple((name,) for name in side) for side in row.crew[:2]))
        first = self._slice(named if way.insists else row.able, row.shares)
        return *first, self._slice(row.able, row.shares)[0]

    def _slice(self, able: Able, shares: tuple[float, ...]) -> tuple[int, int]:
        if (able, shares) not in self._slices:
            resources, first = self._shop.resource, len(self._rows)
            for role, side in ((RUNS, able.needs), (SETS_UP, able.setup_needs)):
                # The posts with the least choice are filled first.
                for slot, names in sorted(enumerate(side), key=lambda post: len(post[1])):
                    if resources[names[0]].held == "step":
                        ranked = sorted(names, key=lambda name: len(resources[name].skills))
                        amount = round(WHOLE * (shares[slot] if shares and role == RUNS else 1))
                        span = len(self._able), len(self._able) + len(names)
                        self._able += (self._numbers[name] for name in ranked)
                        self._rows.append((*span, amount, role, slot))
            self._slices[able, shares] = first, len(self._rows)
        return self._slices[able, shares]

    def tables(self) -> tuple[Array, Array]:
        return np.array(self._rows, layout.POST), np.array(self._able, np.int32)

    def diary(self, progress: Progress, units: Array, resources: Array, nothing: int) -> Array:
        """An entry for each hold of running work. This notes in `units` where each diary ends."""
        holds = [h for h in progress.holds if self._shop.resource[h.resource].held == "step"]
        entries = np.zeros(1 + len(holds) * self._shop.has_open_crews, layout.ENTRY)
        entries["start"] = entries["end"] = entries["latest"] = progress.at
        for index, hold in enumerate(
            sorted(holds, key=lambda h: h.until or 0)[: len(entries) - 1], 1
        ):
            number, amount = self._numbers[hold.resource], round(WHOLE * hold.share)
            head, until = resources["units_from"][number], hold.until or NEVER
            before, units["place"][head] = units["place"][head], index
            entries[index] = (progress.at, until, until, number, amount, amount, 0, nothing, before)
        if self._shop.has_open_crews:
            units["place"][-1] = len(entries)
        return entries

    def home_posts(
        self, old: Schedule | None, numbers: Mapping[OperationKey, int], joins: Array
    ) -> Array:
        """Who the old plan had for each operation. This fills in the slices of `joins`."""
        rows: list[tuple[int, int]] = []
        for p in old.operations if old and self._shop.has_open_crews else ():
            if old and p.key in numbers:
                first, own = len(rows), old.mannings(p) or [Manning(p.start, p.end, old.crew(p))]
                rows += (
                    (manning.start, self._numbers[name])
                    for manning in own
                    for name in manning.crew.names
                    if name in self._numbers
                )
                joins[["homes_from", "homes_to"]][numbers[p.key]] = first, len(rows)
        return np.array(rows, layout.HOME_POST)


def most_entries(options: Array, details: Array, tasks: Array, tables: Sequence[Array]) -> int:
    """Several times the room in the diaries that any sensible plan takes."""
    lengths = ((t["closes"] - t["opens"])[t["closes"] < FAR] for t in tables)
    spell = min((float(own.mean()) for own in lengths if len(own) > 1), default=FAR)
    more = _MANNINGS + _MANNINGS_PER_SPELL * options["duration"] / spell
    sizes = (1 + details["posts_to"] - details["posts_from"]) * (1 + more * details["hands_over"])
    firsts = np.unique(tasks["options_from"]).astype(np.int64)
    return int(np.maximum.reduceat(sizes, firsts).sum() + 64 * sizes.max())
