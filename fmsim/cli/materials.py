"""The buyer's command: materials."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fmsim.cli import options as o

if TYPE_CHECKING:
    from scheduler.model import Schedule


def materials(
    which: o.PlanName,
    item: Annotated[
        str | None, typer.Option("--item", metavar="ITEM", help="This item's stock over time.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .xlsx file.")
    ] = None,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """List what a plan needs bought and made, and each item's stock over time.

    \b
    Example:
      fmsim materials released -o to-buy.xlsx
    """
    from db.store import Store
    from fmsim.cli import terminal
    from fmsim.writing import materials as tables
    from fmsim.writing.exports import write_tables

    stored = Store(db).plan(which, name)
    number, schedule = stored.header.number, stored.schedule
    if output:
        sheets = {
            "To buy": tables.shortage_rows(schedule),
            "To make": tables.proposed_rows(schedule),
            "Stock over time": tables.stock_rows(schedule),
        }
        write_tables(output, dict(sheets), schedule.shop.clock)
    if as_json:
        terminal.print_json(tables.materials_json(number, schedule))
    elif not schedule.shop.bom:
        terminal.say(f"Plan {number} takes no materials, as its shop has no table bom.")
    elif output:
        terminal.say(f"Wrote the materials of plan {number} to {output}")
    elif item:
        _one_item(number, schedule, item)
    else:
        _overview(number, schedule, None if everything else 3 * terminal.SHORT_LIST)


def _one_item(number: int, schedule: "Schedule", item: str) -> None:
    from fmsim.cli import terminal
    from scheduler.model import InputError
    from scheduler.model.materials import as_quantity
    from scheduler.model.problems import as_spelt, unknown
    from scheduler.stock import stock_over_time

    changes, when = stock_over_time(schedule), schedule.shop.clock.when
    if (item := as_spelt(item, changes)) not in changes:
        raise InputError(f"plan {number} keeps no such stock: {unknown('item', item, changes)}")
    terminal.say(f"{item} in plan {number}", "bold")
    rows = [
        (
            when(c.at),
            c.cause,
            c.order or "",
            f"{as_quantity(c.amount):+,}",
            f"{as_quantity(c.level):,}",
        )
        for c in changes[item]
    ]
    terminal.table(["time", "", "order", ">change", ">stock"], rows)


def _overview(number: int, schedule: "Schedule", most: int | None) -> None:
    from fmsim.analysis.wording import listed
    from fmsim.cli import terminal
    from fmsim.writing.materials import proposed
    from scheduler.model.materials import as_quantity
    from scheduler.stock import short_items, shortages, stock_over_time

    when, short = schedule.shop.clock.when, shortages(schedule)
    terminal.say(f"Materials of plan {number}" + ": nothing has to be bought" * (not short), "bold")
    bought = [
        (
            s.item,
            f"{s.quantity:,} {s.unit}".strip(),
            when(s.order_by),
            when(s.needed),
            listed(s.orders, 2),
        )
        for s in short
        if s.order_by is not None and s.needed is not None
    ]
    lacking = [
        (s.item, f"{s.quantity:,} {s.unit}".strip(), listed(s.orders, 4))
        for s in short
        if s.order_by is None
    ]
    made = [(o.name, o.part, f"{o.quantity:,}", when(a), when(b)) for o, a, b in proposed(schedule)]
    changes, levels = stock_over_time(schedule), []
    for item in dict.fromkeys((*short_items(schedule), *sorted(changes))):
        own = changes[item]
        # Between changes of one instant, no stock really stands.
        lowest = min({c.at: c for c in own}.values(), key=lambda change: change.level)
        comes = sum(c.amount for c in own[1:] if c.amount > 0)
        amounts = own[0].level, comes, own[0].level + comes - own[-1].level, lowest.level
        levels.append((item, *(f"{as_quantity(a):,}" for a in amounts), when(lowest.at)))
    for title, headings, rows in (
        ("To buy", ["item", ">quantity", "order by", "needed", "for"], bought),
        ("Not to be had, for want of a lead_time", ["item", ">quantity", "holds up"], lacking),
        ("To make, by proposed orders", ["order", "part", ">quantity", "start", "done"], made),
        (
            "Stock; --item shows one over time",
            ["item", ">now", ">in", ">out", ">lowest", "at"],
            levels,
        ),
    ):
        if rows:
            terminal.heading(title)
            terminal.table(headings, rows, most)
