"""The what-if commands: simulate and compare."""

from pathlib import Path
from typing import Annotated

import typer

from fmsim.cli import options as o


def simulate(
    which: o.PlanName,
    scenario: o.ScenarioPath = None,
    runs: o.Runs = None,
    seed: o.Seed = 0,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every run's event log as CSV.")
    ] = None,
    workers: o.Workers = None,
    cluster: o.Cluster = None,
    strict: o.Strict = False,
    report: o.Report = None,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Run a plan on the simulated floor, with its uncertainty.

    \b
    Example:
      fmsim simulate latest --runs 200
      fmsim simulate latest --scenario machine-shop/what-if/rush-order.toml
    """
    from contextlib import nullcontext

    from db.records import StoreError
    from db.store import Store
    from fmsim.cli import study_text, terminal
    from fmsim.reports import write_report
    from fmsim.whatif import studies
    from fmsim.whatif.scenario import one_scenario
    from fmsim.workflow.planning import record_simulation
    from fmsim.writing.exports import event_log
    from fmsim.writing.files import check_target

    for path, kind in ((report, ".html"), (events, ".csv")):
        if path:
            check_target(path, [kind])
    store = Store(db)
    stored = store.plan(which, name)
    chosen = one_scenario(scenario, stored.schedule)
    study_text.warn_of(chosen, strict)
    store.check_writable()
    log = event_log(events, stored.header.clock) if events else nullcontext()
    with log as on_events, terminal.counting() as watcher:
        effort = studies.Effort(runs, seed, workers, cluster, watcher)
        simulation = studies.simulate(stored.schedule, chosen, effort, on_events)
    revisions: list[int] = []
    try:
        revisions = record_simulation(store, stored, chosen, simulation)
        if report:
            write_report(store, stored, report, simulation=simulation.result)
    except StoreError as error:
        raise StoreError(f"{error}\nthe results are printed all the same") from None
    finally:
        if as_json:
            number = stored.header.number
            terminal.print_json(simulation.result | {"plan": number, "revisions": revisions})
        else:
            study_text.simulation(stored, simulation.result, revisions, everything)
    for path in filter(None, (report, events)):
        terminal.say(f"Wrote {path}", errors=as_json)
    if not as_json:
        number = stored.header.number
        terminal.suggest(
            db,
            ["diff", number, revisions[-1]] if revisions else ["report", number, "-o", "plan.html"],
        )


def compare(
    path: Annotated[
        Path,
        typer.Argument(metavar="PLAN|SHOP", help="A stored plan, or the files of a shop."),
    ],
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...", help="What-if files.")],
    baseline: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A what-if file to compare with.  [default: the shop as it is]"
        ),
    ] = None,
    at: o.AsOf = None,
    progress: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Bookings beside the journal's, or the shop's progress."),
    ] = None,
    assume_plan: o.AssumePlan = False,
    runs: o.Runs = None,
    seed: o.Seed = 0,
    iterations: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Moves to search for each plan.  [default: by the shop's size]"
        ),
    ] = None,
    plans: Annotated[
        int,
        typer.Option(
            min=1,
            max=100,
            metavar="N",
            help="Plans per scenario, to measure the search's own noise.",
        ),
    ] = 5,
    robust: o.Robust = None,
    workers: o.Workers = None,
    cluster: o.Cluster = None,
    orders: o.OwnOrders = None,
    start: o.Start = None,
    format: o.Format = None,
    instance: o.Instance = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    report: o.Report = None,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Set the shop as it is beside each scenario. Stores nothing.

    Given a stored plan, it starts from where the floor stands.

    \b
    Example:
      fmsim compare released machine-shop/what-if/saturday-shift.toml
      fmsim compare machine-shop machine-shop/what-if/another-mill.toml
    """

    from db.store import Store
    from fmsim.cli import study_text, terminal
    from fmsim.reading.files.given import loaded_if_any
    from fmsim.reading.shops.reader import read_shop
    from fmsim.whatif import comparing, studies
    from fmsim.whatif.comparing import Today
    from fmsim.workflow.asking import Standpoint
    from fmsim.workflow.day_one import unplanned
    from fmsim.workflow.replanning import News
    from fmsim.workflow.today import instant_for
    from fmsim.writing.files import check_target
    from scheduler.model import InputError
    from scheduler.watching import Watcher

    if report:
        check_target(report, [".html"])
    warn, number = terminal.warner(strict), None
    if o.is_plan(str(path)) and not path.exists():
        of_files = {
            "--orders": orders,
            "--start": start,
            "--format": format,
            "--instance": instance,
        }
        if given := [option for option, value in of_files.items() if value]:
            raise InputError(f"{given[0]} is for a shop's files; a stored plan has its own")
        store = Store(db)
        stored = store.plan(str(path), name)
        number, booked = stored.header.number, loaded_if_any(progress)
        news = News(
            instant_for(store, stored, at, booked),
            progress=booked,
            assume_plan=assume_plan,
            columns=loaded_if_any(columns),
            strict=strict,
        )
        point = Standpoint(store, stored, news, warn, Watcher(terminal.compiling))
        begun = Today(point.plan, point.is_unchanged)
    elif at or assume_plan:
        raise InputError("--at and --assume-plan are for a stored plan; for a shop, use --start")
    else:
        shop = read_shop(
            path,
            warn,
            start=start,
            orders=orders,
            format=format,
            columns=columns,
            instance=instance,
            progress=progress,
        )
        begun = unplanned(shop, warn)
    chosen = comparing.side_by_side(begun, robust, baseline, scenarios, warn)
    shop = begun.plan.shop
    with terminal.counting() as watcher:
        effort = studies.Effort(runs, seed, workers, cluster, watcher)
        result = comparing.compare(chosen, effort, iterations, plans, begun)
    result["plan"] = number
    if report:
        from fmsim.reports.html import write_comparison

        write_comparison(shop, result, report)
    if as_json:
        terminal.print_json(result)
    else:
        study_text.comparison(shop, result)
    if report:
        terminal.say(f"\nWrote {report}", errors=as_json)
    elif not as_json:
        terminal.say("\nNext: add --report study.html for the charts", "cyan")
