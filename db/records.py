"""What the store takes and returns beside the scheduler's own types."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

from scheduler.model import Clock, InputError, Order, Schedule, SearchSummary

Status = Literal["draft", "released", "superseded"]
# A revision is made inside a simulation, and an import comes from a schedule file.
Origin = Literal["plan", "replan", "revision", "import"]
Json = dict[str, Any]


class StoreError(InputError):
    """The database cannot be used, or does not hold what was asked for."""


class OutdatedPlanError(Exception):
    """Releasing the plan would silently undo a later release."""


class Archived(NamedTuple):
    """An order that left the plan. Its operations stay in the last plan that had them."""

    name: str
    order: Order | None
    cancelled: bool = False
    end: int | None = None
    short: float = 0

    @property
    def is_back(self) -> bool:
        """Whether this says that a report has brought the order back into the plan."""
        return not self.cancelled and self.end is None


class BookedFile(NamedTuple):
    """`new` counts the rows that no earlier file held. `first` and `last` are booked times."""

    number: int
    name: str
    booked: datetime
    rows: int
    new: int
    first: int | None
    last: int | None
    withdrawn: datetime | None


@dataclass(frozen=True)
class Draft:
    schedule: Schedule
    search: SearchSummary | None
    origin: Origin = "plan"
    parent: int | None = None
    archived: tuple[Archived, ...] = ()


@dataclass(frozen=True)
class PlanHeader:
    """`makespan` and `tardiness` include the orders that earlier replans archived."""

    number: int
    shop: str
    status: Status
    origin: Origin
    parent: int | None
    created: datetime
    objective: str
    method: str | None
    operations: int
    makespan: int
    tardiness: float
    late_orders: int
    simulated_makespan: int | None
    clock: Clock
    released: datetime | None


@dataclass(frozen=True)
class StoredPlan:
    header: PlanHeader
    schedule: Schedule
    search: SearchSummary | None


class StoredSimulation(NamedTuple):
    """`scenario` is the scenario file's text; `seed` is None for the run that checks a plan."""

    scenario: str | None
    seed: int | None
    runs: int
    result: Json
