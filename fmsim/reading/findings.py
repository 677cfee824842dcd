"""What is wrong with a file, and where."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from scheduler.model import InputError
from scheduler.model.naming import option

_MOST_KEPT = 1000
_MOST_SHOWN = 50
_ERRORS_OF_A_KIND = 5
_ROWS_NAMED = 4
_PARTICULAR = re.compile(r"(?<!\w)'.*?'(?!\w)|\S*\d\S*|; did you mean '.*")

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


def _kind(finding: Finding, values: Iterable[str] = ()) -> object:
    """What findings share that differ only in names, numbers, and the `values` of their rows."""
    words = _PARTICULAR.sub("", finding.message).split()
    own = {word for value in values for word in value.split()}
    wording = tuple(word for word in words if word.strip(",;:") not in own)
    return finding.file, finding.sheet, finding.column, wording if finding.row else finding.message


@dataclass
class _Alike:
    """Findings of one kind, to be said once. `others` has the next few that read differently."""

    first: Finding
    is_minor: bool = False
    rows: set[int] = field(default_factory=set)
    others: dict[str, Finding] = field(default_factory=dict)

    def add(self, finding: Finding) -> None:
        self.rows.add(finding.row or 0)
        if finding.message != self.first.message and len(self.others) < _ROWS_NAMED:
            self.others.setdefault(finding.message, finding)

    def said(self) -> list[Finding]:
        rows = sorted(self.rows - {self.first.row or 0})
        if len(rows) <= 1 and (self.others or not rows):
            return [self.first, *self.others.values()]
        quoted = {f.row: re.findall(r"'.*?'", f.message)[:1] for f in self.others.values()}
        shown = sorted(
            {*rows[: _ROWS_NAMED - len(quoted)], *(row for row in rows if row in quoted)}
        )
        listed = ", ".join(" ".join((str(row), *quoted.get(row, ()))) for row in shown)
        more = f"{len(rows):,} more row{'s' * (len(rows) > 1)}"
        note = f" (likewise {more}: {listed}{', …' * (len(rows) > len(shown))})"
        return [self.first._replace(message=self.first.message + note)]


class FileError(InputError):
    """Files that cannot be used, with every reason why."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        kinds: dict[object, list[Finding]] = {}
        for finding in self.findings:
            kinds.setdefault(_kind(finding), []).append(finding)
        said = set(self.findings)
        folded = {}
        for first, *others in (own for own in kinds.values() if len(own) > _ERRORS_OF_A_KIND):
            alike = _Alike(first)
            for other in others:
                alike.add(other)
            said.difference_update(others)
            folded[first] = alike.said()
        lines = [str(f) for one in self.findings if one in said for f in folded.get(one, [one])]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [
                f"… and {len(lines) - _MOST_SHOWN} more; check --json lists them"
            ]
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
        self.warning_count = 0
        self._warnings: dict[object, _Alike] = {}
        # What could be done better in a sound shop. Strict reading passes over it.
        self.advice: list[str] = []

    def note_table(self, read: Any) -> None:
        """Hears how each table was read. Only an `Account` keeps that."""

    @property
    def warnings(self) -> list[Finding]:
        """Each kind once, and first those that may change the plan."""
        kinds = sorted(self._warnings.values(), key=lambda alike: alike.is_minor)
        return [finding for alike in kinds for finding in alike.said()]

    def add(self, *findings: Finding, values: Iterable[str] = (), is_minor: bool = False) -> None:
        """`values` are the cells of the row. A warning `is_minor` if it tells of something idle."""
        for finding in findings:
            if finding.severity == "warning":
                self.warning_count += 1
                kind = _kind(finding, values)
                if kind in self._warnings or len(self._warnings) < _MOST_KEPT:
                    self._warnings.setdefault(kind, _Alike(finding, is_minor)).add(finding)
            elif len(self.errors) < _MOST_KEPT and finding not in self.errors[-20:]:
                self.errors.append(finding)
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
            self._warnings.clear()
        for finding in self.warnings:
            warn(str(finding))
        for advice in self.advice if warn is not refuse_doubt and not self.errors else ():
            warn(advice)
        if self.errors:
            raise FileError(sorted(self.errors, key=lambda f: (f.file, f.sheet or "", f.row or 0)))
