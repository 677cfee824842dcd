"""Releasing a plan: validation first, then the planner's gates."""

from dataclasses import dataclass

from db.records import OutdatedPlanError, StoredPlan
from db.store import Store
from fmsim.whatif.scenario import Scenario
from fmsim.whatif.studies import Effort, simulate
from fmsim.workflow.planning import record_simulation
from fmsim.workflow.validating import of_plan
from scheduler.checker import Violation
from scheduler.model import Schedule
from scheduler.model.naming import option


@dataclass(frozen=True)
class Gates:
    """What a plan must meet to be released. `max_tardiness` is in ticks."""

    max_late_orders: int | None = None
    max_tardiness: int | None = None
    finish_by: int | None = None
    min_on_time: float | None = None


def release(
    store: Store, stored: StoredPlan, gates: Gates, force: bool, effort: Effort, scenario: Scenario
) -> tuple[list[Violation], int | None]:
    """Why the plan is refused or, with no reason to, the plan that it has superseded."""
    store.check_writable()
    header = stored.header
    refusals = list(of_plan(stored).violations)
    if header.origin == "revision" and not force:
        message = f"plan {header.number} comes from a what-if; use {option('force')} if it is meant"
        refusals.append(Violation("what_if", message))
    refusals = refusals or _failed_gates(stored.schedule, gates)
    if not refusals and gates.min_on_time is not None:
        refusals = _too_risky(store, stored, scenario, gates.min_on_time, effort)
    if refusals:
        return refusals, None
    try:
        return [], store.release(header.number, force)
    except OutdatedPlanError as error:
        return [Violation("outdated", str(error))], None


def open_orders(schedule: Schedule) -> dict[str, int]:
    """The end of each order that is not finished yet. No gate can do anything about the others."""
    now = schedule.progress.at if schedule.progress else None
    return {name: end for name, end in schedule.order_ends.items() if now is None or end > now}


def _failed_gates(schedule: Schedule, gates: Gates) -> list[Violation]:
    orders, clock = schedule.shop.order, schedule.shop.clock
    late = {
        n: ticks for n, end in open_orders(schedule).items() if (ticks := orders[n].lateness(end))
    }
    tardiness = sum(orders[name].weight * ticks for name, ticks in late.items())
    failed = []
    if gates.max_late_orders is not None and len(late) > gates.max_late_orders:
        names = ", ".join(list(late)[:10]) + ", …" * (len(late) > 10)
        message = (
            f"{len(late)} orders are late ({names}), and the gate allows {gates.max_late_orders}"
        )
        failed.append(Violation("max_late_orders", message))
    if gates.max_tardiness is not None and tardiness > gates.max_tardiness:
        allowed = clock.span(gates.max_tardiness)
        message = f"tardiness is {clock.span(tardiness)}, and the gate allows {allowed}"
        failed.append(Violation("max_tardiness", message))
    if gates.finish_by is not None and schedule.end > gates.finish_by:
        message = (
            f"the plan ends at {clock.when(schedule.end)}, after {clock.when(gates.finish_by)}"
        )
        failed.append(Violation("finish_by", message))
    return failed


def _too_risky(
    store: Store, stored: StoredPlan, scenario: Scenario, least: float, effort: Effort
) -> list[Violation]:
    simulation = simulate(stored.schedule, scenario, effort)
    record_simulation(store, stored, scenario, simulation._replace(revisions=[]))
    still_open = open_orders(stored.schedule)
    return [
        Violation(
            "min_on_time",
            f"order {order['order']} is on time in {order['on_time']:.0%} of "
            f"{simulation.result['runs']} runs, and the gate asks for {least:.0%}",
        )
        for order in sorted(simulation.result["orders"], key=lambda order: order["on_time"])
        if order["on_time"] < least and order["order"] in still_open
    ]
