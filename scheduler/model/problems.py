"""Errors that the user can mend, as opposed to faults in the program."""

from collections.abc import Iterable
from dataclasses import dataclass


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
