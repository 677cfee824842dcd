"""The commands about a shop's files: example and check."""

from pathlib import Path
from typing import Annotated

import typer

from fmsim.cli import options as o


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
    start: o.Start = None,
    format: o.Format = None,
    as_json: o.AsJson = False,
    _db: o.UnusedDb = None,
) -> None:
    """Read a shop and report every problem in it.

    \b
    Example:
      fmsim check my-shop.xlsx
    """
    from fmsim.analysis.wording import counted
    from fmsim.cli import terminal
    from fmsim.reading.findings import FileError
    from fmsim.reading.shops import read_shop

    warnings: list[str] = []

    def warn(message: str) -> None:
        warnings.append(message)
        terminal.warn(message)

    try:
        shop = read_shop(path, warn, start=start, orders=orders, format=format)
    except FileError as error:
        if as_json:
            errors = [
                {k: v for k, v in f._asdict().items() if k != "severity"} for f in error.findings
            ]
            terminal.print_json({"valid": False, "errors": errors, "warnings": warnings})
        raise
    sizes = {
        "machine": shop.machines,
        "part": shop.parts,
        "order": shop.orders,
        "operation": shop.operations,
    }
    if as_json:
        counts = {f"{noun}s": len(items) for noun, items in sizes.items()}
        terminal.print_json(
            {"valid": True, "errors": [], "warnings": warnings, "name": shop.name} | counts
        )
        return
    terminal.say(f"{shop.name} can be planned, with {counted(len(warnings), 'warning')}.", "bold")
    clock = shop.clock
    start = (
        f"{clock.when(clock.start)} {clock.timezone or ''}" if clock.dated else "undated, from 0"
    )
    size = ", ".join(counted(len(items), noun) for noun, items in sizes.items())
    terminal.pairs(
        [("Size", size), ("Start", start), ("Time unit", clock.unit), ("Objective", shop.goal)]
    )
    terminal.suggest(None, ["plan", path, *(["--orders", orders] if orders else [])])
