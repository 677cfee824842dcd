"""A plan in the terminal: its summary, one order's story, and one machine's list."""

from collections import Counter
from typing import Any

from db.records import StoredPlan
from fmsim.analysis.causes import Causes
from fmsim.analysis.load import loads
from fmsim.analysis.prospects import AS_PLANNED, at_risk, expected_facts, expected_title
from fmsim.analysis.summary import facts, late_orders
from fmsim.analysis.wording import chance_text, counted
from fmsim.cli import terminal
from fmsim.cli.terminal import SHORT_LIST
from fmsim.whatif.expectation import Expectation
from fmsim.workflow.ledger import Ledger, expected_of
from fmsim.writing.sheets import machine_lists
from scheduler.model import Clock, InputError
from scheduler.model.problems import unknown

_MOST_IN_JOB_ORDERS = 60


def summary(stored: StoredPlan, check: dict[str, Any], everything: bool) -> None:
    header, schedule, clock = stored.header, stored.schedule, stored.header.clock
    parent = f", from plan {header.parent}" if header.parent else ""
    size = counted(len(schedule.shop.orders), "order")
    size += f", {counted(len(schedule.operations), 'operation')}"
    terminal.say(f"Plan {header.number} ({header.status}{parent}): {header.shop}, {size}", "bold")
    most, hint = None if everything else SHORT_LIST, f"fmsim show {header.number} --all"
    if expected := expected_of(schedule, check):
        _expected(stored, expected, most, hint)
        terminal.heading(AS_PLANNED)
    terminal.pairs(facts(header, schedule, stored.search, check))
    if (late := late_orders(schedule, stored.search)) and (everything or not expected):
        terminal.heading("Late orders, the costliest first")
        rows = [
            (
                o.name + "*" * anyway,
                o.due_text(clock),
                clock.when(end),
                clock.span(ticks),
                f"{o.weight:g}",
            )
            for o, end, ticks, anyway in late
        ]
        terminal.table(["order", "due", "done", ">late by", ">weight"], rows, most, hint)
        if anyway := sum(entry.anyway for entry in late):
            terminal.say(f"* late even alone in the shop ({counted(anyway, 'order')})", "dim")
    terminal.heading("Load, the busiest first")
    load_rows = [
        (
            load.name,
            f"{load.share:.0%}",
            *(map(clock.span, _hours(load.times)) if load.times else ()),
        )
        for load in sorted(loads(schedule, check), key=lambda load: -load.share)
    ]
    terminal.table(["", ">busy", ">work", ">changeover", ">working hours"], load_rows, most, hint)
    terminal.say(f"Lots wait {clock.span(check['waiting'])} in all at their machines.", "dim")
    if everything or len(schedule.operations) <= _MOST_IN_JOB_ORDERS:
        terminal.heading("Job order on each machine (order.step)")
        split = {order.name for order in schedule.shop.orders if order.lot_count > 1}
        terminal.pairs(
            [
                (
                    machine,
                    " ".join(f"{k.order}{f'/{k.lot}' * (k.order in split)}.{k.step}" for k in keys),
                )
                for machine in schedule.shop.machine
                if (keys := schedule.sequences.machines.get(machine))
            ]
        )


def _expected(stored: StoredPlan, expected: Expectation, most: int | None, hint: str) -> None:
    schedule, clock = stored.schedule, stored.header.clock
    terminal.heading(expected_title(expected))
    terminal.pairs(expected_facts(schedule, stored.search, expected))
    anyway = set(stored.search.late_anyway if stored.search else ())
    rows = [
        (
            order.name + "*" * (order.name in anyway),
            order.due_text(clock),
            clock.when(schedule.order_ends[order.name]),
            chance_text(prospect.on_time),
            clock.when(prospect.promise),
        )
        for order, prospect in at_risk(schedule, expected)
    ]
    if rows:
        terminal.heading("Orders at risk, the costliest first")
        terminal.table(["order", "due", "planned", ">on time", "promise at 90%"], rows, most, hint)
    if anyway:
        terminal.say(f"* late even alone in the shop ({counted(len(anyway), 'order')})", "dim")


