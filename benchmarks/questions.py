"""Quotes and remedies on machine-shop: how long they take, and whether they hold."""

import argparse
import csv
import random
import shutil
import tempfile
from pathlib import Path
from statistics import fmean, median
from typing import Any

from commands import fmsim
from peers import header, row, setting

from db.store import Store
from fmsim.examples import example_folder
from fmsim.whatif.sampling import Conditions, sampler
from fmsim.workflow import quoting
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.replanning import News
from scheduler.model.solution import cores
from scheduler.watching import Watcher

_AT = "2027-03-01 06:00"
_KEYS = {"machines": ["machine"], "routings": ["part", "step"], "resources": ["resource"]}


def quotes(db: Path, count: int, runs: int) -> None:
    store, rng = Store(str(db)), random.Random(0)
    stored = store.plan(1)
    shop = stored.schedule.shop
    point, harmed, met = Standpoint(store, stored, News(_AT), print, Watcher()), 0, []
    with sampler(Conditions(shop.floor_policy), 1, cores(), Watcher()) as runner:
        for number in range(count):
            line = quoting.one_line(point, rng.choice(shop.parts).name, rng.randint(5, 60))
            (quote,), draft = quoting.quote(point, line, print)
            plan, before = draft.schedule, stored.schedule.order_ends
            harmed += any(
                o.lateness(plan.order_ends[o.name]) > o.lateness(before[o.name])
                for o in shop.orders
            )
            index = list(plan.shop.order).index(quote.order.name)
            fresh = runner([plan], f"fresh {number}", range(runs))[0]
            met += (run.order_ends[index] <= (quote.promise or 0) for run in fresh)
    asked = ("quote", 1, "--part", "P-07", "--quantity", 40, "--at", _AT, "--db", db)
    seconds = median(fmsim(*asked).seconds for _ in range(3))
    header("enquiries", "that delay another order", "promise met", "seconds for the command")
    row(count, harmed, f"{fmean(met):.1%} of {len(met):,} runs", f"{seconds:.1f}")


def _state(changes: list[dict[str, Any]], folder: Path) -> list[object]:
    """Write a remedy into the shop's files, as a planner would, and give the flags for them."""
    order: dict[str, Any] = {}
    for table, new in ((change["table"], change["row"]) for change in changes):
        if table == "orders":
            order |= new
            continue
        rows = list(csv.DictReader((folder / f"{table}.csv").read_text().splitlines()))
        keys = _KEYS.get(table, [])
        rows = [old | new if keys and all(old[k] == new[k] for k in keys) else old for old in rows]
        _write(folder / f"{table}.csv", rows + [new] * (not keys))
    if order:
        _write(folder.with_name("news.csv"), [order])
    return ["--shop", folder, *["--orders", folder.with_name("news.csv")] * bool(order)]


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for one in rows for key in one)))
        writer.writeheader()
        writer.writerows(rows)


def remedies(db: Path, most: int | None, seconds: float) -> None:
    orders = fmsim("show", 1, "--db", db, "--json").json["orders"]
    times, saved, claimed, held = [], 0, 0, 0
    for name in [order["order"] for order in orders if order["late"]][:most]:
        asked = fmsim("rescue", name, 1, "--at", _AT, "--db", db, "--json")
        working = [remedy for remedy in asked.json["remedies"] if remedy["on_time"]]
        times, saved = [*times, asked.seconds], saved + bool(working)
        for remedy in working:
            folder = db.with_name("changed")
            shutil.copytree(example_folder("machine-shop"), folder, dirs_exist_ok=True)
            flags = [*_state(remedy["changes"], folder), "--time-limit", seconds, "--db", db]
            after = fmsim("replan", 1, "--at", _AT, *flags, "--json").json["orders"]
            claimed += 1
            late_by = next(order["late_by"] for order in after if order["order"] == name)
            held += not late_by
            if late_by:
                print(f"{name} stays {late_by} late with: {remedy['description']}")
        print(f"{name}: {asked.seconds:.1f} s; so far {held} of {claimed} hold", flush=True)
    header("late orders", "with a remedy", "remedies that claim to work", "that do", "seconds")
    row(len(times), saved, claimed, held, f"{median(times):.1f}, at most {max(times):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--enquiries", type=int, default=50)
    parser.add_argument("--runs", type=int, default=10, help="fresh runs for each enquiry")
    parser.add_argument("--orders", type=int, help="late orders to rescue; by default all")
    parser.add_argument("--seconds", type=float, default=10, help="for each replan")
    given = parser.parse_args()
    print(setting(), "\n")
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder, "plans.db")
        fmsim("plan", example_folder("machine-shop"), "--db", db)
        fmsim("release", 1, "--db", db)
        if given.enquiries:
            quotes(db, given.enquiries, given.runs)
        print()
        if given.orders != 0:
            remedies(db, given.orders, given.seconds)


if __name__ == "__main__":
    main()
