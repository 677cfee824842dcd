"""Shops with due dates, calendars, changeovers, vehicles and resources, against known answers."""

import argparse
from pathlib import Path

from peers import checked, header, read, row, setting

from scheduler.model import MINUTE

# The case, the seconds it gets, and the best value known from elsewhere.
CASES = [
    ("changeovers-16", 10, 659),
    ("changeovers-18", 10, 934),
    ("due-abz6", 10, 436),
    ("due-la16", 10, 1169),
    ("due-ft10", 10, 1363),
    ("vehicles-ex11", 10, 96),
    ("vehicles-ex24", 10, 108),
    ("ak01-pallets", 10, 6400),
    ("ak01-any-order", 10, 4700),
    ("ak01-operators", 10, 5500),
    *(("machine-shop", seconds, 21_360) for seconds in (1, 10)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds a folder for each case")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+")
    given = parser.parse_args()
    print(setting(), "\n")
    header("case", "objective", "seconds", "known", "fmsim, each seed", "best rule")
    for name, seconds, known in CASES:
        if name in (given.only or [name]):
            shop = read(given.folder / name)
            found = [checked(shop, seconds, seed) for seed in range(given.seeds)]
            each = ", ".join(f"{getattr(f.schedule, shop.goal) / MINUTE:.0f}" for f in found)
            by_rule = getattr(found[0].search, f"rule_{shop.goal}") / MINUTE
            row(name, shop.goal, seconds, known, each, f"{by_rule:.0f} ({found[0].search.rule})")


if __name__ == "__main__":
    main()
