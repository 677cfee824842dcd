"""The keys of a scenario file, and reading one. A list in place of a number is a sweep."""

import copy
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fmsim.reading.files.text_files import decode, legible, read_bytes
from fmsim.reading.findings import FileError, Finding, Findings, refuse
from scheduler.model import limits
from scheduler.model.problems import unknown

MAX_SWEEP = 50
MAX_ARRIVALS = 100_000

Name = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    Field(min_length=1),
]
# Times are read as a table's cells are, once the shop's clock is known.
Cell = str | int | float | datetime | date | time
Count = Annotated[int, Field(ge=1, le=limits.MAX_QUANTITY)]
Factor = Annotated[float, Field(ge=0.001, le=1000)]
Weight = Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT)]
Trigger = Literal["arrival", "breakdown", "failure"]
_SWEPT = {
    "count",
    "factor",
    "demand",
    "vehicles",
    "variation",
    "policy",
    "rule",
    "robust",
    "handover",
    "steady",
    "duration",
    "every",
    "late_by",
    "on_hand",
    "magazine",
    "buffer",
}


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class AddMachine(_Keys):
    machine: Name
    like: Name
    count: Annotated[int, Field(ge=0, le=100)] = 1
    calendar: Name | None = None


class RemoveMachine(_Keys):
    machine: Name


class Speed(_Keys):
    machine: Name
    factor: Factor


class ChangeMachine(_Keys):
    machine: Name
    magazine: Annotated[int, Field(ge=1, le=limits.MAX_MAGAZINE)] | None = None
    buffer: Annotated[int, Field(ge=0, le=limits.MAX_BUFFER)] | Literal["unlimited"] | None = None


class AddShift(_Keys):
    calendar: Name
    days: str | date
    start: Cell
    end: Cell
    first_day: str | date | None = None
    last_day: str | date | None = None
    every_weeks: Annotated[int, Field(ge=1, le=limits.MAX_EVERY_WEEKS)] = 1


class ChangeResource(_Keys):
    resource: Name
    count: Count | None = None
    calendar: Name | None = None


class AddResource(_Keys):
    resource: Name
    like: Name
    count: Annotated[int, Field(ge=0, le=100)] = 1
    calendar: Name | None = None


class Skill(_Keys):
    resource: Name
    skill: Name


class Delivery(_Keys):
    item: Name
    late_by: Cell


class ChangeStock(_Keys):
    item: Name
    on_hand: Annotated[float, Field(ge=0, le=limits.MAX_STOCK)] | None = None
    lead_time: Cell | None = None


class Cancel(_Keys):
    order: Name
    at: Cell | None = None


class Breakdown(_Keys):
    machine: Name | None = None
    resource: Name | None = None
    at: Cell
    duration: Cell


class Arrival(_Keys):
    at: Cell
    order: Name
    part: Name
    quantity: Count = 1
    release: Cell | None = None
    due: Cell | None = None
    weight: Weight = 1.0
    lot_size: Count | None = None


class Stream(_Keys):
    every: Cell
    start: Cell | None = None
    until: Cell | None = None
    count: Annotated[int, Field(ge=1, le=MAX_ARRIVALS)] | None = None
    parts: list[Name] | None = None
    quantity: Count | None = None
    due_in: Cell | None = None
    weight: Weight | None = None


class Replan(_Keys):
    on: list[Trigger] | None = None
    every: Cell | None = None
    drift: Cell | None = None
    freeze: Cell | None = None
    steady: Cell | None = None
    iterations: Annotated[int, Field(ge=0, le=10**9)] | None = None


