"""A week in a synthetic shop of 1,000 operations with every rule but transfer batches.

The gearbox works gain named people, material, a cell and a vehicle. Each morning the simulated
floor's bookings come in, and the shop is replanned, validated and released.
"""

import argparse
import csv
import io
import os
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import gearbox
from commands import Timed, fmsim
from peers import header, row, setting
from year import write

from db.store import Store
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Scenario
from scheduler.model import Schedule
from scheduler.model.rules import SHOP_RULES

MORE_SETTINGS = "vehicles,2\nstation,STORE\nobjective,just-in-time\nmargin,4h\nhandover,yes\n"
TABLES = {
    "shifts": gearbox.OTHER_TABLES["shifts"]
    + "early,Mon-Fri,06:00,14:00\nlate,Mon-Fri,14:00,22:00\n",
    "settings": gearbox.OTHER_TABLES["settings"] + MORE_SETTINGS,
    "resources": """resource,count,calendar,skills,held
setter 1,1,early,setting;grinding,
setter 2,1,late,setting;grinding,
grinder 1,1,early,grinding,
grinder 2,1,late,grinding,
fitter,4,two shifts,,
pallet,4,,,lot
""",
    "transport": "from,to,time\n*,*,4\n",
    "bom": "part,item,quantity,step\n"
    + "".join(f"shaft-{n},bar,0.5,10\ngearbox-{n},bearing,4,20\n" for n in (1, 2, 3)),
    "stock": "item,on_hand,lead_time\nbar,200,5d\nbearing,900,10d\n",
    "receipts": "item,quantity,date\nbar,500,2027-03-03\nbearing,4000,2027-03-09\n",
    "pins": "order,step,machine,start\nH-1020,10,MILL-2,2027-03-08 08:00\n",
}
MACHINES = {
    "MILL-1": {"magazine": 6, "tool_change": 3, "mtbf": "80h", "mttr": "2h"},
    "MILL-2": {"magazine": 6, "tool_change": 3, "mtbf": "80h", "mttr": "2h"},
    "PAINT": {"buffer": 2},
}


def routings() -> Iterator[dict[str, object]]:
    for size in (1, 2, 3):
        for step in gearbox.routings(size):
            kind, machine = str(step["part"]).partition("-")[0], step["machine"]
            # Vehicles carry whole lots, so this is the one rule that cannot be combined.
            step |= {"variation": 0.1, "transfer": ""}
            if machine == "MILL":
                step["tools"] = f"face;drill-{size};{kind}-{size};{kind}"
            if machine == "GRINDER":
                step["needs"] = "grinding"
            if machine == "HOB":
                step["yield"] = "97%"
            if (kind, machine) == ("housing", "MILL"):
                step |= {"needs": "pallet", "max_wait": "3d"}
            if (kind, machine) == ("shaft", "LATHE"):
                yield step | {"machine": "LATHE-3", "fallback": "yes"}
            yield step


def write_shop(folder: Path) -> None:
    gearbox.write(folder)
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text)
    machines = csv.DictReader(io.StringIO(gearbox.MACHINES))
    equipped = [machine | MACHINES.get(machine["machine"], {}) for machine in machines]
    for name, rows in (("machines", equipped), ("routings", list(routings()))):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            table = csv.DictWriter(file, list(dict.fromkeys(key for one in rows for key in one)))
            table.writeheader()
            table.writerows(rows)


def bookings(plan: Schedule, now: datetime, seed: int) -> Iterator[list[object]]:
    """What a floor with failures and varying times has begun by now."""
    clock = plan.shop.clock
    at, run = clock.instant(now), Experiment(plan, Scenario("", plan.shop), seed).run(0).run
    for p in run.operations:
        if p.start < at:
            yield [*p[:4], clock.stamp(p.start), clock.stamp(p.end) if p.end <= at else ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each plan")
    parser.add_argument("--folder", type=Path, help="keep the shop and its plans here")
    given = parser.parse_args()
    search, now = ("--time-limit", given.seconds), datetime(2027, 3, 1, 6)
    print(setting(), "\n")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(given.folder or folder)
        write_shop(Path("shop"))
        # This compiles, so that no row below includes that.
        fmsim("plan", "shop", "--iterations", 1000, "--db", "first.db")
        header("day", "command", "seconds", "outcome")

        def report(command: str, done: Timed, outcome: str) -> None:
            row(f"{now:%a}", command, f"{done.seconds:.1f}", outcome)

        def release(command: str, done: Timed) -> Schedule:
            # Either command fails if a rule is broken, or the simulation disagrees.
            fmsim("validate", "latest"), fmsim("release", "latest")
            plan = Store("fmsim.db").plan("released").schedule
            late = sum(o.lateness(plan.order_ends[o.name]) > 0 for o in plan.shop.orders)
            report(command, done, f"valid; {len(plan.operations):,} operations, {late} orders late")
            return plan

        plan = release("plan", fmsim("plan", "shop", *search))
        if missing := {rule.name for rule in SHOP_RULES} - {"transfers", *plan.shop.rules}:
            raise SystemExit(f"the shop lacks {', '.join(sorted(missing))}")
        for day in range(1, 6):
            now += timedelta(3 if now.weekday() == 4 else 1)
            rows = list(bookings(plan, now, day))
            file = write("floor.csv", "order lot step machine start end", rows)
            report("book", fmsim("book", file), f"{len(rows)} rows")
            plan = release("replan", fmsim("replan", "released", "--at", now, *search))
        quote = fmsim("quote", "released", "--part", "housing-2", "--quantity", 20, "--json")
        report("quote", quote, f"promised for {quote.json['quotes'][0]['promise']}")
        Path("pallet.toml").write_text('[[resource]]\nresource = "pallet"\ncount = 5\n')
        effort = ("--runs", 20, "--iterations", 44_000)
        study = fmsim("compare", "released", "pallet.toml", *effort, "--json")
        report("compare", study, f"{len(study.json['scenarios'])} scenarios, 20 runs each")


if __name__ == "__main__":
    main()
