"""What the terminal shows before, during and after a search."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from db.records import StoredPlan
from db.store import Store
from fmsim.analysis.missed_pins import missed_pins
from fmsim.analysis.wording import counted
from fmsim.cli import plan_text, terminal
from fmsim.reports import REPORTS, write_report
from fmsim.workflow.ledger import ledger
from fmsim.writing.files import check_target
from fmsim.writing.json_forms import plan_json
from scheduler.model import InputError, Options, Shop
from scheduler.search.classic import Cycle, Pair
from scheduler.watching import Status, Watcher


def check_request(options: Options, trace: bool, report: Path | None) -> None:
    if trace and options.method != "classic":
        raise InputError("--trace shows the cycles of --method classic")
    if report:
        check_target(report, REPORTS)


@contextmanager
def watching(shop: Shop, trace: bool, as_json: bool) -> Iterator[Watcher]:
    clock = shop.clock

    def named(pair: Pair) -> str:
        lots = any(
            shop.order.get(key.order) and shop.order[key.order].lot_count > 1 for key in pair
        )
        return " <-> ".join(f"{k.order}{f'/{k.lot}' if lots else ''}.{k.step}" for k in pair)

    def cycle(step: Cycle) -> None:
        lines = [f"Cycle {step.number}"]
        for neighbour in step.neighbours:
            makespan = clock.span(neighbour.makespan) + " (tabu)" * neighbour.tabu
            lines.append(f"  neighbour {named(neighbour.swap)}: makespan {makespan}")
        lines.append(f"  move {named(step.move)}: {step.reason}")
        lines.append(f"  makespan {clock.span(step.makespan)}, best {clock.span(step.best)}")
        lines.append(f"  tabu list: {', '.join(map(named, step.tabu))}")
        terminal.say("\n".join(lines), errors=as_json)

    if trace:
        yield Watcher(terminal.compiling, cycle=cycle)
        return
    with terminal.progress_bar() as show:

        def status(now: Status) -> None:
            late = f"tardiness {clock.number(now.best.tardiness):,.0f}, " * (shop.minds_due_times)
            show(f"best: {late}makespan {clock.span(now.best.makespan)}", now.spent)

        yield Watcher(terminal.compiling, status)


def announce(store: Store, stored: StoredPlan, db: str, report: Path | None, as_json: bool) -> None:
    header = stored.header
    if stored.search and stored.search.stopped == "interrupted":
        terminal.warn(f"interrupted; the best plan so far is stored as plan {header.number}")
    for missed in missed_pins(stored.schedule)[: terminal.SHORT_LIST]:
        advice = "change the pin" + ", or search for longer" * (not missed.is_hopeless)
        terminal.warn(f"{missed.text}. So the plan is not valid; {advice}")
    if overlong := stored.schedule.overlong_waits:
        first = ", ".join(map(str, list(overlong)[:3]))
        terminal.warn(
            f"a longest wait is not kept before {counted(len(overlong), 'operation')} ({first}); "
            "see whether the hours and pins allow it, or search for longer"
        )
    # The report comes first, as a reader who stops listening must not cost it.
    try:
        if report:
            write_report(store, stored, report)
    finally:
        if as_json:
            terminal.print_json(plan_json(ledger(store, stored)))
        else:
            plan_text.summary(stored, store.check(header.number), everything=False)
    if report:
        terminal.say(f"\nWrote {report}", errors=as_json)
    if not as_json:
        compare = [["diff", header.parent, header.number]] if header.parent else []
        look = [] if report else [["report", header.number, "-o", "plan.html"]]
        terminal.suggest(db, *compare, *look, ["release", header.number])
    if header.simulated_makespan != header.makespan:
        terminal.complain(
            f"the simulation does not confirm the plan; see fmsim validate {header.number}"
        )
        raise typer.Exit(1)
