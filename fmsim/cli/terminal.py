"""Printing: 80 columns, users' text as text, and no colours or bars when piped."""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from fmsim.cli.options import DEFAULT_DB

if TYPE_CHECKING:
    from scheduler.watching import Watcher

WIDTH = 80
SHORT_LIST = 10

# Control characters could repaint the terminal, and direction marks reorder what it shows.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _console(errors: bool = False) -> Console:
    return Console(stderr=errors, width=WIDTH, highlight=False, markup=False, emoji=False)


def _text(value: object, style: str = "", errors: bool = False) -> Text:
    shown = _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))
    encoding = getattr(sys.stderr if errors else sys.stdout, "encoding", None) or "utf-8"
    return Text(shown.encode(encoding, "backslashreplace").decode(encoding), style=style)


def _print(renderable: Text | Table, errors: bool = False) -> None:
    console = _console(errors)
    with console.capture() as capture:
        console.print(renderable)
    print(re.sub(r" +\n", "\n", capture.get()), end="", file=console.file)


def say(text: str = "", style: str = "", errors: bool = False) -> None:
    _print(_text(text, style, errors), errors)


def heading(text: str) -> None:
    say(f"\n{text}", "bold")


def _one_line_each(label: str, message: str, style: str) -> None:
    # Never folded, so that a log can be searched for a file and its row.
    for line in message.split("\n"):
        _console(errors=True).print(
            _text(f"{label}: ", style) + _text(line, errors=True), soft_wrap=True
        )


def complain(message: str) -> None:
    """Print an error."""
    _one_line_each("error", message, "red")


def warn(message: str) -> None:
    _one_line_each("warning", message, "yellow")


def warner(strict: bool) -> Callable[[str], None]:
    from fmsim.reading.findings import refuse_doubt

    return refuse_doubt if strict else warn


def compiling() -> None:
    say(
        "Compiling the search. This takes up to half a minute, once for each kind of shop.",
        errors=True,
    )


def print_json(result: Any) -> None:
    print(json.dumps(result))


def pairs(lines: Sequence[tuple[str, str]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in lines:
        grid.add_row(_text(label, "dim"), _text(value))
    _print(grid)


def table(
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    most: int | None = None,
    hint: str = "--all",
) -> None:
    """A heading that begins with `>` is set to the right. Rows past `most` are cut, with a hint."""
    # An interval of no width is left blank, and so is its heading if all of them are.
    kept = [
        n
        for n, title in enumerate(headings)
        if "interval" not in title or any(row[n] for row in rows if n < len(row))
    ]
    headings, rows = [headings[n] for n in kept], [[r[n] for n in kept if n < len(r)] for r in rows]
    grid = Table(box=None, padding=(0, 1), pad_edge=False, header_style="dim")
    for title in headings:
        grid.add_column(
            _text(title.lstrip(">")),
            justify="right" if title[:1] == ">" else "left",
            overflow="fold",
        )
    shown = rows if most is None or len(rows) <= most + 1 else rows[:most]
    for row in shown:
        grid.add_row(*(_text(str(cell).replace("\n", " ")) for cell in row))
    _print(grid)
    if len(shown) < len(rows):
        say(f"... and {len(rows) - len(shown):,} more; {hint} lists them", "dim")


def _quoted(word: object) -> str:
    """For the user's shell. On Windows, double quotes are what cmd and PowerShell share."""
    if sys.platform != "win32":
        return shlex.quote(str(word))
    if re.fullmatch(r"[\w.:/\\+-]+", text := str(word)):
        return text
    # Backslashes before a quote would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def suggest(db: str | None, *commands: Sequence[object]) -> None:
    """The commands that usually come next, ready to paste but for a URL and its password."""
    own = db is not None and db != os.environ.get("FMSIM_DB", DEFAULT_DB)
    where = "" if not own else " --db URL" if "://" in str(db) else f" --db {_quoted(db)}"
    say()
    for number, words in enumerate(commands):
        line = f"{'      ' if number else 'Next: '}fmsim {' '.join(map(_quoted, words))}{where}"
        _console().print(_text(line, "cyan"), soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes a label and the share done."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=_console(errors=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda label, share: bar.update(task, description=label, completed=share)


@contextmanager
def counting() -> Iterator["Watcher"]:
    """A watcher that shows a study's steps on a progress bar."""
    from scheduler.watching import Watcher

    with progress_bar() as show:
        yield Watcher(compiling, count=lambda stage, n, of: show(f"{stage} {n}/{of}", n / of))
