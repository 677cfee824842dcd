"""One order's story in the terminal: its operations, and where its time went."""

from typing import Any

from fmsim.analysis.wording import chance_text, stamp_text
from fmsim.cli import terminal
from fmsim.cli.terminal import SHORT_LIST
from fmsim.workflow.ledger import Ledger
from fmsim.writing.story import order_story
from scheduler.model import Clock


def order(plan: Ledger, name: str, everything: bool) -> None:
    story, clock = order_story(plan, name), plan.header.clock
    record, shop = plan.order[name], plan.schedule.shop
    terminal.say(
        f"Order {name} in plan {plan.header.number}: {record.quantity} × {record.part}", "bold"
    )
    end = next((end for order, end in plan.orders if order.name == name), None)
    done = "" if end is None else clock.when(end)
    if plan.is_lost(record):
        done = "never, as it is all scrap"
    elif end is None:
        done = "not planned, as " + next(why for order, why in shop.on_hold if order.name == name)
    elif record.due is not None:
        late = record.lateness(end)
        done += (
            f", {clock.span(late)} late" if late else f", {clock.span(record.due - end)} to spare"
        )
        done += "; it would be late even alone" * bool(
            plan.search and name in plan.search.late_anyway
        )
    lines = [("Released", clock.when(plan.schedule.shop.release(record)))]
    lines += [("Due", record.due_text(clock))] if record.due is not None else []
    if record.is_proposed:
        lines.append(("Proposed", f"by fmsim, for the {record.part} that {record.made_for} lacks"))
    if launches := [t for lot, t in plan.schedule.sequences.launches.items() if lot[0] == name]:
        lines.append(("Launch", f"{clock.when(min(launches))}, just in time"))
    if item := story.get("waits_for"):
        lines.append(
            ("Waits for", f"{item['item']}, there at {stamp_text(item['at'])} ({item['from']})")
        )
    if short := plan.short.get(name):
        remake = "the times are for the rest; replan --remake makes them again"
        lines.append(("Short", f"{short:,} of {record.quantity:,} were scrapped, and {remake}"))
    if lacking := [
        f"{part} by {plan.short[part]:,}" for part in record.after if part in plan.short
    ]:
        lines.append(("Parts short", f"{', '.join(lacking)}; it is planned in full all the same"))
    if prospect := plan.expected and not plan.is_lost(record) and plan.expected.orders.get(name):
        lines += [("On time", f"in {chance_text(prospect.on_time)} of runs")] * (
            record.due is not None
        )
        lines += [("Promise", f"{clock.when(prospect.promise)}, met in 9 runs of 10")]
    terminal.pairs(
        [
            *lines,
            ("Planned" if prospect else "Done", done),
            *(pair for pair in record.extra if pair[1]),
        ]
    )
    terminal.heading("Operations")
    carried = {trip.key: trip.vehicle for trip in plan.trips}
    past = plan.schedule.progress
    paused = (
        s.placement for s in (past.stints if past else ()) if s.key not in plan.schedule.placement
    )
    own = sorted((p for p in (*plan.operations, *paused) if p.order == name), key=lambda p: p.lot)
    has_crews = bool(plan.schedule.crews)
    rows = [
        (
            p.lot,
            p.step,
            p.machine,
            clock.when(p.start),
            clock.when(p.end),
            carried.get(p.key, ""),
            *[", ".join(plan.schedule.people(p) or plan.crew(p).names)] * has_crews,
        )
        for p in own
    ]
    headings = [
        ">lot",
        "step",
        "machine",
        "start",
        "end",
        ">vehicle" if carried else "",
        *["who"] * has_crews,
    ]
    terminal.table(headings, rows, None if everything else 4 * SHORT_LIST)
    which = f" (lot {story['lot']}, the last to finish)" if record.lot_count > 1 else ""
    _time_spent(f"Where its time went{which}", story, clock, everything)
    for part in story.get("parts", ()):
        done = clock.when(plan.schedule.order_ends[part["order"]])
        _time_spent(
            f"{name} waits for {part['order']}, done {done}. That order's time",
            part,
            clock,
            everything,
        )
        name = part["order"]


def _time_spent(title: str, story: dict[str, Any], clock: Clock, everything: bool) -> None:
    if total := sum(story["time"].values()):
        terminal.heading(title)
        spent = [
            (what, _span(clock, time), f"{time / total:.0%}")
            for what, time in story["time"].items()
        ]
        terminal.table(["", ">time", ">share"], spent)
    if story["behind"]:
        terminal.heading("What it waited behind")
        waited = [
            (entry["order"], entry["machine"], _span(clock, entry["time"]))
            for entry in story["behind"]
        ]
        terminal.table(["order", "on machine", ">for"], waited, None if everything else SHORT_LIST)


def _span(clock: Clock, number: float) -> str:
    return clock.span(clock.ticks(number))
