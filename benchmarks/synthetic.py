"""Synthetic shops of any size and load, whose machines fail and whose times vary."""

import random
from datetime import datetime

from scheduler.model import (
    ANY,
    HOUR,
    MINUTE,
    Alternative,
    Changeover,
    Clock,
    Machine,
    Order,
    Part,
    Shift,
    Shop,
    Step,
    Transport,
)

_WEEKDAYS = (0, 1, 2, 3, 4)


def synthetic(
    name: str,
    groups: int,
    per_group: int,
    orders: int,
    load: float,
    *,
    shifts: bool = True,
    vehicles: int = 0,
    due: bool = True,
    unlike: float = 0.4,
    seed: int = 1,
) -> Shop:
    """Orders come evenly, at `load` of the capacity, and have 2 to 4 times their work until due.

    The machines of a group differ in speed, step by step, by up to the share `unlike`.
    Machines lose 2.5% of their time to repairs of 2 hours, and times vary by 0.15.
    """
    rng = random.Random(seed)
    clock = Clock(True, Clock(True).instant(datetime(2027, 3, 1, 6)))
    machines = tuple(
        Machine(f"G{group}-{number}", f"G{group}", "two" if shifts else None, 80 * HOUR, 2 * HOUR)
        for group in range(groups)
        for number in range(per_group)
    )

    def step(number: int, group: int, family: str) -> Step:
        time, setup = rng.randint(3, 12) * MINUTE, rng.choice([5, 10, 20]) * MINUTE
        able = [machine.name for machine in machines if machine.group == f"G{group}"]
        times = [round(time * rng.uniform(1 - unlike, 1 + unlike) / MINUTE) * MINUTE for _ in able]
        choices = zip(able, times, strict=True)
        return Step(str(number), tuple(Alternative(*c, setup, family, (), 0.15) for c in choices))

    def part(number: int) -> Part:
        route, family = rng.sample(range(groups), rng.randint(3, groups)), rng.choice("abc")
        return Part(f"P{number}", tuple(step(10 * n, g, family) for n, g in enumerate(route, 1)))

    parts = tuple(map(part, range(max(8, orders // 3))))
    wanted = [(rng.choice(parts), rng.choice([5, 10, 10, 15, 20])) for _ in range(orders)]
    works = [sum(s.alternatives[0].work(count) for s in part.steps) for part, count in wanted]
    pace = 168 / 80 if shifts else 1
    horizon = pace * sum(works) / len(machines) / load

    def order(number: int) -> Order:
        release = round(horizon * max(0, number / orders - 0.15) / HOUR) * HOUR
        allowed = round(pace * works[number] * rng.uniform(2, 4) / HOUR) * HOUR
        times = (clock.start + release, clock.start + release + allowed) if due else (None, None)
        part, count = wanted[number]
        return Order(f"O{number}", part.name, count, *times, rng.choice([1, 1, 2, 4]))

    return Shop(
        name,
        machines,
        parts,
        tuple(map(order, range(orders))),
        shifts=(Shift("two", _WEEKDAYS, 6 * HOUR, 22 * HOUR),) * shifts,
        changeovers=(Changeover(ANY, ANY, ANY, 20 * MINUTE),),
        transport=(Transport(ANY, ANY, 8 * MINUTE),),
        vehicles=vehicles,
        clock=clock,
    )
