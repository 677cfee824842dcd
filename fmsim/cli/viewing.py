"""The commands that only read the store: list, show, diff, report and export."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fmsim.cli import options as o

_PLANS_LISTED = 20


class Chart(StrEnum):
    gantt = "gantt"
    graph = "graph"
    search = "search"


def list_plans(
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """List the stored plans, the newest first.

    \b
    Example:
      fmsim list --name "Machine shop"
    """
    from db.store import Store
    from fmsim.analysis.wording import amount
    from fmsim.cli import terminal
    from fmsim.writing.json_forms import header_json

    headers = Store(db).headers(name)
    if as_json:
        terminal.print_json({"plans": [header_json(header) for header in headers]})
        return
    rows = [
        (
            *(
                h.number,
                h.shop,
                "what-if" if h.origin == "revision" and h.status == "draft" else h.status,
            ),
            *(h.parent or "", f"{h.created.astimezone():%Y-%m-%d %H:%M}"),
            *(amount(h.clock.number(h.makespan)), amount(h.clock.number(h.tardiness))),
        )
        for h in reversed(headers)
    ]
    headings = [">plan", "shop", "status", ">from", "made", ">makespan", ">tardiness"]
    terminal.table(headings, rows, None if everything else _PLANS_LISTED)
    if headers:
        terminal.suggest(db, ["show", headers[-1].number])


def show(
    which: o.PlanName,
    order: Annotated[
        str | None, typer.Option("--order", metavar="ORDER", help="Where this order's time goes.")
    ] = None,
    machine: Annotated[
        str | None, typer.Option("--machine", metavar="MACHINE", help="This machine's list.")
    ] = None,
    resource: Annotated[
        str | None, typer.Option("--resource", metavar="NAME", help="This person's or tool's list.")
    ] = None,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Show a plan, one of its orders, or one machine's or person's list.

    \b
    Example:
      fmsim show latest --order WO-1007
      fmsim show released --machine MILL-2
    """
    from db.store import Store
    from fmsim.analysis.summary import late_orders
    from fmsim.cli import order_text, plan_text, terminal
    from fmsim.workflow.ledger import ledger
    from fmsim.writing.json_forms import plan_json
    from fmsim.writing.story import order_story
    from scheduler.model.problems import as_spelt

    store = Store(db)
    stored = store.plan(which, name)
    number = stored.header.number
    if order is None and machine is None and resource is None and not as_json:
        plan_text.summary(stored, store.check(number), everything)
        worst = late_orders(stored.schedule, None)[:1]
        stories = [["show", number, "--order", late.order.name] for late in worst]
        terminal.suggest(db, *stories, ["export", number, "-o", "plan.xlsx"])
        return
    plan = ledger(store, stored)
    shop = stored.schedule.shop
    order = order and as_spelt(order, plan.order)
    machine = machine and as_spelt(machine, shop.machine)
    resource = resource and as_spelt(resource, shop.resource)
    if machine is not None:
        plan_text.check_machine(plan, machine)
    if resource is not None:
        plan_text.check_resource(plan, resource)
    if as_json:
        result = plan_json(plan)
        if resource is not None:
            result["operations"] = [
                op for op in result["operations"] if resource in op["resources"]
            ]
            result["load"] = round(plan.check["resources"][resource], 4)
        for key, wanted in (("order", order), ("machine", machine)):
            for part in ("orders", "operations", "trips") if wanted is not None else ():
                result[part] = [entry for entry in result[part] if entry.get(key, wanted) == wanted]
        terminal.print_json(
            result | ({"story": order_story(plan, order)} if order is not None else {})
        )
        return
    if order is not None:
        order_text.order(plan, order, everything)
    if machine is not None:
        plan_text.machine(plan, machine)
    if resource is not None:
        plan_text.resource(plan, resource)
    terminal.suggest(db, ["report", number, "-o", "plan.html"])


def diff(
    old: Annotated[str, typer.Argument(metavar="PLAN", help="The older plan.")],
    new: Annotated[str, typer.Argument(metavar="PLAN", help="The newer plan.")],
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Show what moved between two plans, and who became late.

    \b
    Example:
      fmsim diff released latest
    """
    from db.store import Store
    from fmsim.cli import difference_text, terminal
    from fmsim.workflow.ledger import ledger
    from fmsim.writing.difference import difference

    store = Store(db)
    before, after = (ledger(store, store.plan(which, name)) for which in (old, new))
    changed = difference(before, after)
    if as_json:
        terminal.print_json(changed)
        return
    difference_text.difference(changed, after.header.clock, everything)
    if after.header.status == "draft":
        terminal.suggest(db, ["release", after.header.number])


def report(
    which: o.PlanName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .html, .svg or .png.")
    ],
    chart: Annotated[
        Chart,
        typer.Option(
            help="For a picture: Gantt chart, disjunctive graph, or the search's progress."
        ),
    ] = Chart.gantt,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Write an HTML report that works offline, or a picture.

    \b
    Example:
      fmsim report latest -o plan.html
      fmsim report latest -o graph.svg --chart graph
    """
    from db.store import Store
    from fmsim.reports import write_report

    store = Store(db)
    stored = store.plan(which, name)
    write_report(store, stored, output, chart.value)
    _wrote(stored.header.number, output, as_json)


def export(
    which: o.PlanName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .csv, .xlsx or .json.")
    ],
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Write a plan as CSV, a workbook with a list per machine, or JSON.

    \b
    Example:
      fmsim export released -o today.xlsx
    """
    from db.store import Store
    from fmsim.workflow.ledger import ledger
    from fmsim.writing import exports

    store = Store(db)
    stored = store.plan(which, name)
    plan = ledger(store, stored)
    exports.export(plan, plan.check, output)
    _wrote(stored.header.number, output, as_json)


def _wrote(plan: int, path: Path, as_json: bool) -> None:
    from fmsim.cli import terminal

    if as_json:
        terminal.print_json({"plan": plan, "file": str(path)})
    else:
        terminal.say(f"Wrote plan {plan} to {path}")
