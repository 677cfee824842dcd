"""fmsim and PyJobShop/CP-SAT in turn on a folder of instances, at equal time and cores.

The folder holds shops, as folders or benchmark text files, and best-known.csv, with the columns
instance and best_known. CP-SAT is left out where PyJobShop cannot state a shop.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import fmean, median

import numpy as np
from cp_sat import run_cp_sat, unstated
from matplotlib.figure import Figure
from peers import Result, best_known, header, instance, read, row, run_fmsim, setting

from fmsim.writing.exports import write_tables
from fmsim.writing.sheets import Instant
from scheduler.model import Schedule
from scheduler.model.solution import cores

Runs = dict[str, list[Result]]


def gap(value: float, best: float) -> float:
    return 100 * (value / best - 1)


def mean_value(results: list[Result]) -> float:
    return fmean(result.value or math.inf for result in results)


def summarise(ours: Runs, theirs: Runs, best: dict[str, float]) -> None:
    gaps = {name: gap(mean_value(results), best[name]) for name, results in ours.items()}
    worst = max(gaps, key=gaps.__getitem__)
    print(f"\nfmsim: mean gap {fmean(gaps.values()):.2f}%, worst {gaps[worst]:.2f}% ({worst})")
    overruns = max(result.seconds for results in ours.values() for result in results)
    print(f"longest search: {overruns:.2f} s")
    solved = {name: results[0].value for name, results in theirs.items() if results[0].value}
    if solved:
        mean = fmean(gap(value, best[name]) for name, value in solved.items())
        print(f"CP-SAT: mean gap {mean:.2f}% on the {len(solved)} of {len(theirs)} it solved")
        print("CP-SAT is better on:", [n for n in solved if solved[n] < mean_value(ours[n])])
        to_match = [
            min((seconds for seconds, ours in result.history if ours <= value), default=math.inf)
            for name, value in solved.items()
            for result in ours[name]
        ]
        print(f"median search time to match CP-SAT's final result: {median(to_match):.3f} s")


def plot(path: Path, ours: Runs, theirs: Runs, best: dict[str, float], seconds: float) -> None:
    """Over the instances that both have solved by a tenth of the time, from when all are solved."""
    names = [name for name in theirs if theirs[name][0].at(seconds / 10)]
    figure = Figure((7, 3.8), layout="constrained")
    axes, times = figure.subplots(), np.geomspace(seconds / 1000, seconds, 120)
    for label, runs, style in (("fmsim", ours, "-"), ("CP-SAT", theirs, "--")):
        gaps = [
            fmean(gap(r.at(time) or math.nan, best[name]) for name in names for r in runs[name])
            for time in times
        ]
        axes.plot(times, gaps, style, label=f"{label}: {gaps[-1]:.2f}% at {seconds:g} s")
    axes.set(xscale="log", xlabel="seconds", ylabel="mean gap to best known (%)")
    axes.set_title(f"The {len(names)} instances that CP-SAT solves within {seconds / 10:g} s")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def schedule_rows(schedule: Schedule) -> Iterator[list[object]]:
    trips = {t.key: [t.vehicle, Instant(t.start), Instant(t.end)] for t in schedule.trips}
    carried = ["vehicle", "trip_start", "trip_end"] if trips else []
    yield ["order", "lot", "step", "machine", "start", "end", "resources", *carried]
    for p in schedule.operations:
        who = ";".join(schedule.resources(p))
        yield [*p.key, p.machine, Instant(p.start), Instant(p.end), who, *trips.get(p.key, [])]


def confirm(shop: Path, result: Result) -> None:
    """Hand a schedule to `validate --schedule`, as if another tool had made it."""
    assert result.solution is not None
    schedule = result.solution.schedule
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "schedule.csv")
        write_tables(file, {"schedule": schedule_rows(schedule)}, schedule.shop.clock)
        command = [sys.executable, "-m", "fmsim", "validate", str(shop), "--schedule", str(file)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=cores())
    parser.add_argument("--cp-sat-workers", type=int, help="its threads, on the same cores")
    parser.add_argument("--alone", action="store_true", help="leave CP-SAT out")
    parser.add_argument("--only", nargs="+", help="these instances")
    parser.add_argument("--plot", type=Path, help="draw gap against time")
    given = parser.parse_args()
    best = best_known(given.folder)
    print(f"{setting()}, pyjobshop {version('pyjobshop')}, ortools {version('ortools')}\n")
    header("instance", "best known", "fmsim, each seed", "mean gap", "CP-SAT", "gap")
    ours: Runs = {}
    theirs: Runs = {}
    for name in given.only or best:
        shop = read(instance(given.folder, name))
        ours[name] = [run_fmsim(shop, given.seconds, s, given.workers) for s in range(given.seeds)]
        peer = ["", ""]
        if rules := unstated(shop):
            peer = [f"not stated: {rules}", ""]
        elif not given.alone:
            theirs[name] = [run_cp_sat(shop, given.seconds, given.cp_sat_workers or given.workers)]
            value = theirs[name][0].value
            peer = [f"{value:.0f}", f"{gap(value, best[name]):.2f}%"] if value else ["none", ""]
        each = ", ".join(f"{result.value:.10g}" for result in ours[name])
        row(
            name,
            f"{best[name]:.10g}",
            each,
            f"{gap(mean_value(ours[name]), best[name]):.2f}%",
            *peer,
        )
    summarise(ours, theirs, best)
    for name, results in ours.items():
        record = min(results, key=lambda result: result.value or math.inf)
        if record.value and record.value < best[name]:
            confirm(instance(given.folder, name), record)
            print(f"{name}: {record.value:.10g} beats {best[name]:.10g}, and validates as a file")
    if given.plot:
        plot(given.plot, ours, theirs, best, given.seconds)


if __name__ == "__main__":
    main()
