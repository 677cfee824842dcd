"""What the public functions return."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fmsim.api.arguments import StrPath
from fmsim.packages import check_package
from scheduler import model

if TYPE_CHECKING:
    from fmsim.api.history import History

Instant = float | datetime


@dataclass(frozen=True)
class Shop:
    """A shop that has been read and checked. Get one from `read_shop` or `make_shop`."""

    name: str
    machines: tuple[str, ...]
    orders: tuple[str, ...]
    _shop: model.Shop = field(repr=False)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of one lot on its machine, with the people and tools that it holds."""

    order: str
    lot: int
    step: str
    machine: str
    start: Instant
    end: Instant
    resources: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """What `solve` or `replan` found. No plan of the shop has a makespan under `lower_bound`."""

    makespan: float
    tardiness: float
    lower_bound: float
    operations: tuple[Operation, ...] = field(repr=False)
    order_ends: dict[str, Instant] = field(repr=False)
    _schedule: model.Schedule = field(repr=False)
    _search: model.SearchSummary | None = field(default=None, repr=False, compare=False)
    _stored: bytes | None = field(default=None, repr=False, compare=False)

    @property
    def held(self) -> dict[str, str]:
        """The orders that are on hold and not planned, each with the reason."""
        return {order.name: why for order, why in self._schedule.shop.on_hold}

    @property
    def holding_cost(self) -> float:
        """What the objective just-in-time adds to the tardiness."""
        return self._schedule.shop.clock.number(self._schedule.holding_cost)

    @cached_property
    def _history(self) -> "History":
        check_package("db")
        from fmsim.api.history import History

        return History(self._schedule, self._search, self._stored)

    def table(
        self, name: Literal["operations", "orders", "shortages", "stock", "load"] = "operations"
    ) -> dict[str, list[Any]]:
        """A dict of columns, which any frame library takes."""
        return self._history.table(name)

    def export(self, path: StrPath) -> None:
        """Write the plan as .csv, .xlsx or .json."""
        self._history.export(Path(path))

    def report(
        self, path: StrPath, *, chart: Literal["gantt", "graph", "search"] = "gantt"
    ) -> None:
        """Write an .html report, or one `chart` as .svg or .png."""
        if chart not in ("gantt", "graph", "search"):
            raise model.InputError(f"unknown chart {chart!r}: use gantt, graph or search")
        self._history.report(Path(path), chart)

    def _repr_png_(self) -> bytes:
        """A notebook shows this."""
        from fmsim.reports import pictures
        from fmsim.reports.gantt import gantt

        chart = gantt(self._schedule, None)
        return pictures.drawn(pictures.gantt_chart(chart, self._schedule.shop.name), "png")


@dataclass(frozen=True)
class Estimate:
    """A mean over runs with its 95% interval, the median, and the 90th percentile."""

    mean: float
    low: float
    high: float
    p50: float
    p90: float


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found. `on_time` is the share of runs in which each order was on time."""

    runs: int
    makespan: Estimate
    tardiness: Estimate
    flow_time: Estimate
    on_time: dict[str, float] = field(repr=False)
    utilisation: dict[str, float] = field(repr=False)


@dataclass(frozen=True)
class Difference:
    """A scenario's measure less the baseline's, with its 95% interval."""

    mean: float
    low: float
    high: float
    within_noise: bool


@dataclass(frozen=True)
class Comparison:
    """One scenario of `compare`. `difference` is by measure, and is empty for the baseline."""

    name: str
    simulation: Simulation
    difference: dict[str, Difference]
