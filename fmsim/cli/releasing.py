"""The commands that judge a plan: validate and release."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from fmsim.cli import options as o


def validate(
    target: Annotated[
        str,
        typer.Argument(metavar="PLAN|SHOP", help="A stored plan or, with --schedule, also a shop."),
    ],
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A schedule made or edited elsewhere.")
    ] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Store a valid --schedule as a draft.")
    ] = False,
    orders: o.OwnOrders = None,
    progress: o.OwnProgress = None,
    start: o.Start = None,
    format: o.Format = None,
    instance: o.Instance = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Check every rule, then simulate. Exits with 1 if the plan fails.

    \b
    Example:
      fmsim validate latest
      fmsim validate machine-shop --schedule edited.csv --save
    """
    from dataclasses import replace

    from db.store import Store
    from fmsim.analysis.wording import counted
    from fmsim.cli import terminal
    from fmsim.reading.files.given import loaded, loaded_if_any
    from fmsim.reading.shops.reader import read_shop
    from fmsim.whatif.sampling import Conditions
    from fmsim.workflow import validating
    from fmsim.workflow.today import with_headings
    from fmsim.writing.json_forms import verdict_json
    from scheduler.model import InputError

    is_plan = target.casefold() in ("latest", "released") or (
        target.isdecimal() and not Path(target).exists()
    )
    number = parent = tardiness = None
    warn = terminal.warner(strict)
    if schedule is None:
        if save or (Path(target).exists() and not target.isdecimal() and not is_plan):
            raise InputError(
                "give a schedule with --schedule FILE; to check a shop, use fmsim check"
            )
        stored = Store(db).plan(target, name)
        number, tardiness = stored.header.number, stored.header.tardiness
        verdict = validating.of_plan(stored)
    elif is_plan:
        store = Store(db)
        stored = with_headings(store.plan(target, name), loaded_if_any(columns), warn)
        parent = stored.header.number
        verdict = validating.of_edited_plan(store, stored, loaded(schedule), warn)
    else:
        shop = read_shop(
            Path(target),
            warn,
            start=start,
            orders=orders,
            format=format,
            columns=columns,
            instance=instance,
            progress=progress,
        )
        shop = replace(shop, name=name) if name else shop
        verdict = validating.of_schedule(shop, loaded(schedule), warn)
    if save and verdict.valid:
        number = validating.save(Store(db, create=True), verdict, parent)
    clock, planned = verdict.schedule.shop.clock, verdict.schedule.makespan
    sooner = verdict.could_finish_sooner_by
    if as_json:
        terminal.print_json(verdict_json(verdict, number, tardiness))
    elif not verdict.valid:
        _list(f"Not valid: {counted(len(verdict.violations), 'violation')}", verdict.violations)
    else:
        terminal.say(
            f"{schedule or f'Plan {number}'} is valid: every rule holds.",
            "bold green",
        )
        terminal.say(
            f"Makespan {clock.span(planned)} as written, {clock.span(planned - sooner)} simulated."
        )
        if sooner:
            terminal.say(
                f"Without idle time, the same sequences finish {clock.span(sooner)} sooner."
            )
        if sources := Conditions("keep").sources(verdict.schedule.shop):
            terminal.say(
                f"That is without {' and '.join(sources)}; fmsim show says what to expect."
            )
        if number and save:
            terminal.say(f"Stored as draft plan {number}.")
        if number:
            terminal.suggest(db, ["release", number])
    raise typer.Exit(0 if verdict.valid else 1)


def _list(title: str, violations: Sequence[tuple[str, str]]) -> None:
    from fmsim.cli import terminal

    terminal.say(title, "bold red")
    terminal.pairs(violations)


def release(
    which: o.PlanName,
    max_late_orders: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Refuse if more orders than this are late."),
    ] = None,
    max_tardiness: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Refuse if weighted tardiness is higher.")
    ] = None,
    finish_by: Annotated[
        str | None, typer.Option(metavar="TIME", help="Refuse if the plan ends later.")
    ] = None,
    min_on_time: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            metavar="SHARE",
            help="Refuse if any order's chance of being on time is under this, as in 0.9.",
        ),
    ] = None,
    scenario: o.ScenarioPath = None,
    runs: o.Runs = None,
    seed: o.Seed = 0,
    force: Annotated[
        bool,
        typer.Option("--force", help="Release it even if it descends from an outdated release."),
    ] = False,
    strict: o.Strict = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Validate a plan and make it the shop's released one.

    Exits with 1, and changes nothing, if it is invalid or fails a gate.

    \b
    Example:
      fmsim release latest --max-late-orders 25
    """
    from db.store import Store
    from fmsim.cli import study_text, terminal
    from fmsim.reading.values import typed
    from fmsim.whatif.scenario import one_scenario
    from fmsim.whatif.studies import Effort
    from fmsim.workflow import releasing
    from fmsim.writing.json_forms import release_json
    from scheduler.model import InputError

    if min_on_time is None and (scenario or runs):
        raise InputError("--scenario and --runs serve the gate --min-on-time; give that too")
    store = Store(db)
    stored = store.plan(which, name)
    shop, number = stored.schedule.shop, stored.header.number
    gates = releasing.Gates(
        max_late_orders,
        None if max_tardiness is None else typed.duration("--max-tardiness", max_tardiness, shop),
        None
        if finish_by is None
        else typed.instant("--finish-by", finish_by, shop, end_of_day=True),
        min_on_time,
    )
    chosen = one_scenario(scenario, stored.schedule)
    study_text.warn_of(chosen, strict)
    with terminal.counting() as watcher:
        effort = Effort(runs, seed, watcher=watcher)
        refusals, superseded = releasing.release(store, stored, gates, force, effort, chosen)
    if as_json:
        terminal.print_json(release_json(stored.header, refusals, superseded))
    elif refusals:
        _list(f"Plan {number} is not released", refusals)
    else:
        already = "was already" if stored.header.status == "released" else "is"
        replaces = f", and supersedes plan {superseded}" if superseded else ""
        terminal.say(f"Plan {number} {already} released{replaces}.", "bold green")
        terminal.suggest(db, ["export", number, "-o", "today.xlsx"])
    raise typer.Exit(1 if refusals else 0)