def _hours(times: Any) -> tuple[int, int, int]:
    return times.working, times.changeover, times.working + times.changeover + times.idle


def order_story(plan: Ledger, name: str) -> dict[str, Any]:
    """Where the time went for the order's last lot, which is the one that makes it late."""
    if name not in plan.order:
        raise InputError(f"plan {plan.header.number}: {unknown('order', name, plan.order)}")
    causes, clock = Causes(plan.schedule), plan.header.clock
    lots = [line for (order, _), line in causes.of_lot.items() if order == name]
    waits = [causes.wait(p) for p in max(lots, key=lambda line: line[-1].end, default=[])]
    times: Counter[str] = sum((Counter(wait.times) for wait in waits), Counter())
    behind = [
        {"order": order, "machine": wait.placement.machine, "time": clock.number(ticks)}
        for wait in waits
        for order, ticks in wait.behind.items()
    ]
    return {
        "lot": waits[0].placement.lot if waits else None,
        "time": {what: clock.number(ticks) for what, ticks in times.most_common()},
        "behind": sorted(behind, key=lambda entry: entry["time"], reverse=True),
    }


def order(plan: Ledger, name: str, everything: bool) -> None:
    story, clock = order_story(plan, name), plan.header.clock
    record, end = next(entry for entry in plan.orders if entry[0].name == name)
    terminal.say(
        f"Order {name} in plan {plan.header.number}: {record.quantity} × {record.part}", "bold"
    )
    done = clock.when(end)
    if record.due is not None:
        late = record.lateness(end)
        done += (
            f", {clock.span(late)} late" if late else f", {clock.span(record.due - end)} to spare"
        )
        done += "; it would be late even alone" * bool(
            plan.search and name in plan.search.late_anyway
        )
    lines = [("Released", clock.when(plan.schedule.shop.release(record)))]
    lines += [("Due", record.due_text(clock))] if record.due is not None else []
    if prospect := plan.expected and plan.expected.orders.get(name):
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
    own = sorted((p for p in plan.operations if p.order == name), key=lambda p: p.lot)
    rows = [
        (p.lot, p.step, p.machine, clock.when(p.start), clock.when(p.end), carried.get(p.key, ""))
        for p in own
    ]
    headings = [">lot", "step", "machine", "start", "end", ">vehicle" if carried else ""]
    terminal.table(headings, rows, None if everything else 4 * SHORT_LIST)
    if total := sum(story["time"].values()):
        which = f" (lot {story['lot']}, the last to finish)" if record.lot_count > 1 else ""
        terminal.heading(f"Where its time went{which}")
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


def check_machine(plan: Ledger, name: str) -> None:
    if name not in plan.schedule.shop.machine:
        raise InputError(
            f"plan {plan.header.number}: {unknown('machine', name, plan.schedule.shop.machine)}"
        )


def machine(plan: Ledger, name: str) -> None:
    clock, lines = plan.header.clock, machine_lists(plan).get(name, [])[1:]
    terminal.say(
        f"Machine {name} in plan {plan.header.number}: {counted(len(lines), 'operation')}", "bold"
    )
    rows = []
    for _, start, end, order, lot, step, part, pieces, note, *latest in lines:
        # The year would not leave room for the rest.
        shown = (clock.when(t.tick)[5 * clock.dated :] if t else "" for t in (start, end, *latest))
        note = note.replace("change over to", "c/o")
        rows.append((*shown, order, lot, step, f"{pieces} × {part}" if part else "", note))
    times = ["start", "end", "latest start"][: len(rows[0]) - 5 if rows else 2]
    terminal.table([*times, "order", ">lot", "step", "pieces", "note"], rows)
