"""The commands that answer from a stored plan: load, quote, rescue and lists."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fmsim.cli import options as o

if TYPE_CHECKING:
    from db.records import Draft
    from fmsim.workflow.asking import Standpoint

Which = Annotated[
    str | None, Argument(metavar="[PLAN]", help="[default: the released plan, or else the latest]")
]
_ORDERS_RESCUED = 3


class Period(StrEnum):
    day = "day"
    week = "week"


def _standpoint(
    db: str, which: str | None, name: str | None, at: str | None, assume_plan: bool
) -> "Standpoint":
    from db.store import Store
    from fmsim.cli import terminal
    from fmsim.workflow.asking import Standpoint
    from fmsim.workflow.replanning import News
    from fmsim.workflow.today import instant_for, plan_in_force
    from scheduler.watching import Watcher

    store = Store(db)
    stored = plan_in_force(store, which, name, terminal.warn)
    news = News(instant_for(store, stored, at, None), assume_plan=assume_plan)
    return Standpoint(store, stored, news, terminal.warn, Watcher(terminal.compiling))


def _save(point: "Standpoint", draft: "Draft") -> int:
    from fmsim.workflow import planning

    point.store.check_writable(draft.schedule.shop)
    return planning.add(point.store, draft).header.number


def load(
    which: Which = None,
    by: Annotated[Period, Option("--by", metavar="day|week", help="The periods.")] = Period.week,
    at: o.AsOf = None,
    assume_plan: o.AssumePlan = False,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Show how full each machine group and skill is, and where the due dates ask too much.

    \b
    Example:
      fmsim load --by day
    """
    from fmsim.analysis.capacity import period_loads
    from fmsim.cli import answer_text, terminal
    from fmsim.writing.answers import load_json

    point = _standpoint(db, which, name, at, assume_plan)
    loads, header = period_loads(point.plan, "day" if by == "day" else "week"), point.stored.header
    if as_json:
        terminal.print_json({"plan": header.number, "load": load_json(loads, header.clock)})
    else:
        answer_text.load(header, loads, by, everything)


def quote(
    which: Which = None,
    part: Annotated[str | None, Option("--part", metavar="PART", help="What is asked for.")] = None,
    quantity: Annotated[str | None, Option("--quantity", metavar="N", help="How many.")] = None,
    orders: Annotated[
        Path | None, Option("--orders", metavar="FILE", help="Several lines, quoted together.")
    ] = None,
    save: Annotated[bool, Option("--save", help="Store a draft with the enquiry in it.")] = False,
    at: o.AsOf = None,
    assume_plan: o.AssumePlan = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Say when an enquiry could be delivered, with and without harm to other orders.

    \b
    Example:
      fmsim quote --part P-07 --quantity 40
    """
    from fmsim.cli import answer_text, terminal
    from fmsim.reading.files.given import loaded
    from fmsim.workflow import quoting
    from fmsim.writing.answers import quote_json
    from scheduler.model import InputError

    if [part is None, quantity is None] != [orders is not None] * 2:
        raise InputError("give --part and --quantity, or else --orders FILE")
    point = _standpoint(db, which, name, at, assume_plan)
    enquiry = loaded(orders) if orders else quoting.one_line(point, part or "", quantity)
    quotes, draft = quoting.quote(point, enquiry, terminal.warn)
    header, saved = point.stored.header, _save(point, draft) if save else None
    if as_json:
        listed = [quote_json(one, header.clock) for one in quotes]
        terminal.print_json({"plan": header.number, "quotes": listed, "saved": saved})
    else:
        answer_text.quotes(header, quotes)
        answer_text.what_next(db, header, saved, "--save stores it as a draft.")


def rescue(
    order: Annotated[
        str | None, Argument(metavar="[ORDER]", help="[default: the heaviest late orders]")
    ] = None,
    which: Which = None,
    save: Annotated[bool, Option("--save", help="Store a draft with a remedy in it.")] = False,
    remedy: Annotated[int, Option("--remedy", metavar="N", min=1, help="The one to save.")] = 1,
    everything: Annotated[bool, Option("--all", help="Take every late order.")] = False,
    at: o.AsOf = None,
    assume_plan: o.AssumePlan = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Find what it would take for a late order to be on time.

    \b
    Example:
      fmsim rescue WO-1042
      fmsim rescue WO-1042 --save --remedy 2
    """
    from fmsim.cli import answer_text, terminal
    from fmsim.workflow import rescuing
    from fmsim.writing.answers import remedy_json
    from scheduler.model import InputError

    if which is None and order in ("latest", "released"):
        order, which = None, order
    if save and order is None:
        raise InputError("--save needs an order, as each order's remedies are tried on their own")
    point = _standpoint(db, which, name, at, assume_plan)
    late = [rescuing.order_named(point, order)] if order else rescuing.late_orders(point)
    header, found = point.stored.header, []
    for one in (taken := late if everything else late[:_ORDERS_RESCUED]):
        found += (remedies := rescuing.rescue(point, one))
        if not as_json:
            answer_text.remedies(point, one, remedies)
    if save and remedy > len(found):
        raise InputError(f"order {order} has no remedy {remedy}, so nothing is stored")
    saved = _save(point, found[remedy - 1].draft) if save else None
    if as_json:
        listed = [remedy_json(one, header.clock) for one in found]
        terminal.print_json({"plan": header.number, "remedies": listed, "saved": saved})
    elif not late:
        terminal.say(f"No order of plan {header.number} is late.")
    elif len(late) > len(taken):
        terminal.say(f"{len(late) - len(taken):,} more are late; name one, or add --all.")
    elif found and order:
        answer_text.what_next(db, header, saved, "--save --remedy N stores one as a draft.")


def lists(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="An .html file.")],
    which: Which = None,
    length: Annotated[
        str | None, Option("--for", metavar="DURATION", help="[default: the next working day]")
    ] = None,
    at: o.AsOf = None,
    assume_plan: o.AssumePlan = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a page for each machine and person, to print and hand out.

    \b
    Example:
      fmsim lists -o today.html
    """
    from fmsim.analysis.wording import counted
    from fmsim.cli import terminal
    from fmsim.reading.values import typed
    from fmsim.reports.lists import lists_page
    from fmsim.reports.pages import write_text
    from fmsim.writing.files import check_target

    check_target(output, (".html",))
    point = _standpoint(db, which, name, at, assume_plan)
    ticks = None if length is None else typed.duration("--for", length, point.plan.shop)
    page, count = lists_page(point, ticks)
    write_text(page, output)
    terminal.say(f"Wrote {counted(count, 'list')} of plan {point.stored.header.number} to {output}")
