"""Reports: one HTML file that works offline, and pictures as SVG or PNG."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsim.writing.files import check_target
from scheduler.model import InputError

if TYPE_CHECKING:
    from db.records import StoredPlan
    from db.store import Store

REPORTS = (".html", ".svg", ".png")


def write_report(
    store: "Store",
    stored: "StoredPlan",
    path: Path,
    chart: str = "gantt",
    simulation: dict[str, Any] | None = None,
) -> None:
    """Without `simulation`, an HTML report shows the plan's latest stored one."""
    from fmsim.reports.gantt import gantt
    from fmsim.workflow.ledger import ledger

    kind, header = check_target(path, REPORTS), stored.header
    if kind == ".html" and chart != "gantt":
        raise InputError("--chart picks a picture; the file's name must end in .svg or .png")
    parent = store.plan(header.parent).schedule if header.parent else None
    if kind == ".html":
        from fmsim.reports.html import write_plan

        _, *studies = store.simulations(header.number)
        simulation = simulation or (studies[-1].result if studies else None)
        write_plan(ledger(store, stored), gantt(stored.schedule, parent), simulation, path)
        return
    from fmsim.reports import pictures

    title = f"{header.shop}, plan {header.number}"
    if chart == "gantt":
        figure = pictures.gantt_chart(gantt(stored.schedule, parent), title)
    elif chart == "graph":
        figure = pictures.disjunctive_graph(stored.schedule, title)
    else:
        figure = pictures.search_progress(stored.schedule, stored.search, title)
    pictures.save(figure, path)
