"""The command that serves the planning board."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fmsim.cli import options as o


def board(
    path: Annotated[
        Path | None,
        Argument(metavar="[SHOP]", help="Files to begin with, if their shop has no plan yet."),
    ] = None,
    port: Annotated[
        int, Option("--port", metavar="N", min=0, max=65535, help="[default: any that is free]")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    workers: o.Workers = None,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Plan in the browser: see the plan, drag its jobs, and release it.

    It serves this computer alone, until Ctrl-C.

    \b
    Example:
      fmsim board
      fmsim board machine-shop
    """
    import webbrowser

    from db.store import Store
    from fmsim.analysis.wording import counted
    from fmsim.board.actions import take_shop
    from fmsim.board.desk import Desk
    from fmsim.board.serving import Server, plan_to_open
    from fmsim.cli import terminal
    from fmsim.reading.shops.reader import read_shop
    from scheduler.model import InputError, Options

    options = Options(time_limit=time_limit, iterations=iterations, workers=workers)
    if path and not path.exists():
        # A stored shop's name is as good as its files.
        name, path = name or str(path), None
    store = Store(db, create=path is not None or name is None)
    desk = Desk(store, options)
    if path:
        checked = take_shop(desk, lambda warn, own: read_shop(path, warn, findings=own), name)
        name = checked.get("name")
    elif name:
        try:
            store.headers(name)
        except InputError as error:
            raise InputError(f"there is no file or folder {name}, and {error}") from None
    if (name or not path) and (stored := plan_to_open(store, name)):
        desk.checked = None
        desk.open(stored)
    server = Server(desk, port)
    keys = server.keys
    print(f"The board is at {keys.address(keys.token)}", flush=True)
    server.serve_until_stopped(lambda: no_browser or webbrowser.open(keys.address(keys.ticket)))
    if (copy := desk.sheet.copy) and copy.steps:
        terminal.warn(f"the board had {counted(len(copy.steps), 'edit')} that nobody saved")
