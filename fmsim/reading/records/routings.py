"""The routings table: one row per machine or group that can do a step."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any, Literal

from fmsim.reading.records.run_times import run_time
from fmsim.reading.rules.declared import rule_fields
from fmsim.reading.rules.reader import Known
from fmsim.reading.rules.resources import shares
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.steps import Place, numeric_order
from fmsim.reading.values.vocabulary import plain
from scheduler.model import Alternative, Clock, Crew, Machine, Part, Step


class Routings:
    """A catalogue repeats itself, so what is without fault is read once and then shared."""

    def __init__(
        self, table: Table, clock: Clock, machines: Sequence[Machine], resources: Collection[str]
    ) -> None:
        self._table, self._clock, self._resources = table, clock, resources
        self._groups: dict[str, list[str]] = defaultdict(list)
        for machine in machines:
            if machine.group and machine.group != machine.name:
                self._groups[machine.group].append(machine.name)
        unread = ("part", "step", "after", "description", "of_order", "status", "done")
        self._cells_of = itemgetter(*(n for c, n in table.columns.items() if c not in unread))
        self._known: dict[object, tuple[str, tuple[Alternative, ...]]] = {}
        self._orders: dict[tuple[str, ...], list[str]] = {}
        self._steps: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in table.rows:
            part, step = table.name(row, "part"), table.name(row, "step")
            # Programs that keep a column as floats write step 10 as 10.0.
            step = step.removesuffix(".0") if step[-2:] == ".0" and step[:-2].isdecimal() else step
            if part and step:
                self._steps[part][step].append(row)
        self.parts = tuple(self._part(name, rows) for name, rows in self._steps.items())

    def row_of(self, subject: tuple[str | int, ...]) -> Row | None:
        """The row of a (part, step) or a (part, step, machine)."""
        part, step, machine, *_ = (*map(str, subject), "", "", "")
        rows = self._steps.get(part, {}).get(step, [])
        named = [(self._table.name(row, "machine"), row) for row in rows]
        own = (row for name, row in named if name == machine)
        of_group = (row for name, row in named if machine in self._groups.get(name, ()))
        return next(chain(own, of_group, rows), None)

    def _part(self, name: str, steps: dict[str, list[Row]]) -> Part:
        afters: dict[str, tuple[str, ...] | None] = {}
        if "after" in self._table.columns:
            by_place = {numeric_order(step): step for step in steps}
            afters = {step: self._after(rows, by_place) for step, rows in steps.items()}
        ordered = self._orders.get(tuple(steps)) or self._in_order(name, steps, afters)
        made = [
            Step(s, self._alternatives(s, steps[s]), afters.get(s), self._description(steps[s]))
            for s in ordered
        ]
        return Part(name, tuple(made))

    def _description(self, rows: list[Row]) -> str:
        if "description" not in self._table.columns:
            return ""
        return next(
            filter(None, (cells.text(self._table.cell(r, "description")) for r in rows)), ""
        )

    def _in_order(
        self, name: str, steps: dict[str, list[Row]], afters: dict[str, tuple[str, ...] | None]
    ) -> list[str]:
        places, errors = {step: numeric_order(step) for step in steps}, self._table.error_count
        ordered = sorted(steps, key=places.__getitem__)
        for one, other in pairwise(ordered):
            if places[one] == places[other]:
                message = (
                    f"steps '{one}' and '{other}' of {name} are the same number; write it one way"
                )
                self._table.report(steps[other][0], "step", message)
        unlike = [s for s in ordered if places[s][0] != places[ordered[0]][0] or len(places[s]) < 2]
        for step in unlike:
            if afters.get(step) is None and len(ordered) > 1:
                message = (
                    f"step '{step}' has no number that places it among the steps of {name}; "
                    "number them 10, 20, 30, or fill in 'after'"
                )
                self._table.report(steps[step][0], "step", message)
        if not unlike and self._table.error_count == errors:
            self._orders[tuple(steps)] = ordered
        return ordered

    def _alternatives(self, step: str, rows: list[Row]) -> tuple[Alternative, ...]:
        if len(rows) == 1:
            return self._read(rows[0])[1]
        table = self._table
        named: dict[tuple[str, Crew], tuple[Row, tuple[Alternative, ...]]] = {}
        for row in rows:
            name, alternatives = self._read(row)
            crew = alternatives[0].crew if alternatives else Crew()
            first_row, first = named.setdefault((name, crew), (row, alternatives))
            # In a list of operations, each order of a part repeats its routing.
            is_repeat = table.name(row, "of_order") != table.name(first_row, "of_order")
            if first_row is not row and not (is_repeat and first == alternatives):
                message = f"row {first_row.number} already gives this step on {name}"
                severity: Literal["warning", "error"] = (
                    "warning" if first == alternatives else "error"
                )
                table.report(row, "machine", message, severity)
        if "description" in table.columns:
            self._check_one_operation(step, rows)
        # A machine's own row beats its group's.
        own = {name for name, _ in named}
        return tuple(
            alternative
            for (name, _), (_, alternatives) in named.items()
            for alternative in alternatives
            if alternative.machine == name or alternative.machine not in own
        )

    def _read(self, row: Row) -> tuple[str, tuple[Alternative, ...]]:
        """The machine or group that a row names, and an alternative for each machine of that."""
        key = self._cells_of(row.cells)
        if known := self._known.get(key):
            return known
        table, findings = self._table, self._table.finding_count
        name = table.name(row, "machine")
        time, setup, cycle = run_time(table, row, self._clock)
        terms: dict[str, Any] = {"family": table.name(row, "family"), "pieces_per_cycle": cycle}
        earlier = Known(self._clock, self._resources)
        terms |= rule_fields("routings", table, row, earlier)
        terms["shares"] = shares(table, row, earlier) if terms.get("needs") else ()
        # A tool of which there are only so many copies is held like any other resource.
        needs = terms.get("needs", ())
        if scarce := [t for t in terms.get("tools", ()) if t in self._resources and t not in needs]:
            terms["needs"] = (*needs, *scarce)
            terms["shares"] += (1.0,) * len(scarce) * bool(terms["shares"])
        terms["variation"] = table.share(row, "variation", None)
        machines = self._groups.get(name, [name] if name else [])
        read = name, tuple([Alternative(machine, time, setup, **terms) for machine in machines])
        if table.finding_count == findings:
            self._known[key] = read
        return read

    def _check_one_operation(self, step: str, rows: list[Row]) -> None:
        """Rows of one step are a choice of machines, and only one of them is carried out."""
        names: dict[str, Row] = {}
        for row in rows:
            name = self._table.name(row, "description")
            machine = re.escape(self._table.name(row, "machine"))
            # A name such as `on LATHE-2` tells the alternatives apart, and is no other operation.
            is_of_machine = re.search(rf"(?i)\b{machine}\b", name)
            if plain(name) and not any(plain(name)[:4] == plain(n)[:4] for n in names):
                names[name] = rows[0] if is_of_machine and names else row
        if len({row.number for row in names.values()}) > 1:
            first, second, *_ = names
            message = (
                f"'{first}' and '{second}' are both step {step}, so only one of them is done; if "
                "both are needed, give each its own number"
            )
            self._table.warn(names[second], "step", message)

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
