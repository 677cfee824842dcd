"""Shops for tests: tiny ones written out in place, and random ones that mix every feature."""

import os
import random
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

import hypothesis
import pytest
from hypothesis import settings, strategies

from fmsim.examples import example_folder
from fmsim.reading.shops.reader import read_shop
from scheduler.model import (
    ANY,
    DAY,
    HOUR,
    MINUTE,
    Alternative,
    BomLine,
    Changeover,
    Clock,
    Downtime,
    Machine,
    Options,
    Order,
    Part,
    Pin,
    Receipt,
    Resource,
    Shift,
    Shop,
    Step,
    Stock,
    Transport,
)
from scheduler.replanning import what_is_left
from scheduler.replanning.netting import made_ready

FEATURES = (
    "lots",
    "releases",
    "due",
    "shifts",
    "downtime",
    "changeovers",
    "transport",
    "vehicles",
    "operators",
    "pallets",
    "after",
    "no_same_machine",
    "zero_times",
)
DETAILS = (
    "waits",
    "capacity",
    "ovens",
    "assemblies",
    "transfer",
    "pins",
    "cycles",
    "unbroken",
    "first_family",
    "dated_shifts",
    "skills",
    "people_hours",
    "setters",
    "teams",
)


def public_data(*parts):
    """A path in the public data beside the checkout. Skips the test where that is absent."""
    path = Path(__file__).parents[2].joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"needs the public data shared/{'/'.join(parts)} beside the checkout")
    return path


def job_shop(*jobs, **tables):
    """Orders 1…n of parts P1…Pn. A job is a list of steps, and a step is {machine: minutes}."""
    parts = tuple(
        Part(
            f"P{number}",
            tuple(
                Step(str(index), tuple(Alternative(m, t * MINUTE) for m, t in step.items()))
                for index, step in enumerate(job, 1)
            ),
        )
        for number, job in enumerate(jobs, 1)
    )
    names = sorted({machine for job in jobs for step in job for machine in step})
    defaults = {
        "name": "test",
        "machines": tuple(Machine(name) for name in names),
        "parts": parts,
        "orders": tuple(Order(str(number), part.name) for number, part in enumerate(parts, 1)),
    }
    return Shop(**(defaults | tables))


