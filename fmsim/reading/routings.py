"""The routings table: one row per machine or group that can do a step."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from fmsim.reading.tables import Row, Table
from scheduler.model import Alternative, Clock, Machine, Part, Step

Place = tuple[str | Decimal, ...]


def numeric_order(name: str) -> Place:
    """A sort key that puts 20 before 100, and OP20 before OP100."""
    if re.fullmatch(r"\d+[.,]\d+", name):
        return ("", Decimal(name.replace(",", ".")), "")
    parts = re.split(r"(\d+)", name.casefold())
    return tuple(Decimal(part) if index % 2 else part for index, part in enumerate(parts))


class Routings:
    """`rows` finds the row of a (part, step) or a (part, step, machine)."""

    def __init__(
        self, table: Table, clock: Clock, machines: Sequence[Machine], resources: Collection[str]
    ) -> None:
        self._table, self._clock, self._resources = table, clock, resources
        self._groups: dict[str, list[str]] = defaultdict(list)
        for machine in machines:
            if machine.group and machine.group != machine.name:
                self._groups[machine.group].append(machine.name)
        self.rows: dict[tuple[str | int, ...], Row] = {}
        steps: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in table.rows:
            part, step = table.name(row, "part"), table.name(row, "step")
            # Programs that keep a column as floats write step 10 as 10.0.
            step = step.removesuffix(".0") if re.fullmatch(r"\d+\.0", step) else step
            if part and step:
                steps[part][step].append(row)
                self.rows.setdefault((part, step), row)
        self.parts = tuple(self._part(name, rows) for name, rows in steps.items())

    def _part(self, name: str, steps: dict[str, list[Row]]) -> Part:
        places = {step: numeric_order(step) for step in steps}
        ordered = sorted(steps, key=places.__getitem__)
        for one, other in pairwise(ordered):
            if places[one] == places[other]:
                message = (
                    f"steps '{one}' and '{other}' of {name} are the same number; write it one way"
                )
                self._table.report(steps[other][0], "step", message)
        by_place = {place: step for step, place in places.items()}
        part = Part(
            name,
            tuple(
                Step(
                    step,
                    self._alternatives(name, step, steps[step]),
                    self._after(steps[step], by_place),
                )
                for step in ordered
            ),
        )
        for step in part.steps:
            unlike = places[step.name][0] != places[ordered[0]][0] or len(places[step.name]) == 1
            if unlike and step.after is None and len(ordered) > 1:
                message = (
                    f"step '{step.name}' has no number that places it among the steps of {name}; "
                    "number them 10, 20, 30, or fill in 'after'"
                )
                self._table.report(steps[step.name][0], "step", message)
        return part

    def _alternatives(self, part: str, step: str, rows: list[Row]) -> tuple[Alternative, ...]:
        table, clock = self._table, self._clock
        named: dict[str, tuple[Row, Alternative]] = {}
        for row in rows:
            alternative = Alternative(
                machine=table.name(row, "machine"),
                time=table.duration(row, "time", clock, 0),
                setup=table.duration(row, "setup", clock, 0),
                family=table.name(row, "family"),
                needs=self._needs(table.name(row, "needs")),
                variation=table.share(row, "variation", None),
            )
            first_row, first = named.setdefault(alternative.machine, (row, alternative))
            if first_row is not row:
                message = f"row {first_row.number} already gives this step on {first.machine}"
                table.report(
                    row, "machine", message, "warning" if first == alternative else "error"
                )
        alternatives = []
        for name, (row, alternative) in named.items():
            # A machine's own row beats its group's.
            members = (
                [m for m in self._groups[name] if m not in named]
                if name in self._groups
                else [name]
            )
            for machine in filter(None, members):
                self.rows[part, step, machine] = row
                alternatives.append(
                    alternative if machine == name else replace(alternative, machine=machine)
                )
        return tuple(alternatives)

    def _needs(self, written: str) -> tuple[str, ...]:
        if written in ("", "-") or written in self._resources:
            return (written,) if written in self._resources else ()
        names = []
        for name in filter(None, map(str.strip, re.split(r"[,;+|&\n]", written))):
            words = name.split()
            spaced = name not in self._resources and any(word in self._resources for word in words)
            names += words if spaced else [name]
        return tuple(names)

    def _after(self, rows: list[Row], steps: dict[Place, str]) -> tuple[str, ...] | None:
        after: tuple[str, ...] | None = None
        for row in rows:
            written = self._table.name(row, "after")
            if not written:
                continue
            names = (
                [written] if numeric_order(written) in steps else re.split(r"[\s,;+|&]+", written)
            )
            listed = (steps.get(numeric_order(name), name) for name in names if name.strip("-–—"))
            this = tuple(sorted(set(listed), key=numeric_order))
            if after is not None and this != after:
                self._table.report(
                    row, "after", "differs from this step's other rows; give it once"
                )
            after = this
        return after
