"""A plan in the terminal: its summary, one order's story, one machine's list, and a diff."""

from collections import Counter
from typing import Any

from db.records import StoredPlan
from fmsim.analysis.causes import Causes
from fmsim.analysis.load import loads
from fmsim.analysis.summary import facts, late_orders
from fmsim.analysis.wording import counted, stamp_text
from fmsim.cli import terminal
from fmsim.cli.terminal import SHORT_LIST
from fmsim.workflow.ledger import Ledger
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
    terminal.pairs(facts(header, schedule, stored.search, check))
    most, hint = None if everything else SHORT_LIST, f"fmsim show {header.number} --all"
    if late := late_orders(schedule, stored.search):
        terminal.heading("Late orders, the costliest first")
        rows = [
            (
                o.name + "*" * anyway,
                clock.when(o.due or 0),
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
    lines += [("Due", clock.when(record.due))] if record.due is not None else []
    terminal.pairs([*lines, ("Done", done), *(pair for pair in record.extra if pair[1])])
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
    for _, start, end, order, lot, step, part, pieces, note in lines:
        begins, ends = clock.when(start.tick), clock.when(end.tick)
        ends = ends[5:] if clock.dated else ends
        note = note.replace("change over to", "c/o")
        rows.append((begins, ends, order, lot, step, f"{pieces} × {part}" if part else "", note))
    terminal.table(["start", "end", "order", ">lot", "step", "pieces", "note"], rows)


def difference(changed: dict[str, Any], clock: Clock, everything: bool) -> None:
    def names(key: str) -> str:
        found = changed[key]
        cut = len(found) > 2 * SHORT_LIST and not everything
        return (
            ", ".join(found[: 2 * SHORT_LIST] if cut else found)
            + f", ... ({len(found)} in all)" * cut
        )

    terminal.say(f"From plan {changed['old']} to plan {changed['new']}", "bold")
    moved, makespan, tardiness = changed["moved"], changed["makespan"], changed["tardiness"]
    reassigned = sum(entry["machine"] != entry["old_machine"] for entry in moved)
    lines = [
        ("Makespan", f"{_span(clock, makespan['old'])} -> {_span(clock, makespan['new'])}"),
        (
            "Tardiness",
            f"{tardiness['old']:,.10g} -> {tardiness['new']:,.10g}"
            + f" {clock.unit}" * clock.dated,
        ),
        ("Became late", names("became_late") or "none"),
        ("Became on time", names("became_on_time") or "none"),
        ("New orders", names("added_orders")),
        ("Changed orders", names("changed_orders")),
        ("Dropped orders", names("removed_orders")),
        (
            "Operations",
            f"{len(moved):,} moved ({reassigned:,} to another machine), {changed['unchanged']:,} "
            f"unchanged, {len(changed['added']):,} new, {len(changed['removed']):,} dropped",
        ),
    ]
    terminal.pairs([line for line in lines if line[1]])
    if moved:
        terminal.heading("Moved, the soonest first")
        rows = [
            (
                *(entry[key] for key in ("order", "lot", "step")),
                " -> ".join(dict.fromkeys((entry["old_machine"], entry["machine"]))),
                stamp_text(entry["start"]),
                "+" * (entry["shift"] > 0) + _span(clock, entry["shift"]),
            )
            for entry in moved
        ]
        headings = ["order", ">lot", "step", "machine", "new start", ">shift"]
        terminal.table(headings, rows, None if everything else 2 * SHORT_LIST)
