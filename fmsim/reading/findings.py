"""What is wrong with a file, and where."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, NamedTuple

from scheduler.model import InputError
from scheduler.model.naming import option

_MOST_KEPT = 1000
_MOST_SHOWN = 50

Warn = Callable[[str], None]


def refuse_doubt(message: str) -> None:
    """The `Warn` of `--strict`."""
    raise InputError(f"{message} ({option('strict')} makes a warning an error)")


class Finding(NamedTuple):
    severity: Literal["error", "warning"]
    file: str
    sheet: str | None
    row: int | None
    column: str | None
    message: str

    def __str__(self) -> str:
        parts = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        place = [self.file, *(f"{word} {value}" for word, value in parts if value is not None)]
        return f"{', '.join(place)}: {self.message}"


class FileError(InputError):
    """Files that cannot be used, with every reason why."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        lines = [str(finding) for finding in self.findings[:_MOST_SHOWN]]
        if len(self.findings) > _MOST_SHOWN:
            lines.append(f"… and {len(self.findings) - _MOST_SHOWN} more; check --json lists them")
        return "\n".join(lines)


def refuse(
    file: object, message: str, row: int | None = None, sheet: str | None = None
) -> FileError:
    """The error for a file that has one thing wrong."""
    return FileError([Finding("error", str(file), sheet, row, None, message)])


class Findings:
    """Collects findings, so that the user hears of all at once."""

    def __init__(self) -> None:
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []
        # What could be done better in a sound shop. Strict reading passes over it.
        self.advice: list[str] = []

    def note_table(self, read: Any) -> None:
        """Hears how each table was read. Only an `Account` keeps that."""

    def add(self, *findings: Finding) -> None:
        for finding in findings:
            kept = self.errors if finding.severity == "error" else self.warnings
            if len(kept) < _MOST_KEPT and finding not in kept[-20:]:
                kept.append(finding)
        if len(self.errors) >= _MOST_KEPT:
            raise FileError(self.errors)

    @contextmanager
    def forgiving(self, fate: str, applies: bool) -> Iterator[set[tuple[str, int | None]]]:
        """Turn the errors that are found meanwhile into warnings. Yields their files and rows."""
        known, places = len(self.errors), set[tuple[str, int | None]]()
        # Too many errors end the reading of that table, and no more.
        with suppress(*[FileError] * applies):
            yield places
        for error in self.errors[known:] if applies else ():
            places.add((error.file, error.row))
            self.errors.remove(error)
            self.add(error._replace(severity="warning", message=f"{error.message}; {fate}"))

    def settle(self, warn: Warn) -> None:
        """Pass on the warnings, and raise the errors."""
        if warn is refuse_doubt:
            self.errors += (finding._replace(severity="error") for finding in self.warnings)
            self.warnings.clear()
        for finding in self.warnings:
            warn(str(finding))
        for advice in self.advice if warn is not refuse_doubt and not self.errors else ():
            warn(advice)
        if self.errors:
            raise FileError(sorted(self.errors, key=lambda f: (f.file, f.sheet or "", f.row or 0)))
