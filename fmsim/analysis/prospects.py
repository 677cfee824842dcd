"""What to expect of a plan, in a few lines for the terminal, the workbook and the report."""

from collections.abc import Callable

from fmsim.analysis.wording import amount, between, counted
from fmsim.whatif.expectation import SAFE, Expectation, Prospect
from fmsim.whatif.intervals import Interval
from scheduler.model import Order, Schedule, SearchSummary

AS_PLANNED = "If nothing goes wrong"
# A plan falls far short if its tardiness, or the time that it takes, grows by this factor.
_FAR_TARDIER, _FAR_LONGER = 1.5, 1.1


def expected_title(expected: Expectation) -> str:
    """The heading above those lines, which names what is uncertain."""
    return f"What to expect, with {' and '.join(expected.sources)}"


def expected_facts(
    schedule: Schedule, search: SearchSummary | None, expected: Expectation
) -> list[tuple[str, str]]:
    """The summary's labelled lines on what to expect under uncertainty."""
    shop, clock, lines = schedule.shop, schedule.shop.clock, []

    def spread(interval: Interval, text: Callable[[float], str]) -> str:
        width = between(text(interval.low), text(interval.high))
        return f" ({width})" * bool(width)

    def number(ticks: float) -> str:
        return amount(clock.number(ticks))

    if any(order.due is not None for order in shop.orders):
        late, tardiness = expected.late_orders, expected.tardiness
        unit = f" {clock.unit}" * clock.dated
        lines += [
            ("Late orders", f"{amount(late.mean)} of {len(shop.orders):,}{spread(late, amount)}"),
            ("Tardiness", f"{number(tardiness.mean)}{unit} weighted{spread(tardiness, number)}"),
        ]
    span = clock.span if clock.dated else number
    floor = f"a floor that {expected.floor}s its lists"
    lines += [
        ("Makespan", f"{span(expected.makespan.mean)}{spread(expected.makespan, span)}"),
        ("All done", f"by {clock.when(expected.promise)} in 9 runs of 10"),
        ("Basis", f"means and 95% intervals of {counted(expected.runs, 'run')} on {floor}"),
    ]
    if not (search and search.robustness) and _falls_far_short(schedule, expected):
        advice = (
            "it has no margins; plan with --robust" if search else "a plan with --robust may not"
        )
        lines.append(("Warning", f"this plan will fall far short of its own figures: {advice}"))
    return lines


def _falls_far_short(schedule: Schedule, expected: Expectation) -> bool:
    shop, progress = schedule.shop, schedule.progress
    if shop.minds_due_times:
        # Where all is planned on time, a rare late order is no reason for alarm.
        is_common = expected.late_orders.mean >= 0.5
        return is_common and expected.tardiness.low > _FAR_TARDIER * schedule.tardiness
    past = progress.at - shop.clock.start if progress else 0
    return expected.makespan.low - past > _FAR_LONGER * (schedule.makespan - past)


def at_risk(schedule: Schedule, expected: Expectation) -> list[tuple[Order, Prospect]]:
    """The orders that were late in more than one run of ten, the costliest first."""
    risky = [
        (order, prospect)
        for order in schedule.shop.orders
        if (prospect := expected.orders[order.name]).on_time < SAFE
    ]
    return sorted(risky, key=lambda pair: (-pair[0].weight * pair[1].lateness, pair[1].on_time))
