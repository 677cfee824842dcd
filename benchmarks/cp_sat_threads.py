"""CP-SAT alone with more threads than cores, which lets it run more of its strategies."""

import argparse
from pathlib import Path
from statistics import fmean

from cp_sat import run_cp_sat
from peers import best_known, header, read, row, setting

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--threads", type=int, default=8)
given = parser.parse_args()
print(setting(), "\n")
header("instance", f"CP-SAT, {given.threads} threads")
gaps = []
for name, best in best_known(given.folder).items():
    makespan = run_cp_sat(read(given.folder / f"{name}.txt"), given.seconds, given.threads).value
    row(name, f"{makespan:.0f}" if makespan else "none")
    gaps += [100 * (makespan / best - 1)] if makespan else []
print(f"\nmean gap {fmean(gaps):.2f}% on the {len(gaps)} it solved")
