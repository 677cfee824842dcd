"""Making a plan, making it again after news, and checking it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsim.api.arguments import (
    Objective,
    StrPath,
    Table,
    check_objective,
    doubts,
    expect,
    optional_table,
)
from fmsim.api.results import Instant, Operation, Plan, Shop
from scheduler import model
from scheduler.model import InputError

if TYPE_CHECKING:
    from fmsim.workflow.ledger import Ledger

Time = Instant | str
Duration = float | timedelta | str


def solve(
    shop: Shop,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: str = "tabu",
    objective: Objective | None = None,
    robust: bool | None = None,
    progress: Table = None,
) -> Plan:
    """Search for a plan, for 10 seconds unless a limit is given.

    The same `seed`, `workers` and `iterations` give the same plan. A `robust` plan is made for the
    shop's failures and variation; left out, the shop's setting decides. `progress` has bookings
    from before the start, beside those that the shop has.
    """
    from fmsim.reading.shops.reader import with_progress
    from fmsim.workflow import solving

    expect(shop, Shop, "read_shop")
    check_objective(objective)
    options = model.Options(method, time_limit, iterations, seed, workers)
    with doubts() as warn:
        booked = optional_table("progress", progress)
        problem = with_progress(shop._shop, booked, warn) if booked else shop._shop
        problem, past = solving.prepared(problem, options, warn, objective, robust, everything=True)
    solution = solving.solve(problem, options, past)
    schedule, clock = solution.schedule, problem.clock
    return Plan(
        clock.number(schedule.makespan),
        clock.number(schedule.tardiness),
        clock.number(solution.search.lower_bound),
        _operations(problem, schedule.operations, schedule.resources),
        {order: instant_of(clock, end) for order, end in schedule.order_ends.items()},
        schedule,
        solution.search,
    )


def replan(
    plan: Plan,
    *,
    at: Time,
    orders: Table = None,
    progress: Table = None,
    cancel: str | Iterable[str] = (),
    down: Iterable[tuple[str, Time, Time]] = (),
    up: Iterable[tuple[str, Time]] = (),
    pins: Table = None,
    pin: Table = None,
    stock: Table = None,
    receipts: Table = None,
    remake: bool = False,
    assume_plan: bool = False,
    columns: Table = None,
    shop: Shop | StrPath | None = None,
    freeze: Duration | None = None,
    steady: Duration | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: str = "tabu",
    objective: Objective | None = None,
    robust: bool | None = None,
    strict: bool = False,
) -> Plan:
    """A new plan from the state of the floor `at` some time, as `fmsim replan` makes it.

    Without `progress`, the floor has run `plan` as written. `down` holds (machine, start, end),
    and `up` holds (machine, time). `pins` replaces all pins, and `pin` adds to them. The new plan
    includes the work that is done.
    """
    expect(plan, Plan, "solve")
    check_objective(objective)
    history = plan._history
    from fmsim.reading.shops.changed import changed_shop
    from fmsim.reading.values import cells
    from fmsim.workflow.replanning import News

    news = News(
        at if isinstance(at, datetime) else cells.text(at),
        orders=list(filter(None, [optional_table("orders", orders)])),
        progress=optional_table("progress", progress),
        cancel=list(map(str, [cancel] if isinstance(cancel, str | int) else cancel)),
        down=_spells("down", down, "(machine, start, end)"),
        freeze=None if freeze is None else cells.text(freeze),
        objective=objective,
        robust=robust,
        steady=None if steady is None else cells.text(steady),
        up=_spells("up", up, "(machine, time)"),
        strict=strict,
        columns=optional_table("columns", columns),
        pins=optional_table("pins", pins),
        more_pins=optional_table("pin", pin),
        remake=remake,
        stock=optional_table("stock", stock),
        receipts=optional_table("receipts", receipts),
        assume_plan=assume_plan,
    )
    options = model.Options(method, time_limit, iterations, seed, workers)
    with doubts(strict) as warn:
        if shop is not None:
            source = shop._shop if isinstance(shop, Shop) else Path(shop)
            news = replace(news, shop=changed_shop(source, plan._schedule.shop, news.columns, warn))
        new, stored = history.replanned(news, options, warn)
    return plan_of(new, stored)


def plan_of(new: "Ledger", stored: bytes) -> Plan:
    """A plan that has ancestors, from its ledger and the bytes of its store."""
    clock = new.header.clock
    return Plan(
        clock.number(new.header.makespan),
        clock.number(new.header.tardiness),
        clock.number(new.search.lower_bound if new.search else 0),
        _operations(new.schedule.shop, new.operations, new.resources),
        {order.name: instant_of(clock, end) for order, end in new.orders},
        new.schedule,
        new.search,
        stored,
    )


def _spells(name: str, given: Iterable[Any], form: str) -> list[Any]:
    spells = list(given)
    if not all(isinstance(s, tuple | list) and len(s) == form.count(",") + 1 for s in spells):
        raise InputError(f"{name} must be a list of {form}")
    return [(str(machine), *times) for machine, *times in spells]


def instant_of(clock: model.Clock, tick: int) -> Instant:
    return clock.moment(tick) if clock.dated else clock.number(tick)


def _operations(
    shop: model.Shop,
    placements: Iterable[model.Placement],
    held: Callable[[model.Placement], list[str]],
) -> tuple[Operation, ...]:
    return tuple(
        Operation(
            *p[:4],
            instant_of(shop.clock, p.start),
            instant_of(shop.clock, p.end),
            tuple(held(p)) if shop.resources else (),
        )
        for p in placements
    )


def validate(plan: Plan) -> list[str]:
    """Check every rule, and simulate with nothing left to chance. An empty list means valid."""
    from fmsim.workflow import verdict

    expect(plan, Plan, "solve")
    return [f"{rule}: {message}" for rule, message in verdict.validate(plan._schedule).violations]
