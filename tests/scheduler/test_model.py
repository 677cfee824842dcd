from dataclasses import replace
from datetime import datetime

import pytest

from scheduler.hours import WorkingHours
from scheduler.model import (
    ANY,
    HOUR,
    MINUTE,
    Alternative,
    Changeover,
    Clock,
    Downtime,
    Machine,
    Order,
    Part,
    Shift,
    ShopError,
    Step,
    Transport,
)
from tests.shops import job_shop

GROUPED = (Machine("A", "G"), Machine("B", "G"), Machine("C"))


def three_machines(**tables):
    return job_shop([{"A": 1}, {"B": 1}, {"C": 1}], machines=GROUPED, **tables)


def test_the_remainder_is_the_last_lot():
    assert Order("1", "P", quantity=50, lot_size=24).lots == (24, 24, 2)
    assert Order("1", "P", quantity=5, lot_size=24).lots == (5,)


def test_the_most_specific_changeover_applies():
    rows = [
        (ANY, ANY, ANY, 1),
        (ANY, "a", "b", 2),
        ("G", ANY, ANY, 3),
        ("G", "a", ANY, 4),
        ("G", ANY, "c", 5),
        ("A", "a", "a", 6),
    ]
    time = three_machines(changeovers=tuple(Changeover(*row) for row in rows)).changeover_time
    assert [time("C", "x", "y"), time("C", "a", "b")] == [1, 2]
    assert time("B", "x", "y") == 3
    assert time("B", "a", "b") == 4, "the group's rows come before named families for all machines"
    assert time("B", "a", "c") == 5, "of two half-named rows, the longer"
    assert [time("B", "a", "a"), time("A", "a", "a")] == [0, 6], (
        "* never matches a family to itself"
    )
    assert time("A", None, "a") == 0


def test_transport_takes_the_pair_then_its_reverse_then_a_star():
    rows = [("A", "B", 1), ("C", "G", 2), ("A", "C", 3), (ANY, ANY, 9)]
    time = three_machines(transport=tuple(Transport(*row) for row in rows)).transport_time
    assert [time("A", "B"), time("B", "A"), time("A", "C"), time("B", "C")] == [1, 1, 3, 2]
    assert [time("LU", "A"), time("A", "A")] == [9, 0]


def test_only_a_missing_pair_that_a_lot_may_need_is_an_error():
    three_machines(transport=(Transport("A", "B", 1), Transport("B", "C", 1)))
    with pytest.raises(ShopError, match="between B and C"):
        three_machines(transport=(Transport("A", "B", 1),))


def test_a_blank_after_waits_for_every_lower_step():
    on_a = (Alternative("A", 1),)
    part = Part("P", (Step("1", on_a, ()), Step("2", on_a, ()), Step("3", on_a), Step("4", on_a)))
    assert part.predecessors == {"1": (), "2": (), "3": ("1", "2"), "4": ("3",)}


def test_a_route_avoids_a_dead_end_on_one_machine():
    a, b = (Alternative("A", 1),), (Alternative("B", 1),)
    part = Part("P", (Step("1", b, ()), Step("2", a, ()), Step("3", a, ())))
    assert [step.name for step in part.route(False)] == ["2", "1", "3"]
    assert part.route(False, last_machine="A") is None


def test_a_shop_reports_all_its_problems_at_once():
    with pytest.raises(ShopError) as caught:
        job_shop([{"A": -1}], orders=(Order("1", "P1"), Order("1", "P9", quantity=0)))
    assert len(caught.value.problems) == 4


def night_shift(timezone, *start):
    clock = Clock(True, 0, timezone)
    clock = replace(clock, start=clock.instant(datetime(*start)))
    shifts = (Shift("c", tuple(range(7)), 22 * HOUR, 6 * HOUR),)
    shop = job_shop([{"M": 1}], machines=(Machine("M", calendar="c"),), shifts=shifts, clock=clock)
    return WorkingHours(shop, "M").worked(clock.start, clock.start + 20 * HOUR) / HOUR


def test_the_night_of_a_clock_change_is_an_hour_shorter_or_longer():
    assert night_shift("Europe/Berlin", 2027, 3, 27, 12) == 7
    assert night_shift("Europe/Berlin", 2027, 10, 30, 12) == 9
    assert night_shift(None, 2027, 3, 27, 12) == 8


@pytest.mark.parametrize("calendar", [None, "nights"])
def test_the_next_spell_is_the_first_of_all_spells_also_where_a_page_of_them_ends(calendar):
    shop = job_shop(
        [{"M": 1}],
        machines=(Machine("M", calendar=calendar),),
        shifts=(Shift("nights", (0, 2, 6), 22 * HOUR, 6 * HOUR),),
        downtime=(Downtime("M", 100 * HOUR, 700 * HOUR),),
        clock=Clock(True, 0, None),
    )
    hours = WorkingHours(shop, "M")
    for instant in range(0, 2100 * HOUR, HOUR):
        assert hours.next_spell(instant) == next(hours.spells(instant))


def test_overlapping_downtime_counts_once():
    down = (Downtime("M", 2 * MINUTE, 6 * MINUTE), Downtime(ANY, 4 * MINUTE, 8 * MINUTE))
    hours = WorkingHours(job_shop([{"M": 1}], downtime=down), "M")
    assert hours.finish(0, 3 * MINUTE) == 9 * MINUTE
    assert hours.finish(0, 2 * MINUTE) == 2 * MINUTE, "work that just fits ends before the pause"
    assert hours.next_open(2 * MINUTE) == 8 * MINUTE
