"""Plans and verdicts as JSON. The keys are a contract: add to them, and change none."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from fmsim.analysis.duties import Duties
from fmsim.writing.materials import shortages_json
from scheduler.checker import Violation
from scheduler.latest import latest_starts
from scheduler.model import (
    Clock,
    OperationKey,
    Order,
    Placement,
    Progress,
    Schedule,
    SearchSummary,
    Shop,
    Trip,
)

if TYPE_CHECKING:
    from db.records import PlanHeader
    from fmsim.whatif.expectation import Expectation
    from fmsim.workflow.ledger import Ledger
    from fmsim.workflow.verdict import Verdict

Json = dict[str, Any]


def placement_json(placement: Placement, clock: Clock) -> Json:
    order, lot, step, machine, start, end = placement
    where = {"order": order, "lot": lot, "step": step, "machine": machine}
    return where | {"start": clock.stamp(start), "end": clock.stamp(end)}


def trip_json(trip: Trip, clock: Clock) -> Json:
    return {
        "vehicle": trip.vehicle,
        "order": trip.order,
        "lot": trip.lot,
        "step": trip.step,
        "from": trip.origin,
        "to": trip.destination,
        "start": clock.stamp(trip.start),
        "end": clock.stamp(trip.end),
    }


def order_json(order: Order, end: int, clock: Clock) -> Json:
    return {
        "order": order.name,
        "end": clock.stamp(end),
        "due": None if order.due is None else clock.stamp(order.due),
        "due_day": order.due_day(clock),
        "tardiness": clock.number(order.weight * order.lateness(end)),
        "late_by": clock.number(order.lateness(end)),
        "part": order.part,
        "quantity": order.quantity,
        "weight": order.weight,
        "extra": dict(order.extra),
    }


def header_json(header: "PlanHeader") -> Json:
    """A plan as `list` gives it."""
    clock, simulated = header.clock, header.simulated_makespan
    return {
        "plan": header.number,
        "status": header.status,
        "parent": header.parent,
        "objective": header.objective,
        "makespan": clock.number(header.makespan),
        "simulated_makespan": None if simulated is None else clock.number(simulated),
        "tardiness": clock.number(header.tardiness),
        "late_orders": header.late_orders,
        "name": header.shop,
        "origin": header.origin,
        "method": header.method,
        "start": clock.stamp(clock.start),
        "time_unit": clock.unit,
        "created": header.created.isoformat(timespec="seconds"),
        "released": header.released and header.released.isoformat(timespec="seconds"),
    }


def held_json(shop: Shop) -> list[Json]:
    """The orders that are not planned, each with the reason."""
    return [{"order": order.name, "why": why} for order, why in shop.on_hold]


def search_json(search: SearchSummary, clock: Clock) -> Json:
    return {
        "algorithm": search.method_name,
        "seed": search.options.seed,
        "workers": search.options.workers,
        "iterations": search.iterations,
        "seconds": round(search.seconds, 3),
        "stopped": search.stopped,
        "tardiness_bound": clock.number(search.tardiness_bound),
        "late_anyway": list(search.late_anyway),
        "best_rule": search.rule,
        "rule_makespan": clock.number(search.rule_makespan),
        "rule_tardiness": clock.number(search.rule_tardiness),
        "robust": search.robustness and search.robustness._asdict(),
    }


def plan_json(plan: "Ledger") -> Json:
    """A plan as `show` gives it."""
    clock, search, progress = plan.header.clock, plan.search, plan.schedule.progress
    latest = {key: clock.stamp(tick) for key, tick in latest_starts(plan.schedule).items()}
    pasts, crews = _pasts_json(plan.schedule), _crews_json(plan)
    starts = {p.order: p.start for p in sorted(plan.history.operations, key=lambda p: -p.start)}
    starts |= plan.schedule.order_starts
    launches, has_yields = plan.schedule.sequences.launches, "yields" in plan.schedule.shop.rules
    expected = {"expected": _expected_json(plan, plan.expected)} if plan.expected else {}
    return (
        header_json(plan.header)
        | expected
        | {
            "lower_bound": clock.number(search.lower_bound) if search else 0,
            "replanned_at": clock.stamp(progress.at) if progress and plan.header.parent else None,
            "search": search and search_json(search, clock),
            "orders": [
                order_json(order, end, clock)
                | {"short": plan.short.get(order.name, 0), "late": plan.is_late(order, end)}
                | {"start": clock.stamp(starts.get(order.name, end))}
                | ({"proposed": True, "for": order.made_for} if order.is_proposed else {})
                | _prospect_json(plan, order, end)
                for order, end in plan.orders
            ],
            "held": held_json(plan.schedule.shop),
            "shortages": shortages_json(plan.schedule),
            "holding_cost": clock.number(plan.schedule.holding_cost),
            "operations": [
                placement_json(p, clock)
                | ({"latest_start": latest.get(p.key)} if latest else {})
                | ({"resources": plan.resources(p)} if plan.schedule.shop.resources else {})
                | ({"basis": basis} if (basis := plan.basis(p)) else {})
                | ({"launch": clock.stamp(launches[p[:2]])} if p[:2] in launches else {})
                | ({"pieces": plan.pieces(p)} if has_yields else {})
                | _cell_json(plan.schedule, p)
                | crews.get(p.key, {})
                | pasts.get(p.key, {})
                for p in plan.operations
            ],
            "rework": [
                placement_json(stint.placement, clock)
                for stint in (progress.stints if progress else ())
                if stint.is_rework
            ],
            "trips": [trip_json(trip, clock) for trip in plan.trips],
        }
    )


def _cell_json(schedule: Schedule, p: Placement) -> Json:
    found: Json = {}
    if schedule.shop.magazines:
        change = schedule.tool_changes.get(p.key)
        found["tools_in"] = list(change.put_in) if change else []
        found["tools_out"] = list(change.taken_out) if change else []
    if schedule.shop.buffers:
        found["leaves"] = schedule.shop.clock.stamp(schedule.leaves(p))
    return found


def _crews_json(plan: "Ledger") -> dict[OperationKey, Json]:
    """For each operation that holds people, the stretches for which each has it."""
    schedule, stamp = plan.schedule, plan.header.clock.stamp
    if not schedule.shop.resources:
        return {}
    duties, said = Duties(schedule), {}
    for p in plan.operations:
        spans = [duty[:4] for duty in duties.of(p)] if p.key in schedule.placement else []
        if p.key not in schedule.placement:
            spans = [
                (d.resource, p.start, p.end, d.units) for d in schedule.shop.demands(plan.crew(p))
            ]
        crew = [
            {"resource": name, "start": stamp(start), "end": stamp(end), "units": units}
            for name, start, end, units in spans
        ]
        said[p.key] = {"crew": crew} if crew else {}
    return said


def _pasts_json(schedule: Schedule) -> dict[OperationKey, Json]:
    """What is said of an operation that has begun. One that resumes keeps its first start."""
    past, stamp = schedule.progress or Progress(0), schedule.shop.clock.stamp
    said: dict[OperationKey, Json] = {
        key: {"resumes": stamp(p.start), "pieces_left": schedule.work[key].pieces}
        for key in past.rests
        if (p := schedule.placement.get(key))
    }
    for stint in reversed(past.stints):
        if stint.key in said:
            said[stint.key]["start"] = stamp(stint.start)
    return said


def _expected_json(plan: "Ledger", expected: "Expectation") -> Json:
    """Like the plan's own figures, these include the orders that earlier replans archived."""
    number, own = plan.header.clock.number, plan.schedule.shop.order
    archived = [(order, end) for order, end in plan.orders if order.name not in own]
    tardiness = sum(order.weight * order.lateness(end) for order, end in archived)
    late = sum(plan.is_late(order, end) for order, end in archived)
    return {
        "runs": expected.runs,
        "floor": expected.floor,
        "tardiness": {k: number(v + tardiness) for k, v in expected.tardiness._asdict().items()},
        "makespan": {k: number(v) for k, v in expected.makespan._asdict().items()},
        "late_orders": {k: round(v + late, 6) for k, v in expected.late_orders._asdict().items()},
    }


