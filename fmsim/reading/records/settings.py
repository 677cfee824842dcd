"""The settings table."""

import codecs
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar, cast
from zoneinfo import available_timezones

from fmsim.reading.rules.declared import READERS
from fmsim.reading.rules.reader import Known
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import UNIT_OF, plain
from scheduler.model import UNITS, Clock, FloorPolicy, InputError, Notation, Objective
from scheduler.model.clock import zone_named
from scheduler.model.problems import unknown
from scheduler.model.rules import SHOP_RULES

T = TypeVar("T")

_OF_RULES = [setting for rule in SHOP_RULES for setting in rule.settings]
_NAMES = [
    "name",
    "start",
    "timezone",
    "time_unit",
    "objective",
    "allow_same_machine",
    *_OF_RULES,
    "robust",
    "floor",
    "steady",
    "date_order",
    "decimal",
    "encoding",
    "most_urgent",
]
_KNOWN = {plain(name): name for name in _NAMES} | {
    "startdate": "start",
    "unit": "time_unit",
    "priority": "most_urgent",
}


class Settings:
    def __init__(self, table: Table | None) -> None:
        self.table = table
        self.rows: dict[str, Row] = {}
        for row in table.rows if table else ():
            assert table is not None
            written = table.name(row, "setting")
            name = _KNOWN.get(plain(written))
            if name is None and written:
                table.warn(
                    row, "setting", f"this row is not used: {unknown('setting', written, _NAMES)}"
                )
            elif name in self.rows:
                table.report(
                    row, "setting", f"{name} is already set in row {self.rows[name].number}"
                )
            elif name and cells.text(table.cell(row, "value")):
                self.rows[name] = row

    def read(self, name: str, parse: Callable[[Any], T], default: T) -> T:
        if self.table is None or name not in self.rows:
            return default
        return self.table.read(self.rows[name], "value", parse, default)

    def of_rules(self, known: Known) -> dict[str, Any]:
        """The settings that rules declare, as far as they are given."""
        return {
            name: READERS[f"settings.{name}"](self.table, self.rows[name], known)
            for name in _OF_RULES
            if self.table and name in self.rows
        }

    def _choice(self, name: str, meanings: dict[str, str]) -> str | None:
        return self.read(name, lambda cell: cells.choice(cell, meanings), None)

    def notation(self) -> Notation:
        order = self._choice("date_order", {"day-first": "dmy day", "month-first": "mdy month"})
        mark = self._choice("decimal", {"point": ". dot period", "comma": ","})
        return Notation(
            day_first=None if order is None else order == "day-first",
            decimal=mark and ("," if mark == "comma" else "."),
            encoding=self.read("encoding", _encoding, None),
            most_urgent=self._choice(
                "most_urgent",
                {"lowest": "low lower lowestfirst 1", "highest": "high higher highestfirst"},
            ),
        )

    def objective(self) -> Objective | None:
        chosen = self._choice("objective", {"makespan": "", "tardiness": "", "just-in-time": "jit"})
        return cast("Objective | None", chosen)

    def allow_same_machine(self) -> bool:
        return self.read("allow_same_machine", cells.yes_or_no, True)

    def robust(self) -> bool | None:
        return self.read("robust", cells.yes_or_no, None)

    def floor(self) -> FloorPolicy | None:
        chosen = self._choice("floor", {"keep": "keeps", "follow": "follows"})
        return None if chosen is None else "keep" if chosen == "keep" else "follow"

    def steady(self, clock: Clock) -> int | None:
        return self.read("steady", lambda cell: cells.duration(cell, clock.unit), None)

    def clock(self, has_dates: bool, start: str | datetime | None, notation: Notation) -> Clock:
        """A dated shop starts at `start`, else at its own setting, else now."""
        zone, unit = self.read("timezone", _timezone, None), self.read("time_unit", _unit, "min")
        dated = Clock(True, 0, zone, unit)

        def moment(cell: Any) -> int | None:
            if dates.is_date(cell):
                day_first = (
                    dates.day_first([cell]) if notation.day_first is None else notation.day_first
                )
                return dates.instant(cell, dated, day_first=day_first)
            if cells.text(cell).casefold() == "now":
                return dates.now(dated)
            if cells.text(cell) == "0" and not has_dates:
                return None
            raise ValueError(f"'{cells.text(cell)}' is not a date; write it as 2027-03-01 06:00")

        try:
            instant = self.read("start", moment, None) if start is None else moment(start)
        except ValueError as error:
            raise InputError(f"the start: {error}") from None
        if instant is None and has_dates:
            instant = moment("now")
        return Clock(unit=unit) if instant is None else Clock(True, instant, zone, unit)


def _unit(cell: Any) -> str:
    unit = UNIT_OF.get(plain(cells.text(cell)))
    if unit is None or unit not in UNITS:
        raise ValueError(f"'{cells.text(cell)}' is not one of: s, min, h, d")
    return unit


def _timezone(cell: Any) -> str:
    name = cells.text(cell)
    try:
        # `localtime` would be the computer's own zone.
        if name != "localtime":
            return zone_named(name).key
    except InputError:
        pass
    zones = {plain(zone): zone for zone in sorted(available_timezones() - {"localtime"})}
    if plain(name) in zones and not any(sign in name for sign in "+-"):
        return zones[plain(name)]
    raise ValueError(f"{unknown('time zone', name, zones.values())} Zones look like Europe/Berlin")


def _encoding(cell: Any) -> str:
    try:
        b"a ".decode(cells.text(cell))
    except (LookupError, ValueError):
        raise ValueError(f"'{cells.text(cell)}' is not an encoding; try cp1250 or cp1252") from None
    return codecs.lookup(cells.text(cell)).name
