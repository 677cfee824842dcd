"""From what a step needs, such as a skill or one of two people, to the crews that could do it."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

from scheduler.model.limits import MAX_WAYS
from scheduler.model.machines import Resource
from scheduler.model.routings import Alternative, Crew

EITHER = "|"


class Demand(NamedTuple):
    """What an operation holds of one resource. One who sets up and runs it is one person."""

    resource: str
    units: int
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
        self._crews: dict[Crew, list[Crew]] = {}
        self._demands: dict[Crew, tuple[Demand, ...]] = {}

    def choices(self, need: str) -> list[str]:
        """The names and skills of which any one meets a need such as `a|b`."""
        return [need] if need in self.able else need.split(EITHER)

    def crews(self, row: Alternative) -> list[Crew]:
        """Every crew that meets a routing row's needs, up to one more than the limit."""
        if (key := row.crew) not in self._crews:
            pairs = product(self.staffings(row.needs), self.staffings(row.setup_needs))
            self._crews[key] = [Crew(*pair) for pair in islice(pairs, MAX_WAYS + 1)]
        return self._crews[key]

    def staffings(self, needs: tuple[str, ...]) -> list[tuple[str, ...]]:
        """Every set of units that meets the needs, up to one more than the limit."""
        if all(self.able.get(need) == (need,) for need in needs) and len(set(needs)) == len(needs):
            return [needs]
        choices = []
        for need, units in Counter(needs).items():
            able = {name for one in self.choices(need) for name in self.able.get(one, ())}
            listed = [name for name in self._resource if name in able]
            teams = islice(combinations_with_replacement(listed, units), 50 * MAX_WAYS)
            choices.append(list(filter(self._has_enough, teams)))
        crews = (tuple(sorted(sum(t, ()))) for t in islice(product(*choices), 50 * MAX_WAYS))
        return list(dict.fromkeys(filter(self._has_enough, crews)))[: MAX_WAYS + 1]

    def _has_enough(self, names: tuple[str, ...]) -> bool:
        return all(units <= self._resource[name].count for name, units in Counter(names).items())

    def demands(self, crew: Crew) -> tuple[Demand, ...]:
        """All that a crew holds for the step alone."""
        if crew not in self._demands:
            runs, sets_up = Counter(crew.needs), Counter(crew.setup_needs)
            self._demands[crew] = tuple(
                Demand(name, max(runs[name], sets_up[name]), name in sets_up, name in runs)
                for name in crew.names
                if name in self._resource and self._resource[name].held == "step"
            )
        return self._demands[crew]


def written(needs: tuple[str, ...]) -> str:
    """Needs as a table has them."""
    counted = Counter(needs).items()
    return ";".join(name if units == 1 else f"{units} x {name}" for name, units in counted)
