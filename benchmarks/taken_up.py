"""machine-shop taken up on its third day by a first plan, beside the plan that it was cut from."""

import argparse
from dataclasses import replace
from datetime import datetime

from peers import checked, header, read, row, setting

from fmsim.examples import example_folder
from scheduler.model import MINUTE, Booking

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    print(setting(), "\n")
    header("seed", "operations begun", "uncut plan", "taken up", "share")
    shop = read(example_folder("machine-shop"))
    at = shop.clock.instant(datetime(2027, 3, 3, 10))
    for seed in range(given.seeds):
        uncut = checked(shop, given.seconds, seed).schedule
        begun = (p for p in uncut.operations if p.start < at)
        rows = tuple(Booking(*p[:5], p.end if p.end <= at else None) for p in begun)
        later = replace(shop, clock=replace(shop.clock, start=at), bookings=rows)
        taken_up = checked(later, given.seconds, seed).schedule
        figures = (f"{plan.tardiness / MINUTE:,.0f}" for plan in (uncut, taken_up))
        row(seed, len(rows), *figures, f"{taken_up.tardiness / uncut.tardiness:.0%}")
