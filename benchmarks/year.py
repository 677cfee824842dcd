"""250 working days on one database: what a replan costs on the tenth day and on the last.

Each day brings new orders and noisy progress, and every twentieth a breakdown. All is synthetic.
"""

import argparse
import csv
import os
import random
import tempfile
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

from commands import fmsim
from peers import header, row, setting
from typer.testing import CliRunner

from db.store import Store
from fmsim.cli import app
from fmsim.examples import copy_example
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Scenario
from scheduler.model import Schedule


def run(*words: object) -> None:
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(result.output)


def write(name: str, heading: str, rows: Iterable[Iterable[object]]) -> str:
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows([heading.split(), *rows])
    return name


def progress(plan: Schedule, now: datetime, seed: int) -> str:
    """What a floor with varying run times has started by now."""
    clock = plan.shop.clock
    at, floor = clock.instant(now), Experiment(plan, Scenario("", plan.shop, variation=0.15), seed)
    rows = (
        [*p[:4], clock.stamp(p.start), clock.stamp(p.end) if p.end <= at else ""]
        for p in floor.run(0).run.operations
        if p.start < at
    )
    return write("progress.csv", "order lot step machine start end", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=250)
    days, rng = parser.parse_args().days, random.Random(1)
    print(setting(), "\n")
    header(
        "day", "replan", "replan with --json, which lists all history", "bytes stored", "database"
    )
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        copy_example("machine-shop", Path("shop"))
        database, now, growth = Path("fmsim.db"), datetime(2027, 3, 1, 10), []

        def orders(day: int) -> str:
            due = (now + timedelta(7)).date()
            rows = (
                [f"D{day}-{n}", f"P-{rng.randint(1, 30):02}", rng.choice([5, 12, 24]), due]
                for n in range(10)
            )
            return write("orders.csv", "order part quantity due", rows)

        run("plan", "shop", "--orders", orders(0), "--iterations", 5000)
        run("release", "latest")
        for day in range(1, days + 1):
            now += timedelta(3 if now.weekday() == 4 else 1)
            done = progress(Store(str(database)).plan("released").schedule, now, day)
            words = ["replan", "released", "--at", now, "--orders", orders(day), "--progress", done]
            words += [
                "--iterations",
                5000,
                *["--down", "MILL-1", now, now + timedelta(1)] * (day % 20 == 0),
            ]
            size = database.stat().st_size
            run(*words)
            growth.append(database.stat().st_size - size)
            if day in (10, days):
                Path("copy.db").write_bytes(database.read_bytes())
                times = (
                    median(fmsim(*words, *extra, "--db", "copy.db").seconds for _ in range(3))
                    for extra in ([], ["--json"])
                )
                row(
                    day,
                    *(f"{seconds:.2f} s" for seconds in times),
                    f"{growth[-1]:,}",
                    f"{database.stat().st_size / 2**20:.1f} MB",
                )
            run("release", "latest")


if __name__ == "__main__":
    main()
