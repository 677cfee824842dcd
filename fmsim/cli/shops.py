"""The commands about a shop's files: example and check."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fmsim.cli import options as o

if TYPE_CHECKING:
    from scheduler.model import Shop


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Leave out to list them.")
    ] = None,
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]", help="A folder, or a workbook ending in .xlsx.  [default: NAME]"
        ),
    ] = None,
    as_json: o.AsJson = False,
    _db: o.UnusedDb = None,
) -> None:
    """List the example shops, or copy one out.

    \b
    Example:
      fmsim example machine-shop
      fmsim example machine-shop my-shop.xlsx
    """
    from fmsim.cli import terminal
    from fmsim.examples import EXAMPLES, copy_example

    if name is None and as_json:
        terminal.print_json(
            {"examples": [{"name": n, "description": d} for n, d in EXAMPLES.items()]}
        )
    elif name is None:
        terminal.table(["example", "what it is"], list(EXAMPLES.items()))
        terminal.suggest(None, ["example", "machine-shop"])
    else:
        target = target or Path(name)
        copy_example(name, target)
        if as_json:
            terminal.print_json({"name": name, "path": str(target)})
        else:
            terminal.say(f"Copied {name} to {target}")
            terminal.suggest(None, ["plan", target])


def check(
    path: o.ShopPath,
    orders: o.OwnOrders = None,
    progress: o.OwnProgress = None,
    start: o.Start = None,
    format: o.Format = None,
    instance: o.Instance = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    suggest: Annotated[
        bool,
        typer.Option("--suggest", help="Write a columns table with a guess for each heading."),
    ] = False,
    as_json: o.AsJson = False,
    _db: o.UnusedDb = None,
) -> None:
    """Read a shop, show how each table was read, and report every problem in it.

    \b
    Example:
      fmsim check my-shop.xlsx
      fmsim check erp-export --suggest
    """
    from fmsim.analysis.wording import counted
    from fmsim.cli import shop_text, terminal
    from fmsim.reading.findings import FileError, refuse_doubt
    from fmsim.reading.shops.reader import read_shop
    from fmsim.reading.tables.account import Account
    from fmsim.workflow.day_one import taken_up
    from fmsim.writing.account import checked_json, refused_json, shop_facts

    warnings: list[str] = []

    def warn(message: str) -> None:
        warnings.append(message)
        terminal.warn(message)

    def read(findings: Account, warn: Callable[[str], None]) -> "Shop":
        given = columns if columns and (columns.exists() or not suggest) else None
        return read_shop(
            path,
            warn,
            start=start,
            orders=orders,
            format=format,
            columns=given,
            instance=instance,
            findings=findings,
            progress=progress,
        )

    suggested = {"suggested": _suggest(path, columns, read, as_json)} if suggest else {}
    findings = Account()
    try:
        doubt = refuse_doubt if strict else warn
        shop, past = taken_up(read(findings, doubt), doubt, everything=True)
    except FileError as error:
        if as_json:
            terminal.print_json(refused_json(error, findings.tables, warnings) | suggested)
        else:
            shop_text.tables(findings.tables, None)
        raise
    if as_json:
        terminal.print_json(checked_json(shop, past, findings.tables, warnings) | suggested)
        return
    terminal.say(f"{shop.name} can be planned, with {counted(len(warnings), 'warning')}.", "bold")
    terminal.pairs(shop_facts(shop, past))
    shop_text.tables(findings.tables, shop)
    given = {
        "--orders": orders,
        "--progress": progress,
        "--columns": columns,
        "--start": start,
        "--format": format,
        "--instance": instance,
    }
    terminal.suggest(
        None, ["plan", path, *(word for pair in given.items() if pair[1] for word in pair)]
    )


def _suggest(
    path: Path, target: Path | None, read: Callable[..., "Shop"], as_json: bool
) -> list[dict[str, str]]:
    from contextlib import suppress

    from fmsim.analysis.wording import counted
    from fmsim.cli import terminal
    from fmsim.reading.findings import FileError
    from fmsim.reading.tables.account import Account
    from fmsim.reading.tables.columns import beside
    from fmsim.reading.tables.suggestions import suggestions
    from fmsim.writing.column_table import add_rules

    findings = Account()
    with suppress(FileError):
        read(findings, lambda _: None)
    own = (
        Path(t.sheet.origin.file) for t in findings.tables if t.table == "columns" and path.is_dir()
    )
    target = target or next(own, beside(path))
    added = add_rules(target, suggestions(findings.tables))
    said = (
        f"Wrote {counted(len(added), 'row')} to {target}. Correct those that are not confirmed, "
        "and then write yes there.\n"
    )
    terminal.say(
        said if added else "Every heading is settled, so nothing was written.\n", errors=as_json
    )
    return [rule._asdict() for rule in added]
