"""The commands that search: plan and replan."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from fmsim.cli import options as o

_JOINT = "\0"


def plan(
    path: o.ShopPath,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    objective: o.Goal = None,
    robust: o.Robust = None,
    start: o.Start = None,
    orders: o.OwnOrders = None,
    progress: o.OwnProgress = None,
    method: o.Method = "tabu",
    trace: o.Trace = False,
    format: o.Format = None,
    instance: o.Instance = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    report: o.Report = None,
    name: Annotated[
        str | None,
        typer.Option(metavar="SHOP", parser=o.shop_name, help="Store it under this shop name."),
    ] = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Search for a plan, store it as a draft, and simulate it.

    Ctrl-C ends the search and stores the best plan so far.

    \b
    Example:
      fmsim plan machine-shop --time-limit 30 --report plan.html
    """
    from dataclasses import replace

    from db.store import Store
    from fmsim.cli import searching, terminal
    from fmsim.reading.shops.reader import read_shop
    from fmsim.workflow import planning, solving
    from scheduler.model import Options

    options = Options(method, time_limit, iterations, seed, workers)
    searching.check_request(options, trace, report)
    shop = read_shop(
        path,
        terminal.warner(strict),
        start=start,
        orders=orders,
        format=format,
        columns=columns,
        instance=instance,
        progress=progress,
    )
    shop = replace(shop, name=name) if name else shop
    goal: Any = objective.value if objective else None
    ready, past = solving.prepared(shop, options, terminal.warner(strict), goal, robust)
    store = Store(db, create=True)
    with searching.watching(ready, trace, as_json) as watcher:
        stored = planning.plan(store, ready, past, options, watcher)
    planning.warn_of_journal(store, stored, shop, terminal.warn)
    searching.announce(store, stored, db, report, as_json)


class ReplanCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option that takes several values and repeats, so those are joined first."""
        for index, word in reversed(list(enumerate(args))):
            stop = index + 1 + {"--down": 3, "--up": 2}.get(word, 0)
            values = args[index + 1 : stop]
            if values and not any(value.startswith("--") for value in values):
                args[index + 1 : stop] = [_JOINT.join(values)]
        return super().parse_args(ctx, args)


def replan(
    which: o.PlanName,
    at: Annotated[
        str, typer.Option("--at", metavar="TIME", help="When the new plan takes over, or now.")
    ],
    orders: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="New or changed orders. Repeatable.")
    ] = None,
    progress: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="What has really run, for this draft alone.  "
            "[default: the journal, else the plan as written]",
        ),
    ] = None,
    cancel: Annotated[
        list[str] | None, typer.Option(metavar="ORDER", help="Drop an order. Repeatable.")
    ] = None,
    down: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MACHINE START END", help="Add downtime, or a resource's absence. Repeatable."
        ),
    ] = None,
    up: Annotated[
        list[str] | None,
        typer.Option(metavar="MACHINE TIME", help="End downtime or an absence early. Repeatable."),
    ] = None,
    pins: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Pins, in place of all that the plan has.")
    ] = None,
    pin: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Pins to add, change or remove.")
    ] = None,
    remake: Annotated[
        bool, typer.Option("--remake", help="Add a lot for the pieces that each order is short.")
    ] = False,
    stock: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The stock as counted at --at.")
    ] = None,
    receipts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="All that is on its way from --at on.")
    ] = None,
    assume_plan: o.AssumePlan = False,
    columns: o.Columns = None,
    strict: o.Strict = False,
    freeze: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Keep what was to start within this time."),
    ] = None,
    steady: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="For this much working time, change the lists only for a real gain.  "
            "[default: the setting steady, else 8h in a dated shop]",
        ),
    ] = None,
    shop: Annotated[
        Path | None, typer.Option("--shop", metavar="SHOP", help="Changed routings or calendars.")
    ] = None,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    objective: o.Goal = None,
    robust: o.Robust = None,
    method: o.Method = "tabu",
    trace: o.Trace = False,
    report: o.Report = None,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Make a new draft from the state of the floor at some time.

    \b
    Example:
      fmsim replan released --at "2027-03-02 12:00" --orders rush.csv \\
        --down MILL-2 "2027-03-02 12:00" "2027-03-03 06:00" --freeze 1h
    """
    from db.store import Store
    from fmsim.cli import searching, terminal
    from fmsim.reading.files.given import loaded, loaded_if_any
    from fmsim.reading.shops.changed import changed_shop
    from fmsim.workflow import planning
    from fmsim.workflow.replanning import News
    from scheduler.model import InputError, Options

    options = Options(method, time_limit, iterations, seed, workers)
    searching.check_request(options, trace, report)
    spells = [spell.split(_JOINT) for spell in down or ()]
    if any(len(spell) != 3 for spell in spells):
        raise InputError("--down takes three values: MACHINE START END")
    repairs = [repair.split(_JOINT) for repair in up or ()]
    if any(len(repair) != 2 for repair in repairs):
        raise InputError("--up takes two values: MACHINE TIME")
    goal: Any = objective.value if objective else None
    store, warn = Store(db), terminal.warner(strict)
    parent = store.plan(which, name)
    news = News(
        at,
        orders=list(map(loaded, orders or ())),
        progress=loaded_if_any(progress),
        cancel=cancel or [],
        down=[(m, s, e) for m, s, e in spells],
        freeze=freeze,
        shop=changed_shop(shop, parent.schedule.shop, columns, warn) if shop else None,
        objective=goal,
        robust=robust,
        steady=steady,
        up=[(machine, time) for machine, time in repairs],
        strict=strict,
        columns=loaded_if_any(columns),
        pins=loaded_if_any(pins),
        more_pins=loaded_if_any(pin),
        remake=remake,
        assume_plan=assume_plan,
        stock=loaded_if_any(stock),
        receipts=loaded_if_any(receipts),
    )
    with searching.watching(parent.schedule.shop, trace, as_json) as watcher:
        draft = planning.replanned(store, parent, news, options, warn, watcher)
        stored = planning.add(store, draft, workers)
    searching.announce(store, stored, db, report, as_json)


def recover(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file that the error named.")],
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Store a plan that was kept in a file because the database would not take it.

    \b
    Example:
      fmsim recover fmsim-rescued-k3x9a2bq.db
    """
    from db.store import Store
    from fmsim.cli import searching, terminal

    kept = Store(str(file))
    store = Store(db, create=kept.plan(1).header.origin != "replan")
    stored = store.recover(kept)
    terminal.say(f"Stored as plan {stored.header.number}. {file} can be deleted.\n", errors=as_json)
    searching.announce(store, stored, db, None, as_json)