def _prospect_json(plan: "Ledger", order: Order, end: int) -> Json:
    if (prospect := plan.prospect(order, end)) is None:
        return {}
    promise = None if plan.is_lost(order) else plan.header.clock.stamp(prospect.promise)
    return {"on_time": round(prospect.on_time, 6), "promise": promise}


def violations_json(violations: Iterable[Violation]) -> list[Json]:
    """Broken rules, each by its name and with its message."""
    return [violation._asdict() for violation in violations]


def verdict_json(verdict: "Verdict", plan: int | None, tardiness: float | None = None) -> Json:
    """As `validate` gives it. A stored plan's `tardiness` includes its archived orders."""
    schedule, simulated = verdict.schedule, verdict.simulated_makespan
    number = schedule.shop.clock.number
    return {
        "valid": verdict.valid,
        "violations": violations_json(verdict.violations),
        "plan": plan,
        "makespan": number(schedule.makespan) if verdict.run else None,
        "simulated_makespan": None if simulated is None else number(simulated),
        "tardiness": number(tardiness or schedule.tardiness) if verdict.run else None,
        "could_finish_sooner_by": number(verdict.could_finish_sooner_by),
    }


def release_json(header: "PlanHeader", refusals: list[Violation], superseded: int | None) -> Json:
    """As `release` gives it."""
    return {
        "plan": header.number,
        "status": header.status if refusals else "released",
        "released": not refusals,
        "superseded": superseded,
        "violations": violations_json(refusals),
    }