class ScenarioFile(_Keys):
    name: Name = "as it is"
    policy: Literal["keep", "follow", "replan", "dispatch"] | None = None
    rule: Literal["spt", "lpt", "fifo", "mwr", "edd", "atc"] | None = None
    variation: Annotated[float, Field(ge=0, le=limits.MAX_VARIATION)] = 0.0
    failures: bool = True
    robust: bool | None = None
    handover: bool | None = None
    demand: Factor = 1.0
    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] | None = None
    add_machine: list[AddMachine] = []
    remove_machine: list[RemoveMachine] = []
    machine: list[ChangeMachine] = []
    speed: list[Speed] = []
    shift: list[AddShift] = []
    add_resource: list[AddResource] = []
    resource: list[ChangeResource] = []
    skill: list[Skill] = []
    delivery: list[Delivery] = []
    stock: list[ChangeStock] = []
    cancel: list[Cancel] = []
    breakdown: list[Breakdown] = []
    arrival: list[Arrival] = []
    stream: list[Stream] = []
    replan: Replan = Replan()


@dataclass(frozen=True)
class GivenScenario:
    """A scenario's keys that a program hands over in place of a file."""

    name: str
    keys: dict[str, Any]

    def __str__(self) -> str:
        return self.name


ScenarioSource = Path | GivenScenario


def _keys(path: ScenarioSource) -> tuple[str, dict[str, Any]]:
    if isinstance(path, GivenScenario):
        return "", {"name": path.name} | path.keys
    text = decode(path, read_bytes(path), Findings())
    try:
        return text, {"name": legible(path.stem)} | tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refuse(path, f"is not valid TOML: {error}") from None


def read_scenario(path: ScenarioSource) -> tuple[str, list[ScenarioFile]]:
    """The file's text, and its scenario once for each point of its sweeps."""
    text, keys = _keys(path)
    sweeps = list(_sweeps(keys, ()))
    size = 1
    for _, values in sweeps:
        size *= len(values)
    if not 1 <= size <= MAX_SWEEP:
        raise refuse(path, f"its sweeps give {size} scenarios; that must be from 1 to {MAX_SWEEP}")
    scenarios = []
    for point in product(*(values for _, values in sweeps)):
        chosen, labels = copy.deepcopy(keys), []
        for (where, _), value in zip(sweeps, point, strict=True):
            table: Any = chosen
            for step in where[:-1]:
                table = table[step]
            table[where[-1]] = value
            shown = str(value).lower() if isinstance(value, bool) else value
            labels.append(f"{where[-1]} {shown}")
        if labels:
            chosen["name"] = f"{chosen['name']} ({', '.join(labels)})"
        try:
            scenarios.append(ScenarioFile.model_validate(chosen))
        except ValidationError as error:
            raise FileError(dict.fromkeys(_finding(path, e) for e in error.errors())) from None
    return text, scenarios


def _sweeps(value: Any, where: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], list[Any]]]:
    if isinstance(value, list) and where[-1] in _SWEPT:
        yield where, value
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _sweeps(inner, (*where, key))


def _finding(path: ScenarioSource, error: Any) -> Finding:
    where = list(error["loc"])
    model: type[_Keys] = ScenarioFile
    place = []
    while len(where) > 1 and where[0] in model.model_fields:
        kind = model.model_fields[where[0]].annotation
        inner: Any = (get_args(kind) or (kind,))[0]
        if not (isinstance(inner, type) and issubclass(inner, _Keys)):
            break
        name, model = where.pop(0), inner
        place.append(f"[[{name}]] {where.pop(0) + 1}" if isinstance(where[0], int) else f"[{name}]")
    key = str(where[0]) if where else ""
    if error["type"] == "extra_forbidden":
        message = unknown("key", key, model.model_fields)
        if key in ScenarioFile.model_fields and place:
            message = f"'{key}' belongs above the first [[…]] table"
    elif error["type"] == "missing":
        message = f"the key '{key}' is missing"
    elif error["type"] == "list_type" and not place:
        message = f"write [[{key}]] with double brackets"
    else:
        message = f"{key} = {error['input']!r}: {error['msg'].replace('Input', 'it')}"
    return Finding("error", ", ".join([str(path), *place]), None, None, None, message)