def random_shop(seed, features=None, orders=5, machines=4, steps=4):
    """A synthetic shop of at most the given size, with `features`, or else a random half of all."""
    rng = random.Random(seed)
    has = {f for f in FEATURES if rng.random() < 0.5} if features is None else set(features)
    clock = Clock()
    if "shifts" in has:
        # The clocks go forward that weekend.
        clock = Clock(dated=True, timezone=rng.choice([None, "Europe/Berlin"]))
        start = clock.instant(datetime(2027, 3, rng.randint(25, 28), rng.randrange(24)))
        clock = Clock(True, start, clock.timezone)
    names = [f"M{number}" for number in range(1, rng.randint(2, machines) + 1)]

    def minutes(most):
        return rng.randint(0 if "zero_times" in has else 1, most) * 10 * MINUTE

    def instant(latest):
        return clock.start + rng.randint(0, latest) * 10 * MINUTE

    resources = [Resource("operator", rng.randint(1, 2)), Resource("tool", 1)]
    resources *= "operators" in has
    if "pallets" in has:
        resources += [Resource("pallet", rng.randint(1, 3), "lot"), Resource("jig", 1, "lot")]

    def step(number):
        needs = tuple(r.name for r in resources if rng.random() < 0.15 * r.count + 0.1)
        count = rng.randint(1, min(3, len(names)))
        family = rng.choice(["", "alu", "steel"])
        after = None
        if "after" in has and rng.random() < 0.6:
            after = tuple(str(n * 10) for n in range(1, number) if rng.random() < 0.3)
        alternatives = tuple(
            Alternative(machine, minutes(9), minutes(2) * rng.randint(0, 1), family, needs)
            for machine in rng.sample(names, count)
        )
        return Step(str(number * 10), alternatives, after)

    def part(name):
        while True:
            drawn = Part(name, tuple(step(n) for n in range(1, rng.randint(1, steps) + 1)))
            if drawn.route("no_same_machine" not in has):
                return drawn

    parts = tuple(part(f"P{number}") for number in range(1, rng.randint(1, orders) + 1))

    def order(number):
        return Order(
            f"O{number}",
            rng.choice(parts).name,
            quantity=rng.randint(1, 5) if "lots" in has else 1,
            release=instant(20) if "releases" in has and rng.random() < 0.6 else None,
            due=instant(60) if "due" in has and rng.random() < 0.8 else None,
            weight=rng.choice([1.0, 2.0, 0.5]),
            lot_size=rng.choice([None, 2, 3]) if "lots" in has else None,
        )

    shifts = (
        Shift("days", (0, 1, 2, 3, 4), 7 * HOUR, 12 * HOUR),
        Shift("days", (0, 1, 2, 3, 4, 5), 11 * HOUR, 14 * HOUR),
        Shift("days", (0, 3, 4), 15 * HOUR, 17 * HOUR),
        Shift("nights", tuple(range(7)), 22 * HOUR, 6 * HOUR),
    )
    calendars = [None, "days", "nights"] if "shifts" in has else [None]
    floor = tuple(
        Machine(name, "G" if index < 2 else None, rng.choice(calendars))
        for index, name in enumerate(names)
    )
    targets = [*names, "G", ANY]
    downtime = tuple(
        Downtime(rng.choice(targets), start, start + rng.randint(1, 12) * 10 * MINUTE)
        for start in (instant(40) for _ in range(3 * ("downtime" in has)))
    )
    families = [ANY, ANY, "alu", "steel", "P1"]
    changes = {(rng.choice(targets), *rng.choices(families, k=2)) for _ in range(8)}
    pairs = {(ANY, ANY), *(tuple(rng.sample(targets, 2)) for _ in range(4))}
    if rng.random() < 0.7:
        pairs.add(("LU", rng.choice(names)))
    moves = has & {"transport", "vehicles"}
    return Shop(
        name=f"random-{seed}",
        machines=floor,
        parts=parts,
        orders=tuple(order(number) for number in range(1, rng.randint(1, orders) + 1)),
        shifts=shifts if "shifts" in has else (),
        downtime=downtime,
        changeovers=tuple(Changeover(*row, minutes(5)) for row in sorted(changes))
        * ("changeovers" in has),
        transport=tuple(Transport(*pair, minutes(4)) for pair in sorted(pairs)) if moves else (),
        resources=tuple(resources),
        clock=clock,
        allow_same_machine="no_same_machine" not in has,
        vehicles=rng.randint(1, 2) if "vehicles" in has else 0,
    )


