"""The verdict on a plan in a few lines, for the terminal, the workbook and the report."""

from collections import defaultdict
from typing import Any, NamedTuple

from db.records import PlanHeader
from fmsim.analysis.causes import Causes
from fmsim.analysis.holding import holding_facts, material_facts
from fmsim.analysis.load import bottleneck, loads
from fmsim.analysis.missed_pins import missed_pins
from fmsim.analysis.under_way import floor_facts
from fmsim.analysis.wording import counted, listed, tardiness_text
from scheduler.model import Clock, Order, Schedule, SearchSummary

_STOPS = {
    "bound": "stopped at the bound",
    "converged": "converged",
    "time": "time limit",
    "iterations": "iteration limit",
    "interrupted": "interrupted",
}


class Late(NamedTuple):
    order: Order
    end: int
    ticks: int
    anyway: bool
    is_lost: bool

    def text(self, clock: Clock) -> str:
        """By how much it is late."""
        return "all scrap" if self.is_lost else clock.span(self.ticks)


def late_orders(schedule: Schedule, search: SearchSummary | None) -> list[Late]:
    """The costliest first. `anyway` marks one that would be late even alone in the shop."""
    anyway, orders = set(search.late_anyway if search else ()), schedule.shop.order
    ends, lost = schedule.order_ends, schedule.lost
    late = [
        Late(orders[n], ends[n], orders[n].lateness(ends[n]), n in anyway, n in lost)
        for n in schedule.late
    ]
    return sorted(late, key=lambda e: (not e.is_lost, -e.ticks * e.order.weight, -e.ticks))


def facts(
    header: PlanHeader, schedule: Schedule, search: SearchSummary | None, check: dict[str, Any]
) -> list[tuple[str, str]]:
    """The labelled lines that sum a plan up, for the terminal and the report."""
    shop, clock = schedule.shop, header.clock
    lines = floor_facts(shop, schedule.progress, is_replan=header.parent is not None)
    if clock.dated:
        lines.append(("All done", clock.when(clock.start + header.makespan)))
    simulated = header.simulated_makespan or 0
    verdict = "they agree" if simulated == header.makespan else "they differ"
    if header.origin == "import" and simulated < header.makespan:
        verdict = "without its idle time"
    lines.append(
        (
            "Makespan",
            f"{clock.span(header.makespan)} planned, {clock.span(simulated)} simulated: {verdict}",
        )
    )
    if any(order.due is not None for order in shop.orders):
        late = f"{len(late_orders(schedule, search)):,} of {len(shop.orders):,}"
        lines.append(
            (
                "Late orders",
                f"{late}; weighted tardiness {tardiness_text(schedule.tardiness, clock)}",
            )
        )
    if missed := missed_pins(schedule):
        lines.append(
            ("Pins missed", f"{len(missed):,}, so this plan is not valid: {missed[0].text}")
        )
    lines += _cell_facts(schedule)
    lines += [*holding_facts(schedule), *material_facts(schedule), *_absences(schedule)]
    if search:
        lines += _search_facts(header, schedule, search)
    if worst := bottleneck(loads(schedule, check)):
        hours = "its working hours" if worst.has_hours else "the time"
        lines.append(("Bottleneck", f"{worst.label}, busy {worst.share:.0%} of {hours}"))
    return lines


def _cell_facts(schedule: Schedule) -> list[tuple[str, str]]:
    span, lines = schedule.shop.clock.span, []
    if overlong := schedule.overlong_waits:
        key, excess = max(overlong.items(), key=lambda item: item[1])
        worst = f"{key} starts {span(excess)} later than its lot may wait"
        lines.append(("Waits too long", f"{len(overlong):,}; {worst}"))
    if changes := schedule.tool_changes:
        lines.append(("Tool changes", f"{sum(len(own.put_in) for own in changes.values()):,}"))
    if blocked := schedule.blocked_until:
        total = sum(until - schedule.placement[key].end for key, until in blocked.items())
        lines.append(("Blocking", f"{counted(len(blocked), 'time')}, for {span(total)} in all"))
    return lines


def _absences(schedule: Schedule) -> list[tuple[str, str]]:
    """Who is away while work stands still for them."""
    absent = {down.resource for down in schedule.shop.downtime if down.resource}
    past = schedule.progress
    ahead = (p for p in schedule.operations if absent and not (past and p.end <= past.at))
    theirs = [
        p
        for p in ahead
        if p.machine in schedule.shop.machine and absent.intersection(schedule.crew(p).names)
    ]
    causes, waiting = Causes(schedule) if theirs else None, defaultdict[str, set[str]](set)
    for p in theirs:
        for name in causes.absences(p) if causes else ():
            waiting[name].add(p.order)
    late, said = set(schedule.late), []
    for name, orders in waiting.items():
        named = listed(sorted(orders, key=lambda order: (order not in late, order)), 3)
        said.append(
            f"{name} holds up {named}" + f" ({len(orders & late):,} late)" * bool(orders & late)
        )
    return [("Absent", "; ".join(said[:3]) + "; …" * (len(said) > 3))] * bool(said)


def _search_facts(
    header: PlanHeader, schedule: Schedule, search: SearchSummary
) -> list[tuple[str, str]]:
    ours, bound, by_rule = schedule.tardiness, search.tardiness_bound, search.rule_tardiness
    measure = "tardiness"
    if header.objective == "just-in-time":
        ours, by_rule, measure = ours + schedule.holding_cost, by_rule + search.rule_holding, "cost"
    elif header.objective == "makespan" or not by_rule:
        ours, bound, by_rule, measure = (
            schedule.makespan,
            search.lower_bound,
            search.rule_makespan,
            "makespan",
        )

    def amount(ticks: float) -> str:
        clock = header.clock
        return tardiness_text(ticks, clock) if measure != "makespan" else clock.span(ticks)

    gap = "no plan is better" if ours <= bound else f"gap {(ours - bound) / ours:.1%}"
    gain = (by_rule - ours) / by_rule if by_rule else 0
    than = (
        "the same"
        if not gain
        else f"this plan has {abs(gain):.1%} {'less' if gain > 0 else 'more'}"
    )
    effort = f"{counted(search.iterations, 'move')} in {search.seconds:.1f} s"
    if method := search.method_name:
        effort = f"{method}, {effort}"
    # The bound on tardiness takes each order alone, so a gap to it says nothing.
    is_telling = measure == "makespan" or ours <= bound
    lines = [("Lower bound", f"{measure} {amount(bound)}; {gap}")] * is_telling
    lines.append(("Best rule", f"{search.rule}, {measure} {amount(by_rule)}; {than}"))
    if search.is_steady and (schedule.late or gain < 0):
        known = "the best rule is free of them" if gain < 0 else "that may cost time"
        lines.append(
            ("Steady lists", f"changed only for a real gain, and {known}; --steady 0 lifts that")
        )
    if search.stopped != "done":
        lines.append(("Search", f"{effort} ({_STOPS[search.stopped]}), seed {search.options.seed}"))
    if robustness := search.robustness:
        how = (
            f"the best of {counted(robustness.plans, 'plan')} in {counted(robustness.runs, 'run')}"
        )
        unjudged = "with margins, but the limit left no room to simulate candidates"
        lines.append(("Robust", how if robustness.runs else unjudged))
    return lines
