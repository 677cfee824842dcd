"""250 working days on one database: the cost of booking and replanning, on day 10 and day 250.

Each day brings new orders and 300 bookings, and every twentieth a breakdown. All is synthetic.
"""

import argparse
import csv
import math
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

BOOKINGS_A_DAY = 300


def run(*words: object) -> None:
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(result.output)


def write(name: str, heading: str, rows: Iterable[Iterable[object]]) -> str:
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows([heading.split(), *rows])
    return name


def bookings(plan: Schedule, now: datetime, seed: int) -> list[list[object]]:
    """What a floor with varying run times has done since the plan, a few pieces at a time."""
    clock, rng, rows = plan.shop.clock, random.Random(seed), []
    at, floor = clock.instant(now), Experiment(plan, Scenario("", plan.shop, variation=0.15), seed)
    begun = [p for p in floor.run(0).run.operations if p.start < at]
    for p in begun:
        if p.end > at or (plan.progress and p.key in plan.progress.started):
            rows.append([*p[:4], clock.stamp(p.start), clock.stamp(p.end) if p.end <= at else ""])
            continue
        pieces = plan.work[p.key].pieces
        parts = min(pieces, math.ceil(BOOKINGS_A_DAY / len(begun) + rng.uniform(-0.5, 0.5)))
        for part in range(parts):
            times = (p.start + (p.end - p.start) * n // parts for n in (part, part + 1))
            good = pieces * (part + 1) // parts - pieces * part // parts
            rows.append([*p[:4], *map(clock.stamp, times), good])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=250)
    days, rng = parser.parse_args().days, random.Random(1)
    print(setting(), "\n")
    header("day", "bookings so far", "book", "replan", "replan with --json", "stored", "database")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        copy_example("machine-shop", Path("shop"))
        database, now, booked = Path("fmsim.db"), datetime(2027, 3, 1, 10), 0

        def orders(day: int) -> str:
            due = (now + timedelta(7)).date()
            rows = (
                [f"D{day}-{n}", f"P-{rng.randint(1, 30):02}", rng.choice([5, 12, 24]), due]
                for n in range(10)
            )
            return write("orders.csv", "order part quantity due", rows)

        run("plan", "shop", "--orders", orders(0), "--no-robust", "--iterations", 5000)
        run("release", "latest")
        for day in range(1, days + 1):
            now += timedelta(3 if now.weekday() == 4 else 1)
            rows = bookings(Store(str(database)).plan("released").schedule, now, day)
            book = ["book", write("floor.csv", "order lot step machine start end good", rows)]
            words = ["replan", "released", "--at", now, "--orders", orders(day), "--no-robust"]
            words += [
                "--iterations",
                5000,
                *["--down", "MILL-1", now, now + timedelta(1)] * (day % 20 == 0),
            ]
            before, booked = database.read_bytes(), booked + len(rows)
            run(*book), run(*words)
            if day in (10, days):
                times = []
                for _ in range(3):
                    Path("copy.db").write_bytes(before)
                    commands = (book, words, [*words, "--json"])
                    times.append([fmsim(*c, "--db", "copy.db").seconds for c in commands])
                size = database.stat().st_size
                row(
                    day,
                    f"{booked:,}",
                    *(f"{median(seconds):.2f} s" for seconds in zip(*times, strict=True)),
                    f"{(size - len(before)) / 1000:,.0f} kB",
                    f"{size / 2**20:.1f} MB",
                )
            run("release", "latest")


if __name__ == "__main__":
    main()
