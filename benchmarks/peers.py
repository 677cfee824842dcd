"""One checked run of fmsim, and what was used to measure it."""

import csv
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from fmsim.reading.shops.reader import read_shop
from fmsim.workflow.verdict import validate
from scheduler.model import MINUTE, Options, Shop, Solution
from scheduler.model.solution import cores
from scheduler.search.solve import solve


class Result(NamedTuple):
    """`history` holds (seconds, objective) for each improvement. No schedule is an empty one."""

    history: list[tuple[float, float]]
    seconds: float
    solution: Solution | None = None

    @property
    def value(self) -> float | None:
        return self.at(float("inf"))

    def at(self, seconds: float) -> float | None:
        return min((value for found, value in self.history if found <= seconds), default=None)


def read(path: Path) -> Shop:
    return read_shop(path, lambda _: None)


def instance(folder: Path, name: str) -> Path:
    """A folder of tables, or a benchmark text file."""
    return folder / name if (folder / name).is_dir() else folder / f"{name}.txt"


def best_known(folder: Path) -> dict[str, float]:
    with (folder / "best-known.csv").open(newline="") as file:
        return {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}


def checked(shop: Shop, seconds: float, seed: int = 0, workers: int | None = None) -> Solution:
    """No figure counts unless the rule checker and the simulation confirm its schedule."""
    solution = solve(shop, Options(time_limit=seconds, seed=seed, workers=workers))
    if violations := validate(solution.schedule).violations:
        raise SystemExit(f"{shop.name}: {violations[0]}")
    return solution


def run_fmsim(shop: Shop, seconds: float, seed: int, workers: int) -> Result:
    solution = checked(shop, seconds, seed, workers)
    history = [
        (found.seconds, (found.tardiness if shop.goal == "tardiness" else found.makespan) / MINUTE)
        for found in solution.search.history
    ]
    return Result(history, solution.search.seconds, solution)


def setting() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "simpy", "sqlalchemy"))
    processor = named[1] if named else platform.processor()
    return f"{cores()} cores of {processor}; Python {platform.python_version()}, {libraries}"


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")
