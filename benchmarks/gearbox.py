"""Writes the synthetic gearbox works. At scale 1 it is the example that ships with fmsim."""

import argparse
import csv
import random
from datetime import date, timedelta
from pathlib import Path

START = date(2027, 3, 1)
ROUTING = ["part", "step", "machine", "time", "per", "setup", "family", "wait", "transfer"]
ROUTING += ["pieces_per_cycle", "unbroken", "needs", "setup_needs"]
MACHINES = """machine,group,calendar,capacity,load,efficiency,family
SAW,,two shifts,,,,
LATHE-1,LATHE,two shifts,,,,
LATHE-2,LATHE,two shifts,,,,
LATHE-3,LATHE,two shifts,,,80%,
HOB-1,HOB,three shifts,,,,module 2
HOB-2,HOB,three shifts,,,,module 3
MILL-1,MILL,three shifts,,,,
MILL-2,MILL,three shifts,,,,
FURNACE,,three shifts,,120,,
GRINDER-1,GRINDER,two shifts,,,,
GRINDER-2,GRINDER,two shifts,,,,
PLATER,,supplier,unlimited,,,
PAINT,,two shifts,,,,
BENCH,,two shifts,3,,,
TEST,,two shifts,,,,
"""
OTHER_TABLES = {
    "settings": f"setting,value\nname,Gearbox works\nstart,{START} 06:00\ntimezone,Europe/Berlin\n",
    "shifts": """calendar,days,start,end
two shifts,Mon-Fri,06:00,22:00
three shifts,Mon-Fri,06:00,06:00
supplier,Mon-Fri,00:00,24:00
""",
    "resources": """resource,count,calendar,skills
setter,1,two shifts,setting
grinder hand,2,two shifts,
fitter,4,two shifts,
""",
    "changeovers": "machine,from,to,time\nHOB,*,*,30\n",
    "downtime": "machine,start,end,reason\nFURNACE,2027-03-12 06:00,2027-03-12 22:00,relining\n",
}


def routings(size: int) -> list[dict[str, object]]:
    scale = (0.8, 1.0, 1.3)[size - 1]

    def part(name: str, *steps: tuple[str, float, dict[str, object]]) -> list[dict[str, object]]:
        return [
            {"part": f"{name}-{size}", "step": 10 * number, "machine": machine}
            | {"time": round(time * (1 if machine in ("FURNACE", "PLATER") else scale), 1)}
            | more
            for number, (machine, time, more) in enumerate(steps, 1)
        ]

    set_up: dict[str, object] = {"setup": 30, "setup_needs": "setting"}
    module = set_up | {"family": f"module {(2, 2, 3)[size - 1]}"}
    grind: dict[str, object] = {"setup": 15, "needs": "grinder hand"}
    return [
        *part(
            "gear",
            ("SAW", 3, {"setup": 10, "pieces_per_cycle": 4}),
            ("LATHE", 5, set_up | {"transfer": 10}),
            ("HOB", 7, module),
            ("FURNACE", 420, {"family": "carburise", "wait": "3h"}),
            ("GRINDER", 3, grind),
        ),
        *part(
            "shaft",
            ("SAW", 2, {"setup": 10}),
            ("LATHE", 10, set_up),
            ("MILL", 4, set_up),
            ("FURNACE", 240, {"family": "harden", "wait": "2h"}),
            ("GRINDER", 5, grind),
            ("PLATER", 2880, {"per": "lot"}),
        ),
        *part("housing", ("MILL", 16, set_up), ("PAINT", 3, {"setup": 15, "wait": "8h"})),
        *part(
            "gearbox",
            ("BENCH", 8, {"needs": "fitter"}),
            ("BENCH", 14, {"needs": "2 x fitter"}),
            ("TEST", 6, {"setup": 20, "unbroken": "yes"}),
        ),
    ]


def orders(count: int) -> list[list[object]]:
    """Each gearbox has an order for its gears, its shafts and its housings."""
    rng, rows = random.Random(1), []
    for number in range(count):
        size, quantity, name = rng.randint(1, 3), rng.choice([10, 15, 20, 25]), 1001 + number
        weeks, days = divmod(number * 10 // 85, 5)
        release = START + timedelta(7 * weeks + days)
        due = release + timedelta(rng.choice([7, 7, 8, 9, 10, 11, 14]))
        due -= timedelta(max(0, due.weekday() - 4))
        parts = {"G": ("gear", 2), "S": ("shaft", 1), "H": ("housing", 1)}
        rows += (
            [f"{mark}-{name}", f"{part}-{size}", each * quantity, release, "", "", "", ""]
            for mark, (part, each) in parts.items()
        )
        after, weight = ";".join(f"{mark}-{name}" for mark in parts), rng.choice([1, 1, 1, 2, 3])
        rows.append([f"GB-{name}", f"gearbox-{size}", quantity, release, due, weight, after, 20])
    return rows


def write(folder: Path, scale: int = 1) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (OTHER_TABLES | {"machines": MACHINES}).items():
        (folder / f"{name}.csv").write_text(text)
    with (folder / "routings.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, ROUTING, lineterminator="\n")
        table.writeheader()
        table.writerows(row for size in (1, 2, 3) for row in routings(size))
    with (folder / "orders.csv").open("w", newline="") as file:
        headings = ["order", "part", "quantity", "release", "due", "weight", "after", "joins_at"]
        csv.writer(file, lineterminator="\n").writerows([headings, *orders(63 * scale)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=int, default=1, help="so many times the orders and weeks")
    given = parser.parse_args()
    write(given.folder, given.scale)