def detailed_shop(seed, details=None, features=None, **size):
    """A `random_shop` with the given `details`, or else a random third of all."""
    rng = random.Random(f"details {seed}")
    shop = random_shop(seed, features, **size)
    has = {d for d in DETAILS if rng.random() < 0.35} if details is None else set(details)

    def maybe(detail, chance, *values, otherwise=None):
        return rng.choice(values) if detail in has and rng.random() < chance else otherwise

    def machine(m):
        load = maybe("ovens", 0.5, 5, 6, 10)
        return replace(
            m,
            load=load,
            capacity=1
            if load or m.name in named
            else maybe("capacity", 0.6, 2, 3, None, otherwise=1),
            efficiency=maybe("cycles", 0.5, 0.5, 0.8, otherwise=1.0),
            family=maybe("first_family", 0.7, "alu", "steel"),
        )

    named = {row.machine for row in shop.changeovers}
    machines = tuple(map(machine, shop.machines))
    ovens = {m.name for m in machines if m.load}
    shifts, downtime = shop.shifts, shop.downtime
    if shifts:
        # All calendars share the Wednesday night, so that every crew can work some time.
        shifts += tuple(Shift(c, (2,), 18 * HOUR, 12 * HOUR) for c in ("days", "nights", "late"))
        shifts += (Shift("late", (0, 1, 4, 5, 6), 10 * HOUR, 23 * HOUR),)
    if shifts and "dated_shifts" in has:
        day = date(2027, 3, 27).toordinal()
        shifts += (
            Shift("days", tuple(range(7)), 20 * HOUR, 4 * HOUR, day, day + 1),
            Shift("nights", (0, 1, 5), 9 * HOUR, 13 * HOUR, day - 7, None, 2),
        )
    people = ()
    if has & {"skills", "people_hours", "setters", "teams"}:
        people = tuple(
            Resource(
                name,
                rng.randint(1, 2) if name != "team" else 3,
                calendar=maybe("people_hours", 0.7 * bool(shifts), "days", "late"),
                skills=skills,
            )
            for name, skills in (
                ("op1", ("turn", "set")),
                ("op2", ("turn",)),
                ("op3", ("set",)),
                ("team", ()),
            )
        )
    for _ in range(2 * ("people_hours" in has)):
        start = shop.clock.start + rng.randint(0, 30) * 10 * MINUTE
        downtime += (Downtime("", start, start + 2 * HOUR, resource=rng.choice(people).name),)

    def step(s):
        needs = maybe("skills", 0.6, ("turn",), ("op1|op3",), ("turn", "set"), otherwise=())
        needs = needs or maybe(
            "teams", 0.6, ("team", "team"), ("team",), ("turn", "turn"), otherwise=()
        )
        needs = needs or maybe("people_hours", 0.6, ("op1",), ("op2",), otherwise=())
        setters = maybe("setters", 0.7, ("set",), ("op3",), ("team", "team"), otherwise=())
        rows = [
            replace(
                a,
                needs=a.needs + needs,
                setup_needs=() if a.machine in ovens else setters,
                wait=maybe("waits", 0.4, 10, 30, 200, otherwise=0) * MINUTE,
                transfer=maybe("transfer", 0.7 * (not shop.vehicles), 1, 2),
                pieces_per_cycle=maybe("cycles", 0.4, 2, 3),
                unbroken=maybe("unbroken", 0.5, True, otherwise=False),
            )
            for a in s.alternatives
        ]
        if needs == ("turn",) and rng.random() < 0.4:
            rows.append(replace(rows[0], needs=(*s.alternatives[0].needs, "op2"), time=10 * MINUTE))
        return replace(s, alternatives=tuple(rows))

    parts = {p.name: Part(p.name, tuple(map(step, p.steps))) for p in shop.parts}
    orders, pins = [], []
    for order in shop.orders:
        steps = parts[order.part].steps
        after = tuple(o.name for o in orders if maybe("assemblies", 0.4, True))
        joins_at = rng.choice([None, rng.choice(steps).name]) if after else None
        orders.append(replace(order, after=after, joins_at=joins_at))
        if maybe("pins", 0.6, True):
            pinned = rng.choice(steps)
            on = (
                rng.choice([None, rng.choice(pinned.machines)]) if shop.allow_same_machine else None
            )
            not_before = rng.choice([None, shop.clock.start + rng.randint(0, 40) * 10 * MINUTE])
            pins.append(Pin(order.name, pinned.name, rng.choice([None, 1]), on, None, not_before))
    shop = replace(
        shop,
        machines=machines,
        parts=tuple(parts.values()),
        orders=tuple(orders),
        shifts=shifts,
        downtime=downtime,
        resources=shop.resources + people,
        pins=tuple(pins),
    )
    has_open_crews = has & OPEN_CREWS or (details is None and seed % 10 in OPEN_SEEDS)
    return with_open_crews(shop, seed, has & OPEN_CREWS) if has_open_crews else shop


OPEN_CREWS = {"handover", "shares", "crowds"}
OPEN_SEEDS = range(10) if os.environ.get("FMSIM_TEST_OPEN_CREWS") else (3, 9)


