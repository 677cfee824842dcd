"""How a part is made: its steps, their order, and the machines that can do each."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from scheduler.model.limits import MAX_QUANTITY
from scheduler.model.matching import matched

# Free step order under `allow_same_machine = no` is a path problem with no quick general answer.
_ROUTE_TRIALS = 200_000
# As pieces per cycle, this makes a time one for the whole lot.
WHOLE_LOT = MAX_QUANTITY


class Crew(NamedTuple):
    """The resources that do one operation, each named once for every unit."""

    needs: tuple[str, ...] = ()
    setup_needs: tuple[str, ...] = ()
    # How much of each of `needs` it takes. It is empty if all are taken whole.
    shares: tuple[float, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.needs + self.setup_needs))


class Able(NamedTuple):
    """For each need of a routing's row, the resources that can meet it."""

    needs: tuple[tuple[str, ...], ...]
    setup_needs: tuple[tuple[str, ...], ...]

    def admits(self, crew: Crew) -> bool:
        """Whether the crew has someone for each need, and nobody else."""
        return fills(crew.needs, self.needs) and fills(crew.setup_needs, self.setup_needs)


def fills(names: Sequence[str], able: Sequence[Sequence[str]]) -> bool:
    """Whether the names can be dealt out among some needs, one to each."""
    return len(names) == len(able) and matched(able, Counter(names)) is not None


@dataclass(frozen=True, slots=True)
class Alternative:
    """One machine's way of doing a step. `time` is per piece or cycle, and `setup` per lot.

    A need is a resource, a skill, or several of those joined by `|`, and stands for one unit, or
    for its entry of `shares`. A routing's row leaves `handover` to the shop with None. `good`
    is the step's yield.

    Once an order's operations are worked out, the needs name the crew. Where crews are not listed
    one by one, the way is *open*: the crew is just one of those that `able` allows.
    """

    machine: str
    time: int
    setup: int = 0
    family: str = ""
    needs: tuple[str, ...] = ()
    variation: float | None = None
    pieces_per_cycle: int | None = None
    wait: int = 0
    transfer: int | None = None
    unbroken: bool = False
    setup_needs: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()
    handover: bool | None = None
    good: float | None = None
    fallback: bool = False
    tools: tuple[str, ...] = ()
    max_wait: int | None = None
    able: Able | None = field(default=None, kw_only=True)

    @property
    def crew(self) -> Crew:
        return Crew(self.needs, self.setup_needs, self.shares)

    def by(self, crew: Crew) -> "Alternative":
        """The same way with other people."""
        return replace(self, needs=crew.needs, setup_needs=crew.setup_needs)

    def cycles(self, pieces: float) -> float:
        return math.ceil(pieces / self.pieces_per_cycle) if self.pieces_per_cycle else pieces

    def run(self, pieces: float) -> int:
        return round(self.cycles(pieces) * self.time)

    def work(self, pieces: float) -> int:
        return self.setup + self.run(pieces)


@dataclass(frozen=True, slots=True)
class Step:
    """`after` names the steps that must come first. None means all that the part lists earlier."""

    name: str
    alternatives: tuple[Alternative, ...]
    after: tuple[str, ...] | None = None
    description: str = field(default="", compare=False)

    def on(self, machine: str, crew: Crew | None = None) -> Alternative | None:
        """The machine's alternative with that crew, or else its first."""
        first = None
        for alternative in self.alternatives:
            if alternative.machine == machine:
                if crew is None or alternative.crew == crew:
                    return alternative
                if (able := alternative.able) and able.admits(crew):
                    return alternative.by(crew)
                first = first or alternative
        return first

    @property
    def good(self) -> float:
        """The share of pieces that leave it good. A lot is sized before its machine is known."""
        return min((way.good for way in self.alternatives if way.good is not None), default=1)

    def good_batch(self, way: Alternative) -> float:
        """How many pieces of a transfer batch go on, on average."""
        size = way.transfer or 0
        return size * self.good if self.good < 1 else size

    def passed(self, pieces: float) -> float:
        """How many of these pieces are expected to leave it good."""
        good = round(pieces * self.good, 6)
        return math.floor(good) if pieces == int(pieces) else good

    @property
    def machines(self) -> list[str]:
        return list(dict.fromkeys(alternative.machine for alternative in self.alternatives))


@dataclass(frozen=True)
class Part:
    """A part and its steps, in numeric order."""

    name: str
    steps: tuple[Step, ...]

    @cached_property
    def step(self) -> dict[str, Step]:
        return {step.name: step for step in self.steps}

    @cached_property
    def has_free_order(self) -> bool:
        return any(step.after is not None for step in self.steps)

    @cached_property
    def has_yield(self) -> bool:
        return any(step.good < 1 for step in self.steps)

    def counts(self, pieces: float) -> dict[str, float]:
        """The fewest pieces that must come to each step for so many to leave the last one good."""
        if not self.has_yield:
            return dict.fromkeys(self.step, pieces)
        counts, is_whole = {}, pieces == int(pieces)
        for step in reversed(self.steps):
            pieces = round(pieces / step.good, 6)
            pieces = counts[step.name] = math.ceil(pieces) if is_whole else pieces
        return counts

    @cached_property
    def predecessors(self) -> dict[str, tuple[str, ...]]:
        """The steps that each step directly waits for."""
        predecessors = {}
        # A step in numeric order stands for all steps before it, which keeps long routings linear.
        earlier: list[str] = []
        for step in self.steps:
            if step.after is None:
                predecessors[step.name] = tuple(earlier)
                earlier = [step.name]
            else:
                predecessors[step.name] = step.after
                earlier.append(step.name)
        return predecessors

    def without(self, skipped: Collection[str]) -> "Part":
        """The part less some steps. What waited for one of them waits for what that waited for."""

        def firsts(step: str) -> list[str]:
            through = (firsts(s) if s in skipped else [s] for s in self.predecessors[step])
            return list(dict.fromkeys(name for names in through for name in names))

        if not skipped:
            return self
        kept = (step for step in self.steps if step.name not in skipped)
        if self.has_free_order:
            kept = (replace(step, after=tuple(firsts(step.name))) for step in kept)
        return Part(self.name, tuple(kept))

    def family(self, alternative: Alternative) -> str:
        return alternative.family or self.name

    def route(
        self, allow_same_machine: bool, done: Collection[str] = (), last_machine: str | None = None
    ) -> tuple[Step, ...] | None:
        """One order in which the steps not yet done can be made, or None if none is found."""
        taken = set(done)
        left = [step for step in self.steps if step.name not in taken]
        route: list[Step] = []
        # Per depth: the next entry of `left` to try, and the machine the lot cannot avoid having
        # just left. Where the lot had a choice of two, any machine may follow.
        trail: list[tuple[int, str | None]] = [(0, last_machine)]
        for _ in range(_ROUTE_TRIALS + len(left) ** 2):
            if not left:
                return tuple(route)
            index, forced = trail[-1]
            if index == len(left):
                trail.pop()
                if not trail:
                    break
                taken.remove(route[-1].name)
                left.insert(trail[-1][0] - 1, route.pop())
                continue
            trail[-1] = (index + 1, forced)
            step = left[index]
            usable = [machine for machine in step.machines if machine != forced]
            if taken.issuperset(self.predecessors[step.name]) and (usable or allow_same_machine):
                route.append(left.pop(index))
                taken.add(step.name)
                trail.append((0, usable[0] if len(usable) == 1 else None))
        return None
