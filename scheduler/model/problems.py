"""Errors that the user can mend, as opposed to faults in the program."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

_NAMES_COMPARED = 2000


class InputError(ValueError):
    """Bad input. The message says what is wrong and what would be right."""


@dataclass(frozen=True)
class Problem:
    """One flaw in a shop. `subject` identifies the record, so that a reader can name its row.

    It is the record's index in its table; in routings the part, the step and perhaps the machine;
    and in settings the setting.
    """

    message: str
    table: str
    subject: tuple[str | int, ...] = ()
    column: str | None = None


# Words a message about a name of some kind that is not among those known.
Unknown = Callable[[str, str, Collection[str]], str]


def repeats(table: str, column: str, keys: Iterable[Hashable], what: str) -> Iterator[Problem]:
    """A problem for each row whose key stands above. `what` is a format for such a key."""
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            message = f"duplicate {what.format(key)}; it is listed above, so keep one of the rows"
            yield Problem(message, table, (index,), column)
        seen.add(key)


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
    nearest = get_close_matches(_plain(name), plain, n=1, cutoff=0.6)
    hint = f"; did you mean '{plain[nearest[0]]}'?" if nearest else ""
    return f"unknown {kind} '{name}'{hint}"


def as_spelt(name: str, known: Collection[str]) -> str:
    """A name as the shop spells it, if only one of its names differs in case or leading zeros."""
    alike = [] if name in known else [other for other in known if _loose(other) == _loose(name)]
    return alike[0] if len(alike) == 1 else name


def _loose(name: str) -> str:
    return name.casefold().lstrip("0")


def _plain(name: str) -> str:
    return _loose(name)[:60]
