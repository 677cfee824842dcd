"""The HTML reports. Each is one file that holds its data, its styles and the chart library."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsim.analysis import comparison
from fmsim.analysis.capacity import Period, PeriodLoad, period_loads, period_name
from fmsim.analysis.load import bottleneck, loads, machine_states
from fmsim.reports.chart_data import MOST_OPERATIONS, chart_json, chart_time
from fmsim.reports.gantt import Gantt
from fmsim.reports.pages import write_page
from scheduler.model import DAY, HOUR, Shop
from scheduler.model.materials import as_quantity
from scheduler.model.solution import MEASURE_OF
from scheduler.stock import short_items, shortages, stock_over_time

if TYPE_CHECKING:
    from fmsim.workflow.ledger import Ledger

Json = dict[str, Any]
_MOST_STOCK_CHARTS, _MOST_WEEKS = 24, 260


def write_plan(plan: "Ledger", chart: Gantt, simulation: Json | None, path: Path) -> None:
    """Write the report of a plan, as one HTML file."""
    from fmsim.analysis import prospects
    from fmsim.analysis.summary import facts, late_orders
    from fmsim.writing.sheets import machine_lists, resource_lists

    schedule, clock, header = plan.schedule, plan.header.clock, plan.header
    late = {entry.order.name: entry for entry in late_orders(schedule, plan.search)}
    chances = {order["order"]: order for order in simulation["orders"]} if simulation else {}
    ends, check, expected = schedule.order_ends, plan.check, plan.expected
    risky = [order.name for order, _ in prospects.at_risk(schedule, expected)] if expected else []
    orders = [
        {
            "order": schedule.shop.order[name],
            "end": ends[name],
            "late": late.get(name),
            "chance": chances.get(name),
            "prospect": expected and expected.orders[name],
        }
        for name in dict.fromkeys([*risky, *late, *ends])
    ]
    all_loads = loads(schedule, check)
    data = {
        "dated": clock.dated,
        "unit": clock.unit if clock.dated else "",
        "gantt": chart_json(chart),
        "states": [
            {"machine": name}
            | {state: t / HOUR if clock.dated else clock.number(t) for state, t in times.items()}
            for name, times in machine_states(schedule, all_loads).items()
        ],
        "search": _search_data(plan),
        "stock": _stock_data(plan),
        "simulation": simulation and _simulation_data(plan, simulation),
    }
    write_page(
        "plan.html",
        path,
        header=header,
        clock=clock,
        facts=dict(facts(header, schedule, plan.search, check)),
        late_count=len(late),
        expected=expected,
        expected_title=expected and prospects.expected_title(expected),
        expected_facts=expected and dict(prospects.expected_facts(schedule, plan.search, expected)),
        as_planned=prospects.AS_PLANNED,
        has_due=any(order.due is not None for order in schedule.shop.orders),
        orders=orders[:MOST_OPERATIONS],
        held=schedule.shop.on_hold,
        shortages=shortages(schedule)[:MOST_OPERATIONS],
        loads=all_loads,
        heat_map=_heat_map(plan),
        bottleneck=bottleneck(all_loads),
        people=resource_lists(plan) if len(chart.bars) <= MOST_OPERATIONS else {},
        use=check["resources"],
        lists=machine_lists(plan) if len(chart.bars) <= MOST_OPERATIONS else {},
        cut=max(0, len(chart.bars) - MOST_OPERATIONS),
        simulation=simulation,
        measures=comparison.measures([simulation]) if simulation else [],
        labels=comparison.LABELS,
        data=data,
    )


def _heat_map(plan: "Ledger") -> Json | None:
    """By day for up to three weeks, and else by week."""
    schedule, clock = plan.schedule, plan.header.clock
    now = schedule.progress.at if schedule.progress else clock.start
    span = max([schedule.end, *(o.due for o in schedule.shop.orders if o.due is not None)]) - now
    if span > _MOST_WEEKS * 7 * DAY or len(schedule.operations) > MOST_OPERATIONS:
        return None
    by: Period = "day" if span <= 21 * DAY else "week"
    rows: dict[str, list[PeriodLoad]] = {}
    for load in period_loads(schedule, by):
        rows.setdefault(load.name, []).append(load)
    starts = [period_name(clock, load.start) for load in next(iter(rows.values()), ())]
    return {"by": by, "starts": starts, "rows": rows} if rows else None


def _stock_data(plan: "Ledger") -> list[Json]:
    """The stock over time of the items that run short, those to be bought first."""
    clock, changes = plan.header.clock, stock_over_time(plan.schedule)
    return [
        {
            "item": item,
            "x": [chart_time(clock, c.at) for c in changes[item]]
            + [chart_time(clock, max(plan.schedule.end, changes[item][-1].at))],
            "level": [as_quantity(c.level) for c in (*changes[item], changes[item][-1])],
            "comes": [
                [chart_time(clock, c.at), as_quantity(c.level), c.cause]
                for c in changes[item]
                if c.cause not in ("taken", "on hand")
            ],
        }
        for item in short_items(plan.schedule)[:_MOST_STOCK_CHARTS]
    ]


def _search_data(plan: "Ledger") -> Json | None:
    search, number = plan.search, plan.header.clock.number
    if search is None or not search.iterations:
        return None
    measure = (
        "makespan" if search.options.method == "classic" else MEASURE_OF[plan.header.objective]
    )
    best = [number(getattr(point, measure)) for point in search.history]
    bound = number(search.lower_bound if measure == "makespan" else search.tardiness_bound)
    return {
        "measure": measure,
        "seconds": [*(point.seconds for point in search.history), search.seconds],
        "best": [*best, best[-1]],
        "bound": bound if measure == "makespan" or best[-1] <= bound else None,
    }


def _simulation_data(plan: "Ledger", simulation: Json) -> Json:
    clock, ends = plan.header.clock, plan.schedule.order_ends
    return {
        "histogram": simulation["histogram"],
        "planned": clock.number(plan.schedule.makespan),
        "p90": simulation["makespan"]["p90"],
        "orders": [
            {"order": order["order"], "planned": chart_time(clock, ends[order["order"]])}
            | {key: order[key][:19] if clock.dated else order[key] for key in ("p50", "p90")}
            for order in simulation["orders"]
            if order["order"] in ends
        ],
    }


def write_comparison(shop: Shop, result: Json, path: Path) -> None:
    """Write the report of a what-if study, as one HTML file."""
    scenarios = result["scenarios"]
    measures = comparison.measures(scenarios)
    data = {
        "measures": measures,
        "unit": shop.clock.unit if shop.clock.dated else "",
        "scenarios": [{"name": s["name"], "difference": s["difference"]} for s in scenarios[1:]],
    }
    values = {"labels": comparison.LABELS, "verdict": comparison.verdict, "measures": measures}
    values["search_alone"] = comparison.search_alone(result)
    write_page("comparison.html", path, shop=shop, result=result, data=data, **values)
