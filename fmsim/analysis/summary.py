"""The verdict on a plan in a few lines, for the terminal, the workbook and the report."""

from collections import Counter
from typing import Any, NamedTuple, get_args

from db.records import PlanHeader
from fmsim.analysis.load import bottleneck, loads
from fmsim.analysis.wording import counted, tardiness_text
from scheduler.model import Basis, Order, Progress, Schedule, SearchSummary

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


def late_orders(schedule: Schedule, search: SearchSummary | None) -> list[Late]:
    """The costliest first. `anyway` marks one that would be late even alone in the shop."""
    anyway, orders = set(search.late_anyway if search else ()), schedule.shop.order
    ends = schedule.order_ends.items()
    late = [
        Late(orders[n], end, ticks, n in anyway)
        for n, end in ends
        if (ticks := orders[n].lateness(end))
    ]
    return sorted(late, key=lambda entry: (-entry.ticks * entry.order.weight, -entry.ticks))


def missed_pins(schedule: Schedule) -> list[str]:
    shop, started = schedule.shop, schedule.progress.started if schedule.progress else ()
    when = shop.clock.when
    planned = (p for p in schedule.operations if shop.pins and p.key not in started)
    return [
        f"{p.key} is pinned to {when(pin.start)}, but starts at {when(p.start)}"
        for p in planned
        if (pin := shop.pin(p.key)) and pin.start is not None and pin.start != p.start
    ]


def facts(
    header: PlanHeader, schedule: Schedule, search: SearchSummary | None, check: dict[str, Any]
) -> list[tuple[str, str]]:
    shop, clock = schedule.shop, header.clock
    lines = []
    if schedule.progress:
        started = counted(len(schedule.progress.operations), "operation")
        lines.append(
            (
                "Replanned",
                f"at {clock.when(schedule.progress.at)}; {started} had started{_bases(schedule)}",
            )
        )
    if short := schedule.short:
        listed = ", ".join(f"{name} by {pieces:,}" for name, pieces in list(short.items())[:5])
        lines.append(("Short", listed + f" and {len(short) - 5:,} more" * (len(short) > 5)))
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
        lines.append(("Pins missed", f"{len(missed):,}, so this plan is not valid: {missed[0]}"))
    if search:
        lines += _search_facts(header, schedule, search)
    worst = bottleneck(loads(schedule, check))
    hours = "its working hours" if worst.has_hours else "the time"
    lines.append(("Bottleneck", f"{worst.label}, busy {worst.share:.0%} of {hours}"))
    return lines


def _bases(schedule: Schedule) -> str:
    past = schedule.progress or Progress(0)
    counts = Counter(past.basis[key] for key in past.started if key in past.basis)
    said = [f"{counts[basis]:,} {basis}" for basis in get_args(Basis) if counts[basis]]
    stopped = f", and {len(past.rests):,} had stopped part-way" * bool(past.rests)
    return f" ({', '.join(said)})" * bool(said) + stopped


def _search_facts(
    header: PlanHeader, schedule: Schedule, search: SearchSummary
) -> list[tuple[str, str]]:
    ours, bound, by_rule = schedule.tardiness, search.tardiness_bound, search.rule_tardiness
    measure = "tardiness"
    if header.objective == "makespan" or not by_rule:
        ours, bound, by_rule, measure = (
            schedule.makespan,
            search.lower_bound,
            search.rule_makespan,
            "makespan",
        )

    def amount(ticks: float) -> str:
        clock = header.clock
        return tardiness_text(ticks, clock) if measure == "tardiness" else clock.span(ticks)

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
    if search.stopped != "done":
        lines.append(("Search", f"{effort} ({_STOPS[search.stopped]}), seed {search.options.seed}"))
    if robustness := search.robustness:
        how = (
            f"the best of {counted(robustness.plans, 'plan')} in {counted(robustness.runs, 'run')}"
        )
        unjudged = "with margins, but the limit left no room to simulate candidates"
        lines.append(("Robust", how if robustness.runs else unjudged))
    return lines