def with_open_crews(shop, seed, details):
    """The shop with people on shifts who relieve each other, tend two machines, or form a crowd."""
    rng = random.Random(f"open crews {seed}")
    has = details or {d for d in sorted(OPEN_CREWS) if rng.random() < 0.6} or {"handover"}
    shifts, calendars = shop.shifts, [None]
    if shifts:
        shifts += (Shift("first", tuple(range(7)), 0, 8 * HOUR),)
        shifts += (Shift("second", tuple(range(7)), 7 * HOUR, 11 * HOUR),)
        shifts += (Shift("third", tuple(range(6)), 11 * HOUR, 22 * HOUR),)
        calendars = ["first", "second", "third"]
    people = tuple(
        Resource(
            f"hand{n}",
            rng.choice([1, 1, 2]),
            "step",
            calendars[n % len(calendars)] if n else None,
            ("tend", "fit")[: 1 + n % 2],
        )
        for n in range(12 if "crowds" in has else 4)
    )
    starts = (shop.clock.start + rng.randint(0, 40) * 10 * MINUTE for _ in range(4))
    away = tuple(Downtime("", t, t + HOUR, resource=rng.choice(people).name) for t in starts)
    ovens = shop.ovens

    def step(s):
        needs, shares = rng.choice([((), ()), (("tend",), (1,)), (("tend",), (1,))])
        if "shares" in has and rng.random() < 0.5:
            needs, shares = ("tend",), (rng.choice([0.5, 0.333]),)
        if "crowds" in has and rng.random() < 0.3 and len(s.alternatives) == len(s.machines):
            needs, shares = ("tend",) * 3 + ("fit",), (1,) * 4
        sets_up, handover = rng.random() < 0.3, rng.choice([None, None, None, False])
        rows = (
            replace(
                a,
                needs=a.needs + needs,
                shares=(1,) * len(a.needs) + shares if min(shares, default=1) < 1 else (),
                setup_needs=a.setup_needs or ("tend",) * (sets_up and a.machine not in ovens),
                handover=handover,
            )
            for a in s.alternatives
        )
        return replace(s, alternatives=tuple(rows))

    return replace(
        shop,
        parts=tuple(Part(p.name, tuple(map(step, p.steps))) for p in shop.parts),
        shifts=shifts,
        downtime=shop.downtime + away,
        resources=shop.resources + people,
        handover="handover" in has,
    )


def any_shop(seed, supplies=True, **size):
    """Two times in three, a shop with detailed rules."""
    shop = (detailed_shop if seed % 3 else random_shop)(seed, **size)
    shop = with_cell(shop, seed) if seed >= CELL_SEEDS else shop
    return with_supplies(shop, seed) if supplies and seed % 7 in SUPPLY_SEEDS else shop


# From this seed on, every shop has magazines, buffers or longest waits.
CELL_SEEDS = 10**12


SUPPLIES = {"bom", "made", "yield", "just in time", "margins", "fallback"}
SUPPLY_SEEDS = range(7) if os.environ.get("FMSIM_TEST_SUPPLIES") else (1, 4)


def with_supplies(shop, seed, details=None):
    """The shop with the `details`, or a random half of all, and with what it lacks proposed."""
    rng = random.Random(f"supplies {seed}")
    has = details or {d for d in sorted(SUPPLIES) if rng.random() < 0.55} or {"bom"}

    def instant():
        return shop.clock.start + rng.randint(0, 60) * 10 * MINUTE

    def step(s):
        # No lot may outgrow an oven.
        good = rng.choice([None, None, 0.9, 0.75]) if "yield" in has and not shop.ovens else None
        last = s.machines[-1] if "fallback" in has and rng.random() < 0.6 else None
        rows = (replace(a, good=good, fallback=a.machine == last) for a in s.alternatives)
        # Nor a working spell.
        rows = (replace(a, unbroken=a.unbroken and not has & {"yield", "made"}) for a in rows)
        return replace(s, alternatives=tuple(rows))

    def order(o):
        margin = rng.choice([None, HOUR]) if "margins" in has else None
        return replace(o, margin=margin, holding=rng.choice([None, 0.1, 0.5]))

    parts = tuple(Part(p.name, tuple(map(step, p.steps))) for p in shop.parts)
    items, bom, stock, receipts = ["bar", "seal"] * bool(has & {"bom", "made"}), [], [], []
    assemblies = {o.part for o in shop.orders if o.after}
    for part in reversed(parts):
        for item in (item for item in items if rng.random() < 0.6):
            at = rng.choice([None, rng.choice(part.steps).name])
            bom.append(
                BomLine(part.name, item, rng.choice([1, 2, 0.5] if len(item) > 2 else [1]), at)
            )
        if "made" in has and part.name not in assemblies and len(items) < 4:
            items.append(part.name)
    for item in items:
        stock.append(Stock(item, rng.randint(0, 4), rng.randint(1, 40) * 10 * MINUTE))
        for owner in rng.choices([None, None, rng.choice(shop.orders).name], k=rng.randint(0, 2)):
            receipts.append(Receipt(item, rng.choice([1, 2.5, 3]), instant(), owner))
    return made_ready(
        replace(
            shop,
            parts=parts,
            orders=tuple(map(order, shop.orders)),
            bom=tuple(bom),
            stock=tuple(stock),
            receipts=tuple(receipts),
            objective="just-in-time" if "just in time" in has else None,
        )
    )


