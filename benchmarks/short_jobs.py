"""A synthetic job shop of many short jobs whose optimum is known, and what fmsim makes of it.

Each machine's time from 0 to the optimum is cut into operations with no gap. Chaining operations
that follow each other in time into jobs keeps that schedule feasible, and none can end sooner.
"""

import argparse
import random
from bisect import bisect_left
from itertools import pairwise

from peers import checked, header, row, setting

from scheduler.model import MINUTE, Alternative, Machine, Order, Part, Shop, Step

OPTIMUM = 600_000


def generate(machines: int, operations: int, steps: int, seed: int) -> Shop:
    rng, free = random.Random(seed), []
    for machine in range(machines):
        cuts = sorted(rng.sample(range(1, OPTIMUM), operations // machines - 1))
        free += [(start, end, str(machine)) for start, end in pairwise([0, *cuts, OPTIMUM])]
    free.sort()
    jobs = []
    while free:
        job = [free.pop(0)]
        while len(job) < steps:
            # A next step that follows closely leaves the job little slack.
            index = bisect_left(free, (job[-1][1],)) + rng.randrange(machines)
            if index >= len(free):
                break
            job.append(free.pop(index))
        jobs.append([Alternative(machine, (end - start) * MINUTE) for start, end, machine in job])
    rng.shuffle(jobs)
    parts = tuple(
        Part(str(number), tuple(Step(str(index), (only,)) for index, only in enumerate(job, 1)))
        for number, job in enumerate(jobs, 1)
    )
    floor = tuple(Machine(str(machine)) for machine in range(machines))
    return Shop("short jobs", floor, parts, tuple(Order(part.name, part.name) for part in parts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--machines", type=int, nargs="+", default=[100, 500])
    given = parser.parse_args()
    print(setting(), "\n")
    header("machines", "jobs", "operations", "optimum", "best rule", "fmsim", "seconds")
    for machines in given.machines:
        shop = generate(machines, 10_000, 5, seed=1)
        found = checked(shop, given.seconds)
        by_rule = f"{found.search.rule_makespan // MINUTE} ({found.search.rule})"
        sizes = machines, len(shop.orders), len(shop.operations), OPTIMUM
        row(*sizes, by_rule, found.schedule.makespan // MINUTE, f"{found.search.seconds:.1f}")


if __name__ == "__main__":
    main()
