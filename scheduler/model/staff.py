"""From what a step needs, such as a skill or one of two people, to the crews that could do it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from scheduler.model.machines import Resource
from scheduler.model.matching import matched
from scheduler.model.routings import Able, Alternative, Crew

EITHER = "|"


class Demand(NamedTuple):
    """What an operation holds of one resource. One who sets up and runs it is one person."""

    resource: str
    units: float
    sets_up: bool
    runs: bool


class Staff:
    """A shop's resources. `able` has those that each name, and each skill, stands for."""

    def __init__(self, resources: Iterable[Resource]) -> None:
        self._resource = {resource.name: resource for resource in resources}
        self.able: dict[str, tuple[str, ...]] = {}
        for resource in self._resource.values():
            for name in dict.fromkeys((resource.name, *resource.skills)):
                self.able[name] = (*self.able.get(name, ()), resource.name)
        self._count = {name: resource.count for name, resource in self._resource.items()}
        self._most_crews: dict[Crew, int] = {}
        self._crews: dict[Crew, list[Crew]] = {}
        self._demands: dict[Crew, tuple[Demand, ...]] = {}

    def choices(self, need: str) -> list[str]:
        """The names and skills of which any one meets a need such as `a|b`."""
        return [need] if need in self.able else need.split(EITHER)

    def able_for(self, crew: Crew) -> Able:
        """Who can meet each of a row's needs, in the order of the table of resources."""

        def meeting(need: str) -> tuple[str, ...]:
            names = {name for one in self.choices(need) for name in self.able.get(one, ())}
            return tuple(name for name in self._resource if name in names)

        known = {need: meeting(need) for need in crew.names}
        return Able(*(tuple(known[need] for need in needs) for needs in crew[:2]))

    def most_crews(self, row: Alternative) -> int:
        """How many crews could meet a row's needs, if none had to share a person between needs."""
        if row.crew not in self._most_crews:
            groups = (Counter(side).items() for side in self.able_for(row.crew))
            self._most_crews[row.crew] = math.prod(
                math.comb(sum(min(units, self._count[name]) for name in names), units)
                if len(names) > 1
                else 1
                for group in groups
                for names, units in group
            )
        return self._most_crews[row.crew]

    def crews(self, row: Alternative) -> list[Crew]:
        """Every crew that meets a row's needs. Ask `most_crews` first."""
        if row.crew not in self._crews:
            able = self.able_for(row.crew)
            runners = self._teams(row.needs, able.needs, not row.shares)
            pairs = product(runners, self._teams(row.setup_needs, able.setup_needs, True))
            self._crews[row.crew] = [Crew(*pair, row.shares) for pair in pairs]
        return self._crews[row.crew]

    def _teams(
        self, needs: tuple[str, ...], able: Sequence[tuple[str, ...]], are_whole: bool
    ) -> list[tuple[str, ...]]:
        if list(able) == [(need,) for need in needs] and len(set(needs)) == len(needs):
            return [needs]
        if are_whole:
            choices = (self._subsets(names, units) for names, units in Counter(able).items())
            teams = (tuple(sorted(sum(parts, ()))) for parts in product(*choices))
        else:
            # Each name has to stay beside its share.
            teams = (team for team in product(*able))
        return [
            team
            for team in dict.fromkeys(teams)
            if all(units <= self._count[name] for name, units in Counter(team).items())
        ]

    def _subsets(self, names: tuple[str, ...], units: int) -> Iterator[tuple[str, ...]]:
        """Every way to take so many units from some resources."""
        if units == 0:
            yield ()
        for index, name in enumerate(names if units else ()):
            rest = names[index + 1 :]
            least = max(1, units - sum(self._count[other] for other in rest))
            for taken in range(min(units, self._count[name]), least - 1, -1):
                yield from ((name,) * taken + more for more in self._subsets(rest, units - taken))

    def crew_from(
        self,
        able: Able,
        shares: tuple[float, ...] = (),
        room: Mapping[str, float] | None = None,
        rank: Callable[[str], Any] | None = None,
    ) -> Crew | None:
        """A crew of those who have `room`, by default all. The least in `rank` are taken first."""
        free = self._count if room is None else room
        teams = []
        for side, amounts in ((able.needs, shares), (able.setup_needs, ())):
            fitting = [
                sorted((n for n in names if free.get(n, 0) > amount - 1e-9), key=rank or _alike)
                for names, amount in zip(side, amounts or [1] * len(side), strict=True)
            ]
            # A unit that is partly free can meet one need that is small enough.
            least = min(amounts, default=1) - 1e-9
            units = {n: int(left + 1e-9) + (left % 1 > least) for n, left in free.items()}
            if (team := matched(fitting, units)) is None:
                return None
            teams.append(tuple(team))
        return Crew(teams[0], teams[1], shares)

    def demands(self, crew: Crew) -> tuple[Demand, ...]:
        """All that a crew holds for the step alone. A resource may have two entries."""
        if crew not in self._demands:
            names = (n for n in crew.names if n in self._resource)
            of_step = (name for name in names if self._resource[name].held == "step")
            self._demands[crew] = tuple(d for name in of_step for d in _demands_on(name, crew))
        return self._demands[crew]


def _alike(_: str) -> int:
    return 0


def _demands_on(name: str, crew: Crew) -> Iterator[Demand]:
    """One who sets up and then only tends the machine is partly free once it runs."""
    shares = zip(crew.needs, crew.shares or [1] * len(crew.needs), strict=False)
    runs = round(sum(share for need, share in shares if need == name), 3)
    sets_up = crew.setup_needs.count(name)
    if runs % 1 and sets_up > runs:
        yield Demand(name, runs, True, True)
        yield Demand(name, round(sets_up - runs, 3), True, False)
    else:
        yield Demand(name, max(runs, sets_up), sets_up > 0, runs > 0)


def written(needs: tuple[str, ...], shares: tuple[float, ...] = ()) -> str:
    """Needs as a table has them."""
    units: dict[str, float] = {}
    for name, share in zip(needs, (*shares, *[1] * len(needs)), strict=False):
        units[name] = units.get(name, 0) + share
    return ";".join(name if n == 1 else f"{n:g} x {name}" for name, n in units.items())