def netted(plan, at, shop, report=None):
    """A shop that has had news, with what it now lacks proposed."""
    if not shop.bom:
        return shop
    state = partial(what_is_left, plan, at, report=report)
    return made_ready(shop, state(shop), state, {p.order for p in state(shop).stretches})


def example(name, **options):
    return read_shop(example_folder(name), pytest.fail, **options)


def case(name):
    return read_shop(public_data("cases", name), pytest.fail)


def write_shop(folder, **tables):
    """Write tables given as text, with ` | ` between rows."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(rows.replace(" | ", "\n") + "\n", "utf-8")
    return folder


def planned(shop, iterations=2000, progress=None, old=None, **options):
    from scheduler.search.solve import solve

    return solve(
        shop, Options(iterations=iterations, **{"workers": 1} | options), progress, old
    ).schedule


def minutes_of(schedule):
    """{(order, step): (machine, start, end)} in minutes, for shops of single lots."""
    return {
        (p.order, p.step): (p.machine, p.start / MINUTE, p.end / MINUTE)
        for p in schedule.operations
    }


# Hypothesis would also draw the constants of whichever modules are loaded, and runs would differ.
seeds = strategies.sampled_from(range(settings().max_examples))


def but_for(known):
    """As `given(seeds)`, with seeds that are known to fail, under the reason for each.

    The first of each reason is always run, and once it passes, the test says so.
    """

    def marked(test):
        for reason, own in known.items():
            test = hypothesis.example(own[0]).xfail(reason=reason, raises=AssertionError)(test)
        failing = {seed for own in known.values() for seed in own}
        return hypothesis.given(seeds.filter(lambda seed: seed not in failing))(test)

    return marked


def as_begun(schedule):
    """Each placement, with work that is only waiting for its relief counted from its real start."""
    past, placements = schedule.progress, dict(schedule.placement)
    for stint in past.stints if past else ():
        if stint.key in placements and stint.key in past.rests and past.rests[stint.key].is_running:
            placements[stint.key] = placements[stint.key]._replace(start=stint.start)
    return placements


CELL = ("magazines", "buffers", "max_waits")


def with_cell(shop, seed, details=None):
    """The shop with the `details` of a cell, or with a random choice of them."""
    rng = random.Random(f"cell {seed}")
    has = details or {d for d in CELL if rng.random() < 0.6} or {"buffers"}
    tools = [f"T{number}" for number in range(6)]

    def machine(m):
        if "buffers" in has:
            m = replace(m, buffer=rng.choice([0, 0, 1, 1, 2, None]))
        if "magazines" in has and rng.random() < 0.8:
            holds = rng.choice([None, None, (), tuple(rng.sample(tools, 3))])
            m = replace(
                m,
                magazine=rng.randint(3, 4),
                tool_change=rng.choice([0, 5, 10]) * MINUTE,
                tools=holds,
            )
        return m

    # A wait that is shorter than the way and the changeover could never be kept.
    far = sum(max((r.time for r in rows), default=0) for rows in (shop.transport, shop.changeovers))
    far += 30 * MINUTE * ("magazines" in has)

    def step(s):
        own = tuple(rng.sample(tools, rng.randint(0, 3))) if "magazines" in has else ()
        # Across calendars that never meet, no short wait can be kept.
        spare = rng.choice([0, 10 * MINUTE, HOUR]) if not shop.shifts else 7 * DAY
        limit = spare + far if "max_waits" in has and rng.random() < 0.4 else None
        rows = (
            replace(a, tools=own, max_wait=None if limit is None else limit + a.wait)
            for a in s.alternatives
        )
        return replace(s, alternatives=tuple(rows))

    parts = tuple(Part(p.name, tuple(map(step, p.steps))) for p in shop.parts)
    return replace(shop, machines=tuple(map(machine, shop.machines)), parts=parts)


def one_of_each_kind():
    """Shops that between them have the search compiled in each of its profiles, the slowest first."""
    return [
        example("pallet-cell"),
        detailed_shop(0, {"handover"}),
        example("gearbox"),
        with_cell(random_shop(4, ["lots"]), 4, {"buffers"}),
        with_cell(random_shop(4, ["lots"]), 4, {"magazines"}),
        detailed_shop(0, {"skills"}, ["due"]),
        with_supplies(random_shop(2, ["due"]), 2, {"just in time"}),
        example("fms-cell"),
        random_shop(1, ["vehicles"]),
        example("machine-shop"),
        random_shop(2, []),
    ]
