"""Errors that the user can mend, as opposed to faults in the program."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

_NAMES_COMPARED = 2000


class InputError(ValueError):
    """Bad input. The message says what is wrong and what would be right."""


@dataclass(frozen=True)
class Problem:
    """One flaw in a shop. `subject` identifies the record, so that a reader can name its row."""

    message: str
    table: str
    subject: tuple[str | int, ...] = ()
    column: str | None = None


class ShopError(InputError):
    """A shop that cannot be planned, with every reason why."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{problem.table}: {problem.message}" for problem in self.problems)


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """Say that a name is unknown, and offer the nearest that is known."""
    plain = {_plain(other): other for other in islice(known, _NAMES_COMPARED)}
    nearest = get_close_matches(_plain(name), plain, n=1, cutoff=0.5)
    hint = f"; did you mean '{plain[nearest[0]]}'?" if nearest else ""
    return f"unknown {kind} '{name}'{hint}"


def _plain(name: str) -> str:
    return name.casefold().lstrip("0")[:60]
