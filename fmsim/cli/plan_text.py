"""A plan in the terminal: its summary, and one machine's or person's list."""

from typing import Any

from db.records import StoredPlan
from fmsim.analysis.load import loads
from fmsim.analysis.prospects import AS_PLANNED, at_risk, expected_facts, expected_title
from fmsim.analysis.summary import facts, late_orders
from fmsim.analysis.wording import chance_text, counted
from fmsim.cli import terminal
from fmsim.cli.terminal import SHORT_LIST
from fmsim.whatif.expectation import Expectation
from fmsim.workflow.ledger import Ledger, expected_of
from fmsim.writing.sheets import machine_lists, resource_lists
from scheduler.model import InputError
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
                entry.order.name + "*" * entry.anyway,
                entry.order.due_text(clock),
                clock.when(entry.end),
                entry.text(clock),
                f"{entry.order.weight:g}",
            )
            for entry in late
        ]
        terminal.table(["order", "due", "done", ">late by", ">weight"], rows, most, hint)
        if anyway := sum(entry.anyway for entry in late):
            terminal.say(f"* late even alone in the shop ({counted(anyway, 'order')})", "dim")
    if held := schedule.shop.on_hold:
        terminal.heading("On hold, and not planned")
        reasons = [(order.name, order.due_text(clock), why) for order, why in held]
        terminal.table(["order", "due", "why"], reasons, most, hint)
    terminal.heading("Load, the busiest first")
    load_rows = [
        (
            load.name,
            load.share_text,
            *(map(clock.span, _hours(load.times)) if load.times and load.share is not None else ()),
        )
        for load in sorted(
            loads(schedule, check), key=lambda load: 1 if load.share is None else -load.share
        )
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
            "all scrap" if order.name in schedule.lost else clock.when(prospect.promise),
        )
        for order, prospect in at_risk(schedule, expected)
    ]
    if rows:
        terminal.heading("Orders at risk, the costliest first")
        terminal.table(["order", "due", "planned", ">on time", "promise at 90%"], rows, most, hint)
    if anyway:
        terminal.say(f"* late even alone in the shop ({counted(len(anyway), 'order')})", "dim")


def _hours(times: Any) -> tuple[int, int, int]:
    return (
        times.working,
        times.changeover,
        times.working + times.changeover + times.idle + times.blocked,
    )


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


def check_resource(plan: Ledger, name: str) -> None:
    if name not in plan.schedule.shop.resource:
        raise InputError(
            f"plan {plan.header.number}: {unknown('resource', name, plan.schedule.shop.resource)}"
        )


def resource(plan: Ledger, name: str) -> None:
    clock, shop, lines = (
        plan.header.clock,
        plan.schedule.shop,
        resource_lists(plan).get(name, [])[1:],
    )
    hours = "its working hours" if name in shop.part_time else "the time"
    busy = f"busy {plan.check['resources'][name]:.0%} of {hours}"
    if shop.resource[name].held == "lot":
        terminal.say(f"{name} in plan {plan.header.number} is held by whole lots: {busy}", "bold")
        return
    terminal.say(
        f"{name} in plan {plan.header.number}: {counted(len(lines), 'operation')}, {busy}", "bold"
    )
    rows = [
        (
            *(clock.when(t.tick)[5 * clock.dated :] for t in (start, end)),
            *work[:4],
            work[-1].replace("change over to", "c/o"),
        )
        for _, start, end, *work in lines
    ]
    terminal.table(["start", "end", "machine", "order", ">lot", "step", "note"], rows)
