"""Keeping a plan that its database would not take, in a small SQLite store of its own."""

import os
import shlex
import tempfile
from dataclasses import replace
from pathlib import Path

from db.database import Database
from db.entries import Entry, insert_entry
from db.records import StoreError

# In a rescued plan's check, this key holds its parent's number in the database that it was for.
PARENT = "rescued_from"


def rescued(entry: Entry, cause: BaseException) -> StoreError:
    """Keep the plan in the current folder or else the temporary one, and say where it is."""
    marked = replace(entry, result=entry.result | {PARENT: entry.draft.parent})
    why = str(cause) if isinstance(cause, StoreError) else f"storing was stopped by {cause!r}"
    for folder in (".", None):
        path = None
        try:
            handle, name = tempfile.mkstemp(".db", "fmsim-rescued-", folder)
            os.close(handle)
            path = Path(Path(name).name if folder else name)
            with Database(str(path), create=True).writing() as connection:
                insert_entry(connection, marked, None)
        except (OSError, StoreError):
            if path:
                path.unlink(missing_ok=True)
            continue
        return StoreError(
            f"{why}\nthe plan is kept in {path}; when the database works again, store it with: "
            f"fmsim recover {shlex.quote(str(path))}"
        )
    return StoreError(f"{why}\nneither this folder nor the temporary one could keep the plan")
