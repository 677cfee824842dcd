"""Whole commands, as a user waits for them: start-up, compiling, overhead and memory."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from peers import checked, header, read, row, setting

from fmsim.examples import example_folder


class Timed(NamedTuple):
    seconds: float
    megabytes: int
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def fmsim(*words: object, **environment: str) -> Timed:
    began = time.perf_counter()
    command = [sys.executable, "-m", "fmsim", *map(str, words)]
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = os.waitstatus_to_exitcode(status), time.perf_counter() - began
        if process.returncode:
            raise SystemExit(f"failed: {command}")
        output.seek(0)
        return Timed(seconds, usage.ru_maxrss // 1024, output.read())


def write_catalogue(folder: Path) -> Path:
    draw = random.Random(1).randint
    rows = (
        f"P-{part},{step},M-{draw(1, 20)},{draw(1, 12) * 5},{draw(5, 900) / 10}"
        for part in range(20_000)
        for step in range(10, 60, 10)
    )
    folder.mkdir()
    (folder / "routings.csv").write_text("\n".join(["part,step,machine,setup,time", *rows]))
    (folder / "orders.csv").write_text("order,part,quantity\nA,P-7,5")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large", type=Path, nargs="*", help="large shops to plan")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument(
        "--scaling", type=Path, nargs="*", default=[], help="shops to compare workers on"
    )
    given = parser.parse_args()
    scaled = [path.resolve() for path in given.scaling]
    large, shop = [path.resolve() for path in given.large], example_folder("machine-shop")
    print(setting(), "\n")
    header("what", "measured")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        row("`fmsim --help`", f"{median(fmsim('--help').seconds for _ in range(7)):.2f} s")
        first = ("plan", shop, "--time-limit", 1)
        cold, warm = (fmsim(*first, NUMBA_CACHE_DIR=folder).seconds for _ in range(2))
        row("the first compile, for machine-shop", f"{cold - warm:.0f} s")
        small = ("plan", example_folder("ak01"), "--time-limit", 0)
        seconds = median(fmsim(*small).seconds for _ in range(3))
        row("a small `plan`, beyond its time limit", f"{seconds:.1f} s")
        catalogue = write_catalogue(Path("catalogue"))
        seconds = median(fmsim("plan", catalogue, "--db", f"{n}.db").seconds for n in range(3))
        row(
            "`plan` of one order from a catalogue of 20,000 parts, five steps each",
            f"{seconds:.1f} s",
        )
        fmsim("plan", shop, "--no-robust", "--time-limit", 2, "--db", "shop.db")
        for runs in (200, 1000):
            timed = fmsim("simulate", 1, "--runs", runs, "--db", "shop.db")
            row(f"{runs:,} runs of machine-shop", f"{timed.seconds:.1f} s, {timed.megabytes} MB")
        for path in large:
            timed = fmsim("plan", path, "--time-limit", given.seconds, "--json")
            plan = timed.json
            goal, search = plan["objective"], plan["search"]
            row(
                f"`plan` of {path.stem}, {len(plan['operations']):,} operations",
                f"{goal} {plan[goal]:,.0f} (best rule {search[f'rule_{goal}']:,.0f}); searched "
                f"{search['seconds']:.2f} s, and {timed.seconds - search['seconds']:.1f} s more; "
                f"{timed.megabytes} MB",
            )
        for path in (shop, *scaled):
            scaling(path)


def moves_a_second(path: Path, workers: int) -> float:
    search = checked(read(path), 2, workers=workers).search
    return search.iterations / search.seconds


def scaling(path: Path) -> None:
    """Two separate searches at once show what the computer's two cores can give at best."""
    one = two = apart = 0.0
    with ProcessPoolExecutor(2) as pool:
        for _ in range(8):
            one += moves_a_second(path, 1)
            two += moves_a_second(path, 2)
            apart += sum(pool.map(moves_a_second, [path] * 2, [1] * 2))
    ratios = f"{two / one:.2f} times (two separate processes: {apart / one:.2f})"
    row(f"moves a second on {path.stem}, two workers against one", ratios)


if __name__ == "__main__":
    main()
