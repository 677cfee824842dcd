"""Load, quotes and remedies in the terminal."""

from collections import defaultdict
from typing import TYPE_CHECKING

from db.records import PlanHeader
from fmsim.analysis.capacity import PeriodLoad, period_name
from fmsim.analysis.wording import amount, listed
from fmsim.cli import terminal
from scheduler.model import HOUR, Clock, Order

if TYPE_CHECKING:
    from fmsim.workflow.asking import Standpoint
    from fmsim.workflow.quoting import Quote
    from fmsim.workflow.rescuing import Remedy

_PERIODS_ACROSS, _PERIODS_SHOWN = 4, 8
_HARMLESS = "and no other order is late because of it"


def load(header: PlanHeader, loads: list[PeriodLoad], by: str, everything: bool) -> None:
    clock, rows = header.clock, defaultdict(list)

    def hours(ticks: int) -> str:
        return f"{ticks / HOUR if clock.dated else clock.number(ticks):,.0f}"

    for one in loads:
        cell = f"{hours(one.planned)}/{hours(one.needed)}/{hours(one.available)}"
        rows[one.name].append(cell + "!" * one.is_overloaded if any(one[2:]) else "-")
    starts = sorted({one.start for one in loads})
    shown = starts if everything else starts[:_PERIODS_SHOWN]
    unit = ", in hours" * clock.dated
    terminal.say(f"Load of plan {header.number} by {by}{unit}: planned/needed/available", "bold")
    for first in range(0, len(shown), _PERIODS_ACROSS):
        span = slice(first, min(len(shown), first + _PERIODS_ACROSS))
        terminal.say()
        headings = ["", *(f">{period_name(clock, start)}" for start in starts[span])]
        terminal.table(headings, [(name, *cells[span]) for name, cells in rows.items()])
    if len(shown) < len(starts):
        terminal.say(f"... and {len(starts) - len(shown):,} more {by}s; --all shows them", "dim")
    terminal.say("\nNeeded has all work as late as its due date allows. ! marks an overload.")


def quotes(header: PlanHeader, found: list["Quote"]) -> None:
    clock = header.clock
    for number, quote in enumerate(found):
        order, title = quote.order, terminal.heading if number else terminal.say
        title(f"{order.name}: {order.quantity:,} × {order.part}, on top of plan {header.number}")
        if quote.end is None or quote.rush_end is None:
            terminal.pairs([("No date", quote.held_by)])
            continue
        harm = f"and it delays {listed(quote.harmed, 3)}" if quote.harmed else _HARMLESS
        lines = [("Done", f"{clock.when(quote.end)}, {harm}")]
        if quote.promise is not None:
            lines.append(("Promise", f"{clock.when(quote.promise)}, met in 9 runs of 10"))
        if order.due is not None:
            verdict = "missed" if order.lateness(quote.end) else "met as planned"
            lines.append(("Asked for", f"{order.due_text(clock)}, which is {verdict}"))
        lines.append(("Held by", quote.held_by))
        if quote.rush_end < quote.end:
            lines.append(("As a rush", clock.when(quote.rush_end)))
        terminal.pairs(lines + _of_the_enquiry(found, clock) * (len(found) == 1))
    if len(found) > 1 and (lines := _of_the_enquiry(found, clock)):
        terminal.heading("All lines together")
        terminal.pairs(lines)


def _of_the_enquiry(found: list["Quote"], clock: Clock) -> list[tuple[str, str]]:
    delayed = max((quote.delayed for quote in found), key=len)
    late = [f"{name} ({clock.span(ticks)} late)" for name, ticks in delayed]
    bought = [
        f"{amount(s.quantity)} {s.unit or '×'} {s.item} by {clock.when(s.order_by or 0)}"
        for s in max((quote.to_buy for quote in found), key=len)
    ]
    lines = [("A rush delays", f"{len(late):,}: {listed(late, 3)}")] * bool(late)
    return lines + [("To order", listed(bought, 5))] * bool(bought)


def remedies(point: "Standpoint", order: Order, found: list["Remedy"]) -> None:
    clock, end = point.plan.shop.clock, point.plan.order_ends[order.name]
    if not order.lateness(end):
        verdict = "has no due time" if order.due is None else "is on time as planned"
        terminal.say(f"{order.name} {verdict}, and ends at {clock.when(end)}.")
        return
    late = f"{clock.span(order.lateness(end))} late"
    terminal.say(f"{order.name} is due {order.due_text(clock)}, and ends {late}", "bold")
    if (order.due or 0) <= point.at:
        terminal.say("That time has passed. Give it a new due time, and ask again.")
    elif not any(remedy.on_time for remedy in found):
        terminal.say("Nothing that was tried gets it there." + " These come nearest:" * bool(found))
    lines = []
    for number, remedy in enumerate(found, 1):
        late = "on time" if remedy.on_time else f"{clock.span(order.lateness(remedy.end))} late"
        cost = f"makes {listed(remedy.made_late, 4)} late" if remedy.made_late else ""
        result = f"done {clock.when(remedy.end)}, {late}; {cost or 'no other order becomes late'}"
        result += f"; puts off {listed(remedy.made_later, 3)} further" * bool(remedy.made_later)
        lines += [(f"{number} {remedy.kind}", remedy.description), ("", result)]
    if lines:
        terminal.pairs(lines)
    terminal.say()


def what_next(db: str, header: PlanHeader, saved: int | None, hint: str) -> None:
    if saved is None:
        terminal.say(f"Nothing is stored; {hint}", "dim")
    else:
        terminal.say(f"Stored as plan {saved}, a draft.")
        terminal.suggest(db, ["diff", header.number, saved], ["release", saved])
