"""Each kind of damage to a valid schedule is caught, and named by the right rule."""

from dataclasses import replace

import pytest

from scheduler.checker import violations
from scheduler.model import (
    ANY,
    MINUTE,
    Alternative,
    Changeover,
    Downtime,
    Order,
    Part,
    Placement,
    Progress,
    Resource,
    Schedule,
    Sequences,
    Step,
    Transport,
    Trip,
)
from tests.shops import job_shop

# A valid schedule with room to spare: (order, step): (machine, start, end).
TIMES = {
    ("1", "1"): ("A", 10, 20),
    ("1", "2"): ("B", 40, 50),
    ("2", "1"): ("A", 60, 70),
    ("2", "2"): ("B", 90, 100),
}


def shop(needs=(), after=None, **tables):
    first = (Alternative("A", 10 * MINUTE, needs=needs),)
    second = tuple(Alternative(machine, 10 * MINUTE, needs=needs) for machine in "AB")
    parts = tuple(Part(name, (Step("1", first), Step("2", second, after))) for name in ("P1", "P2"))
    orders = (Order("1", "P1", release=5 * MINUTE), Order("2", "P2"))
    return job_shop([{"A": 1, "B": 1, "C": 1}], parts=parts, orders=orders, **tables)


def placements(times):
    return tuple(
        Placement(o, 1, s, t[0], t[1] * MINUTE, t[2] * MINUTE) for (o, s), t in times.items() if t
    )


def rules(in_shop, changes=None, **fields):
    schedule = Schedule(in_shop, placements(TIMES | (changes or {})), Sequences({}, {}))
    return [violation.rule for violation in violations(replace(schedule, **fields))]


MOVES = (Transport(ANY, ANY, 8 * MINUTE),)
CHANGES = (Changeover("A", ANY, ANY, 15 * MINUTE),)
DOWN = (Downtime("B", 70 * MINUTE, 80 * MINUTE),)


@pytest.mark.parametrize(
    ("rule", "tables", "changes"),
    [
        ("missing", {}, {("2", "2"): None}),
        ("unknown", {}, {("3", "1"): ("C", 0, 10)}),
        ("machine", {}, {("1", "2"): ("C", 40, 50)}),
        ("duration", {}, {("1", "2"): ("B", 40, 49)}),
        ("duration", {}, {("1", "2"): ("B", 40, 51)}),
        ("release", {}, {("1", "1"): ("A", 4, 14)}),
        ("overlap", {}, {("2", "1"): ("A", 19, 29)}),
        ("precedence", {}, {("1", "2"): ("B", 19, 29)}),
        ("precedence", {}, {("1", "2"): ("B", 5, 15)}),
        ("precedence", {"after": ()}, {("1", "2"): ("B", 15, 25)}),
        ("same_machine", {"allow_same_machine": False}, {("1", "2"): ("A", 40, 50)}),
        ("calendar", {"downtime": DOWN}, {("2", "2"): ("B", 75, 90)}),
        ("calendar", {"downtime": DOWN}, {("1", "2"): ("B", 65, 75)}),
        ("changeover", {"changeovers": CHANGES}, {("2", "1"): ("A", 34, 44)}),
        ("transport", {"transport": MOVES}, {("1", "2"): ("B", 27, 37)}),
        (
            "resource",
            {"needs": ("hand",), "resources": (Resource("hand", 1),)},
            {("2", "1"): ("A", 45, 55)},
        ),
        (
            "resource",
            {"needs": ("jig",), "resources": (Resource("jig", 1, "lot"),)},
            {("2", "1"): ("A", 25, 35)},
        ),
    ],
)
def test_damage(rule, tables, changes):
    assert rules(shop(**tables)) == []
    assert rules(shop(**tables), changes) == [rule]


def test_an_operation_listed_twice():
    assert rules(shop(), operations=placements(TIMES) + placements(TIMES)[:1]) == ["duplicate"]


def test_damage_to_trips():
    fleet = shop(transport=MOVES, vehicles=1)

    def trip(order, start, vehicle=1, minutes=8):
        return Trip(vehicle, order, 1, "2", "A", "B", start * MINUTE, (start + minutes) * MINUTE)

    assert rules(fleet, trips=(trip("1", 20), trip("2", 70))) == []
    for second in [
        (),
        (trip("2", 69),),
        (trip("2", 83),),
        (trip("2", 70, minutes=7),),
        (trip("2", 70, vehicle=2),),
    ]:
        assert rules(fleet, trips=(trip("1", 20), *second)) == ["vehicle"]
    # Back from B at 36, the vehicle cannot pick up at 30.
    assert rules(fleet, {("2", "1"): ("A", 20, 30)}, trips=(trip("1", 20), trip("2", 30))) == [
        "vehicle"
    ]


def test_the_past_cannot_move_and_nothing_new_starts_in_it():
    progress = Progress(30 * MINUTE, placements(TIMES)[:1])
    assert rules(shop(), progress=progress) == []
    assert rules(shop(), {("1", "1"): ("A", 11, 21)}, progress=progress) == ["frozen"]
    assert rules(shop(), {("2", "1"): ("A", 25, 35)}, progress=progress) == ["frozen"]
