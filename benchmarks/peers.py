"""One run of fmsim or of PyJobShop on CP-SAT, and what was used to measure them."""

import csv
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from fmsim.reading.shops import read_shop
from fmsim.workflow.verdict import validate
from scheduler.model import MINUTE, Options, Shop, Solution
from scheduler.model.solution import cores
from scheduler.search.solve import solve


class Result(NamedTuple):
    """`history` holds (seconds, makespan) for each improvement. No schedule is an empty one."""

    history: list[tuple[float, float]]
    seconds: float

    @property
    def makespan(self) -> float | None:
        return self.at(float("inf"))

    def at(self, seconds: float) -> float | None:
        return min((value for found, value in self.history if found <= seconds), default=None)


def read(path: Path) -> Shop:
    return read_shop(path, print)


def best_known(folder: Path) -> dict[str, int]:
    with (folder / "best-known.csv").open(newline="") as file:
        return {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}


def checked(shop: Shop, seconds: float, seed: int = 0, workers: int | None = None) -> Solution:
    """No figure counts unless the rule checker and the simulation confirm its schedule."""
    solution = solve(shop, Options(time_limit=seconds, seed=seed, workers=workers))
    if violations := validate(solution.schedule).violations:
        raise SystemExit(f"{shop.name}: {violations[0]}")
    return solution


def run_fmsim(shop: Shop, seconds: float, seed: int, workers: int) -> Result:
    search = checked(shop, seconds, seed, workers).search
    return Result([(p.seconds, p.makespan / MINUTE) for p in search.history], search.seconds)


def run_cp_sat(shop: Shop, seconds: float, workers: int) -> Result:
    """PyJobShop's own model, on a plain benchmark shop. Building the model is not timed."""
    from ortools.sat.python import cp_model
    from pyjobshop import Model
    from pyjobshop.solvers.ortools import CPModel

    model = Model()
    machines = {name: model.add_machine() for name in shop.machine}
    for order in shop.orders:
        job, before = model.add_job(), None
        for step in shop.part[order.part].steps:
            task = model.add_task(job)
            for alternative in step.alternatives:
                model.add_mode(task, machines[alternative.machine], alternative.time // MINUTE)
            if before is not None:
                model.add_end_before_start(before, task)
            before = task
    built, solver = CPModel(model.data()).model, cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    history: list[tuple[float, float]] = []

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            history.append((self.wall_time, self.objective_value))

    began = time.perf_counter()
    solver.solve(built, Listener())
    return Result(history, time.perf_counter() - began)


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
