"""What a search is asked to do, and what it reports beside its schedule."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scheduler.model.problems import InputError
from scheduler.model.schedule import Schedule

RULES = ("spt", "lpt", "fifo", "mwr", "edd", "atc")
METHODS = ("tabu", "classic", *RULES)
DEFAULT_TIME_LIMIT = 10.0
MAX_WORKERS = 256

Stop = Literal["bound", "converged", "time", "iterations", "interrupted", "done"]


def cores() -> int:
    """Those that this process may use, within its container's quota."""
    from loky import cpu_count

    return min(int(cpu_count()), MAX_WORKERS)


@dataclass(frozen=True)
class Options:
    """The search ends at the first limit it meets. With neither, it has 10 seconds.

    `iterations` counts moves over all workers. `workers` defaults to all cores.
    """

    method: str = "tabu"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}: use one of {', '.join(METHODS)}")
        if self.time_limit is not None and not 0 <= self.time_limit < math.inf:
            raise InputError("the time limit must be a number of seconds, 0 or more")
        if self.iterations is not None and not 0 <= self.iterations < 2**62:
            raise InputError("iterations must be from 0 to 2^62")
        if not 0 <= self.seed < 2**63:
            raise InputError("the seed must be from 0 to 2^63")
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}")

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_TIME_LIMIT if self.iterations is None else math.inf


# The field of an `Improvement` that each objective minimises.
MEASURE_OF = {"makespan": "makespan", "tardiness": "tardiness", "just-in-time": "cost"}


class Improvement(NamedTuple):
    """The best schedule so far, at some point of a search."""

    seconds: float
    iteration: int
    makespan: int
    tardiness: float
    holding: float = 0.0  # where that is a part of the objective

    @property
    def cost(self) -> float:
        return self.tardiness + self.holding


class Robustness(NamedTuple):
    """How many plans a robust search judged by simulation, and with how many runs in all."""

    plans: int
    runs: int


@dataclass(frozen=True)
class SearchSummary:
    """How a schedule was found, and how good it is known to be.

    No schedule has a makespan under `lower_bound`, or a tardiness under `tardiness_bound`.
    `rule` is the dispatching rule that did best. `late_anyway` names the orders that would be
    late even alone in the shop.
    """

    options: Options
    lower_bound: int
    tardiness_bound: float
    late_anyway: tuple[str, ...]
    rule: str
    rule_makespan: int
    rule_tardiness: float
    iterations: int
    seconds: float
    stopped: Stop
    history: tuple[Improvement, ...]
    cycles: tuple[int, ...] = ()  # the classic method's makespan after each
    robustness: Robustness | None = None
    methods: tuple[str, ...] = ()  # what `tabu` ran; not known of a plan stored before it was kept
    is_steady: bool = False  # whether changes to the old plan's lists had a price
    rule_holding: float = 0.0

    @property
    def method_name(self) -> str | None:
        """What really ran. The option `tabu` picks tabu search, annealing or both, by the shop."""
        if self.options.method == "tabu":
            return ", then ".join(self.methods) or None
        return "classic tabu search" if self.options.method == "classic" else "dispatching rule"


@dataclass(frozen=True)
class Solution:
    schedule: Schedule
    search: SearchSummary
