"""What a replan hears from the floor: the progress file, and what is in doubt without it."""

from db.records import Archived
from fmsim.reading.findings import Warn
from fmsim.reading.operations import Entry, OperationsFile
from scheduler.model import Progress, Schedule, Shop
from scheduler.replanning import Report, Reported

_ONE_ROW = "give it one row, from its first start to its last end"


def about_the_plan(
    file: OperationsFile, plan: Schedule, archive: dict[str, Archived]
) -> list[Entry]:
    """The rows of orders that the plan still holds, or that were cancelled before any work."""
    entries = []
    for entry in file.entries:
        gone = archive.get(entry.key.order)
        if gone is None or gone.end is None or entry.key in plan.placement:
            entries.append(entry)
        elif entry.start is not None and (entry.end is None or entry.end > gone.end):
            message = (
                f"order {gone.name} left the plan with its last work ending at "
                f"{plan.shop.clock.when(gone.end)}, so this row is not used; if "
                f"{entry.machine} is still busy, give that with --down"
            )
            file.table.warn(entry.row, "end", message)
    return entries


def report_of(file: OperationsFile, entries: list[Entry], plan: Schedule, at: int) -> Report:
    """Rows that only repeat the plan's future, as an export's do, report nothing."""
    table, when = file.table, plan.shop.clock.when
    rows: dict[object, Entry] = {}
    reported = []
    for column in ("start", "end"):
        if column not in table.columns:
            table.report(None, None, f"has no column {column}; progress needs start and end")
    split = (e for e in entries if e.key._replace(lot=2) in plan.shop.operations)
    if "lot" not in table.columns and (unclear := next(split, None)):
        message = f"order {unclear.key.order} has several lots; with no column lot, this is lot 1"
        table.warn(unclear.row, None, message)
    for entry in entries if "start" in table.columns else ():
        row, key, machine, start, end = entry[:5]
        as_planned = plan.placement.get(key, ())[3:] == (machine, start, end)
        if (first := rows.setdefault(key, entry)) is not entry:
            table.report(row, "step", f"row {first.row.number} already reports {key}; " + _ONE_ROW)
        elif start is None:
            if end is not None:
                table.report(row, "start", f"{key} has an end but no start")
        elif as_planned and end is not None and end > at:
            reported += [Reported(*key, machine, start, None)] * (start < at)
        elif max(start, end or start) > at:
            column = "start" if start > at else "end"
            table.report(
                row, column, f"is after --at {when(at)}; leave blank what is still to come"
            )
        elif end is not None and end < start:
            table.report(
                row, "end", f"{key} ends at {when(end)}, before it starts at {when(start)}"
            )
        else:
            reported.append(Reported(*key, machine, start, end))
    file.settle()
    return Report(tuple(reported), None, frozenset(e.key for e in entries if e.start is None))


def warn_of_assumptions(
    old: Schedule, shop: Shop, progress: Progress, report: Report | None, warn: Warn
) -> None:
    if report is not None:
        listed = {row.key for row in report.operations}
        for fact in progress.operations:
            if fact.key not in listed and old.placement[fact.key].end < progress.at < fact.end:
                warn(f"no end is reported for {fact.key}, so it counts as still running")
        return
    for down in sorted(set(shop.downtime) - set(old.shop.downtime), key=lambda down: down.start):
        machines = shop.machines_named(down.machine)
        facts = (f for f in progress.operations if f.machine in machines and f.end <= progress.at)
        if clash := next((f for f in facts if f.start < down.end and down.start < f.end), None):
            warn(
                f"{clash.key} counts as done although {clash.machine} was down then; give "
                "--progress, or replan from when it went down"
            )
