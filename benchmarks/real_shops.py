"""The gearbox works, at its own size and ten times that, and machine-shop with named people."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import gearbox
from commands import fmsim
from peers import checked, header, read, row, setting

from fmsim.examples import example_folder
from scheduler.model import HOUR, MINUTE, Alternative, Part, Resource, Shift, Shop

_SKILLS = [
    ("LATHE", "SAW", "DRILL"),
    ("LATHE", "GRIND", "CMM"),
    ("LATHE", "DRILL", "WASH"),
    ("GRIND", "SAW", "CMM"),
    ("LATHE", "GRIND", "WASH"),
    ("DRILL", "CMM", "SAW"),
]


def with_people(shop: Shop) -> Shop:
    """Twelve operators on two shifts with three skills each, and a setter on each shift.

    The mills run unattended once a setter has been. Every other machine needs an operator.
    """
    shifts = {"early": (6, 14), "late": (14, 22)}
    people = [
        Resource(f"{name} {number}", 1, "step", name, skills)
        for name in shifts
        for number, skills in enumerate(_SKILLS, 1)
    ]
    people += (Resource(f"{name} setter", 1, "step", name, ("setting",)) for name in shifts)

    def staffed(way: Alternative) -> Alternative:
        skill = shop.machine[way.machine].group or way.machine
        return (
            replace(way, setup_needs=("setting",))
            if skill == "MILL"
            else replace(way, needs=(skill,))
        )

    parts = (
        Part(
            p.name,
            tuple(replace(s, alternatives=tuple(map(staffed, s.alternatives))) for s in p.steps),
        )
        for p in shop.parts
    )
    hours = (Shift(name, tuple(range(5)), a * HOUR, b * HOUR) for name, (a, b) in shifts.items())
    return replace(
        shop,
        name="with people",
        parts=tuple(parts),
        resources=tuple(people),
        shifts=(*shop.shifts, *hours),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cases", type=Path, help="holds machine-shop-staffed and long-jobs")
    given = parser.parse_args()
    print(setting(), "\n")
    header("shop", "operations", "tardiness, each seed", "best rule", "share", "moves a second")
    plain = read(example_folder("machine-shop"))
    shops = [read(example_folder("gearbox")), plain]
    if given.cases:
        shops.append(replace(read(given.cases / "machine-shop-staffed"), name="with people"))
        shops.append(replace(read(given.cases / "long-jobs"), name="long jobs", handover=True))
    else:
        shops.append(with_people(plain))
    for shop in shops:
        found = [checked(shop, given.seconds, seed) for seed in range(given.seeds)]
        search, values = found[0].search, [one.schedule.tardiness for one in found]
        row(
            *(shop.name, len(shop.operations), ", ".join(f"{v / MINUTE:,.0f}" for v in values)),
            f"{search.rule_tardiness / MINUTE:,.0f} ({search.rule})",
            f"{fmean(values) / search.rule_tardiness:.0%}",
            f"{fmean(one.search.iterations / one.search.seconds for one in found):,.0f}",
        )
    print()
    header("gearbox", "operations", "seconds outside the search", "MB")
    with tempfile.TemporaryDirectory() as folder:
        for scale in (1, 10):
            gearbox.write(works := Path(folder, str(scale)), scale)
            run = fmsim("plan", works, "--time-limit", 3, "--db", works / "plans.db", "--json")
            outside = run.seconds - run.json["search"]["seconds"]
            row(f"× {scale}", len(run.json["operations"]), f"{outside:.1f}", run.megabytes)


if __name__ == "__main__":
    main()
