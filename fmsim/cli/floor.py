"""The commands about what the floor has done: book, status and learn."""

from pathlib import Path
from typing import Annotated

import typer

from fmsim.cli import options as o

MoreProgress = Annotated[
    Path | None,
    typer.Option("--progress", metavar="FILE", help="Bookings to take beside the journal's."),
]


def book(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The floor's bookings.")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Show what was booked when.")] = False,
    undo: Annotated[
        int | None, typer.Option(metavar="N", help="Withdraw the file that --list numbers N.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="TIME", help="Refuse rows after this time.  [default: now]"),
    ] = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Add the floor's bookings to the shop's journal, which every replan takes as the truth.

    A file is booked whole or not at all, and a row that is already there is not booked again.

    \b
    Example:
      fmsim book floor.csv
      fmsim book --list
      fmsim book --undo 3
    """
    from db.store import Store
    from fmsim.analysis.wording import counted
    from fmsim.cli import floor_text, terminal
    from fmsim.reading.files.given import loaded, loaded_if_any
    from fmsim.workflow import booking, booking_notes
    from fmsim.workflow.today import with_headings
    from fmsim.writing.floor_json import file_json, notes_json
    from scheduler.model import InputError

    if (file is not None) + listing + (undo is not None) != 1:
        raise InputError("give one of: a FILE to book, --list, or --undo N")
    store = Store(db)
    latest = store.plan("latest", name)
    journal, clock = store.journal(latest.header), latest.header.clock
    if listing and as_json:
        terminal.print_json({"files": [file_json(entry, clock) for entry in journal.files()]})
    elif listing:
        floor_text.files(journal.files(), clock, everything)
    elif undo is not None:
        gone = journal.withdraw(undo)
        if as_json:
            terminal.print_json(file_json(gone, clock))
        else:
            terminal.say(f"Withdrew file {undo} ({gone.name}). Stored plans stay as they are.")
    elif file is not None:
        entry, rows, notes = booking.book(
            store,
            with_headings(latest, loaded_if_any(columns), terminal.warner(strict)),
            loaded(file),
            at,
            strict,
            terminal.warner(strict),
        )
        booking_notes.warn_of(notes, terminal.warn, booking_notes.listing(), everything)
        if as_json:
            nothing = {"number": None, "file": file.name, "rows": rows, "new": 0}
            result = file_json(entry, clock) if entry else nothing
            terminal.print_json(result | {"notes": notes_json(notes)})
        elif entry is None:
            terminal.say(f"{file} has {counted(rows, 'row')}, and none is new. Nothing is booked.")
        else:
            what = f"{counted(rows, 'row')}, {entry.new:,} of them new"
            terminal.say(f"Booked {file} as file {entry.number}: {what}.")
            terminal.suggest(db, ["status"])


def status(
    which: Annotated[
        str | None,
        typer.Argument(metavar="[PLAN]", help="The plan to compare with.  [default: released]"),
    ] = None,
    at: o.AsOf = None,
    progress: MoreProgress = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Show where the floor stands against the released plan. This changes nothing.

    \b
    Example:
      fmsim status
      fmsim status --at "2027-03-02 12:00" --all
    """
    from db.store import Store
    from fmsim.cli import floor_text, terminal
    from fmsim.reading.files.given import loaded_if_any
    from fmsim.workflow import booking_notes
    from fmsim.workflow.status import status as floor_status
    from fmsim.workflow.today import plan_in_force, with_headings
    from fmsim.writing.floor_json import notes_json, standing_json
    from scheduler.watching import Watcher

    store = Store(db)
    stored = plan_in_force(store, which, name, terminal.warn)
    floor, notes = floor_status(
        store,
        with_headings(stored, loaded_if_any(columns), terminal.warner(strict)),
        at,
        loaded_if_any(progress),
        terminal.warner(strict),
        Watcher(terminal.compiling),
    )
    header = stored.header
    if as_json:
        result = {"plan": header.number} | standing_json(floor, header.clock)
        terminal.print_json(result | {"notes": notes_json(notes)})
        return
    # Shortages have a table of their own.
    doubts = [note for note in notes if note.kind != "short"]
    booking_notes.warn_of(doubts, terminal.warn, "--all", everything)
    floor_text.standing(floor, header, everything)
    terminal.suggest(db, ["replan", header.number, "--at", header.clock.when(floor.at)])


def learn(
    which: Annotated[
        str, typer.Argument(metavar="[PLAN]", help="The plan whose routings are compared.")
    ] = "latest",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write routings as .csv or .xlsx."),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Leave out work that began earlier.")
    ] = None,
    progress: MoreProgress = None,
    columns: o.Columns = None,
    strict: o.Strict = False,
    everything: o.Everything = False,
    name: o.Name = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.AsJson = False,
) -> None:
    """Compare bookings with routings, and suggest each step's time and variation.

    The shop is not changed: look at the table, and then put it in place of your routings.

    \b
    Example:
      fmsim learn -o learnt-routings.csv
    """
    from db.store import Store
    from fmsim.analysis.learning import LearntTimes
    from fmsim.cli import floor_text, terminal
    from fmsim.reading.files.given import loaded_if_any
    from fmsim.reading.values import typed
    from fmsim.workflow.observing import observed
    from fmsim.workflow.today import with_headings
    from fmsim.writing.exports import TABLES, write_tables
    from fmsim.writing.files import check_target
    from fmsim.writing.floor_json import learnt_json
    from fmsim.writing.routings import routing_rows
    from scheduler.model import InputError

    if output:
        check_target(output, TABLES)
    store = Store(db)
    stored = store.plan(which, name)
    shop = stored.schedule.shop
    first = None if since is None else typed.instant("--since", since, shop)
    observations, unclear = observed(
        store,
        with_headings(stored, loaded_if_any(columns), terminal.warner(strict)),
        loaded_if_any(progress),
        first,
        terminal.warner(strict),
    )
    estimates = LearntTimes(observations)
    if not estimates.used:
        raise InputError(
            "no finished operation has a booked machine, start and end that show its time; add "
            "bookings with fmsim book"
        )
    if output:
        write_tables(output, {"routings": routing_rows(shop, estimates)}, shop.clock)
    learnt = learnt_json(shop, estimates, unclear)
    if as_json:
        terminal.print_json(learnt | {"file": output and str(output)})
        return
    floor_text.learnt(learnt, shop.clock, everything)
    if output:
        terminal.say(f"\nWrote suggested routings to {output}. The shop is unchanged.")
    else:
        terminal.suggest(db, ["learn", "-o", "learnt-routings.csv"])
