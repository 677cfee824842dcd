"""Materials and just in time: moves a second, a large bill, common due dates, and an order book."""

import argparse
import csv
import random
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from peers import best_known, checked, header, read, row, setting

from fmsim.examples import example_folder
from fmsim.whatif.expectation import expectation
from fmsim.workflow.solving import solve
from scheduler.model import DAY, MINUTE, BomLine, Options, Receipt, Shop, Stock
from scheduler.replanning import outset


def with_bill(shop: Shop, on_hand: float) -> Shop:
    """Each part takes one of eight blanks, and one of four fittings at its last step.

    That share of the need is on hand, and the rest comes in four daily deliveries.
    """
    bom = [
        line
        for n, part in enumerate(shop.parts)
        for line in (
            BomLine(part.name, f"blank {n % 8}"),
            BomLine(part.name, f"fitting {n % 4}", 2, part.steps[-1].name),
        )
    ]
    need: Counter[str] = Counter()
    for order in shop.orders:
        need.update({b.item: b.quantity * order.quantity for b in bom if b.part == order.part})
    stock = tuple(Stock(item, count * on_hand) for item, count in need.items())
    receipts = tuple(
        Receipt(item, count * (1 - on_hand) / 4, shop.clock.start + day * DAY)
        for item, count in need.items()
        for day in range(1, 5 if on_hand < 1 else 0)
    )
    return replace(shop, bom=tuple(bom), stock=stock, receipts=receipts)


def move_rates(seconds: float, seeds: int) -> None:
    plain = replace(read(example_folder("machine-shop")), robust=False)
    shops = {"no bill": plain, "ample": with_bill(plain, 2), "scarce": with_bill(plain, 0.25)}
    rates: dict[str, list[float]] = {name: [] for name in shops}
    for seed in range(seeds):
        for name, shop in shops.items():
            search = checked(shop, seconds, seed).search
            rates[name].append(search.iterations / search.seconds)
    header("machine-shop's stock", "moves a second", "share")
    for name, own in rates.items():
        row(name, f"{fmean(own):,.0f}", f"{fmean(own) / fmean(rates['no bill']):.0%}")


def write_bill(folder: Path, items: int) -> None:
    """A synthetic bill of six levels, in which every item is used. The lowest is bought."""
    rng, shares = random.Random(0), (0.01, 0.02, 0.05, 0.1, 0.2, 0.62)
    levels = [[f"I{d}-{n}" for n in range(round(items * share))] for d, share in enumerate(shares)]
    bom = [
        (rng.choice(parents), item, rng.choice([1, 2, 4]))
        for parents, children in pairwise(levels)
        for item in children + rng.sample(children, len(children) // 4)
    ]
    made = [item for level in levels[:-1] for item in level]
    stock = [(item, rng.choice([0, 10, 10**6]), "10d") for own in levels[1:] for item in own]
    tables = {
        "routings": [("part", "step", "machine", "time"), *((p, 10, "M", 0.01) for p in made)],
        "orders": [("order", "part", "quantity"), *((f"O{p}", p, 2) for p in levels[0])],
        "bom": [("part", "item", "quantity"), *bom],
        "stock": [("item", "on_hand", "lead_time"), *stock],
    }
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)


def large_bills() -> None:
    header("items", "proposed orders", "purchases", "seconds to read and net")
    with tempfile.TemporaryDirectory() as folder:
        for items in (20_000, 200_000):
            write_bill(path := Path(folder, str(items)), items)
            began = time.perf_counter()
            shop = outset(read(path)).shop
            seconds, proposed = time.perf_counter() - began, sum(o.is_proposed for o in shop.orders)
            row(f"{items:,}", f"{proposed:,}", f"{len(shop.purchases):,}", f"{seconds:.1f}")


def common_due(folder: Path, seconds: float, seeds: int) -> None:
    """The known values count earliness and tardiness alone, so time in the machine is taken off."""
    header("instance", "best known", "fmsim, each seed", "mean gap")
    for name, known in best_known(folder).items():
        shop, costs = read(folder / name), []
        for seed in range(seeds):
            plan = checked(shop, seconds, seed).schedule
            at_work = sum(shop.lot_holding(p[:2]) * (p.end - p.start) for p in plan.operations)
            costs.append((plan.tardiness + plan.holding_cost - at_work) / MINUTE)
        each = ", ".join(f"{cost:.0f}" for cost in costs)
        row(name, f"{known:.0f}", each, f"{fmean(costs) / known - 1:.2%}")


def order_book(folder: Path, seconds: float, seeds: int) -> None:
    header("order-book", "seed", "days held", "late orders in simulation", "runs")
    for objective, count in (("tardiness", 1), ("just-in-time", seeds)):
        shop = replace(read(folder), objective=objective, robust=True)
        for seed in range(count):
            plan = solve(shop, Options(time_limit=seconds, seed=seed)).schedule
            expected = expectation(plan)
            late = f"{expected.late_orders.mean / len(shop.orders):.1%}"
            row(objective, seed, f"{fmean(plan.held_for.values()) / DAY:.2f}", late, expected.runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="holds the folders benchmarks and cases")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=["rates", "bills", "common-due", "order-book"])
    given = parser.parse_args()
    print(setting())
    shared, seconds, seeds = given.shared, given.seconds, given.seeds
    parts = {
        "rates": lambda: move_rates(seconds, seeds),
        "bills": large_bills,
        "common-due": lambda: common_due(shared / "benchmarks" / "common-due", seconds, seeds),
        "order-book": lambda: order_book(shared / "cases" / "order-book", 2 * seconds, seeds),
    }
    for name in given.only or parts:
        print()
        parts[name]()


if __name__ == "__main__":
    main()
