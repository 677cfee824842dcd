"""What is left to do, on shops small enough for paper."""

from dataclasses import replace

import pytest

from scheduler.model import ANY, MINUTE, Changeover, Downtime, InputError, Order, Transport
from scheduler.replanning import Report, Reported, changes, what_is_left
from tests.shops import example, job_shop, minutes_of, planned


def replanned(plan, at, shop=None, rows=None, freeze=0):
    shop = shop or plan.shop
    report = None
    if rows is not None:
        report = Report(
            tuple(Reported(o, 1, s, m, a * MINUTE, b and b * MINUTE) for o, s, m, a, b in rows)
        )
    return planned(shop, 5000, what_is_left(plan, at * MINUTE, shop, report, freeze * MINUTE), plan)


def adding(shop, *orders, **tables):
    return replace(shop, orders=(*shop.orders, *orders), **tables)


@pytest.fixture
def two_steps():
    return planned(job_shop([{"A": 10, "B": 20}, {"C": 10}]))


def test_the_report_is_the_truth(two_steps):
    assert minutes_of(replanned(two_steps, 30, rows=[]))["1", "1"] == ("A", 30, 40)
    late = replanned(two_steps, 30, rows=[("1", "1", "A", 5, 28)])
    assert minutes_of(late) == {("1", "1"): ("A", 5, 28), ("1", "2"): ("C", 30, 40)}
    elsewhere = replanned(two_steps, 8, rows=[("1", "1", "B", 2, None)])
    assert minutes_of(elsewhere) == {("1", "1"): ("B", 2, 22), ("1", "2"): ("C", 22, 32)}


def test_overdue_work_is_given_a_tenth_of_its_time_again(two_steps):
    assert minutes_of(replanned(two_steps, 30, rows=[("1", "1", "B", 0, None)]))["1", "1"] == (
        "B",
        0,
        32,
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("1", "2", "C", 0, 5)], "step 1 has not begun"),
        ([("1", "2", "C", 0, 5), ("1", "1", "A", 6, 9)], "step 1 began only at 6"),
        ([("1", "1", "A", 0, None), ("1", "2", "C", 6, 9)], "of the same lot had ended"),
        ([("1", "3", "A", 0, 5)], "has no order 1 lot 1 step 3"),
        ([("1", "1", "Z", 0, 5)], "no machine Z"),
    ],
)
def test_contradictions_are_errors(two_steps, rows, message):
    with pytest.raises(InputError, match=message):
        replanned(two_steps, 20, rows=rows)


def test_running_work_waits_out_a_breakdown_where_it_is(two_steps):
    shop = adding(two_steps.shop, downtime=(Downtime("A", 4 * MINUTE, 50 * MINUTE),))
    assert minutes_of(replanned(two_steps, 4, shop))["1", "1"] == ("A", 0, 56)


def test_the_last_family_carries_over_and_a_new_changeover_does_not_start_in_the_past():
    both = job_shop([{"M": 10}], [{"M": 10}], changeovers=(Changeover(ANY, ANY, ANY, 7 * MINUTE),))
    plan = planned(replace(both, orders=both.orders[:1]))
    assert minutes_of(replanned(plan, 15, both))["2", "1"] == ("M", 22, 32)
    assert minutes_of(replanned(plan, 15, adding(plan.shop, Order("3", "P1"))))["3", "1"] == (
        "M",
        15,
        25,
    )


def test_a_lot_under_way_arrives_on_time_unless_it_is_sent_elsewhere():
    plan = planned(
        job_shop([{"A": 10}, {"B": 5, "C": 6}], transport=(Transport(ANY, ANY, 8 * MINUTE),))
    )
    assert minutes_of(replanned(plan, 15))["1", "2"] == ("B", 18, 23)
    shop = adding(plan.shop, downtime=(Downtime("B", 15 * MINUTE, 99 * MINUTE),))
    assert minutes_of(replanned(plan, 15, shop))["1", "2"] == ("C", 23, 29)


def test_freeze_keeps_a_rush_order_behind_what_is_about_to_start():
    orders = tuple(Order(name, "P1", due=999 * MINUTE) for name in "123")
    plan = planned(job_shop([{"M": 10}], orders=orders))
    shop = adding(plan.shop, Order("rush", "P1", due=5 * MINUTE))
    assert minutes_of(replanned(plan, 5, shop))["rush", "1"] == ("M", 10, 20)
    assert minutes_of(replanned(plan, 5, shop, freeze=6))["rush", "1"] == ("M", 20, 30)


def test_a_cancelled_orders_running_step_is_finished(two_steps):
    plan = replanned(two_steps, 5, replace(two_steps.shop, orders=(Order("2", "P1"),)))
    assert minutes_of(plan) == {
        ("1", "1"): ("A", 0, 10),
        ("2", "1"): ("A", 10, 20),
        ("2", "2"): ("C", 20, 30),
    }


def test_among_equal_results_nothing_moves():
    plan = planned(example("ak01"), 100_000, seed=3)
    assert changes(plan.operations, replanned(plan, 1000).operations).moved == []


def test_a_rush_order_disturbs_only_its_own_machine():
    jobs = [[{"A": 10, "B": 10}]] * 8 + [[{"C": 10}]] * 4
    orders = tuple(Order(str(n), f"P{n}", due=999 * MINUTE) for n in range(1, 13))
    plan = planned(job_shop(*jobs, orders=orders), method="lpt")
    new = replanned(plan, 5, adding(plan.shop, Order("rush", "P9", due=20 * MINUTE)))
    assert new.tardiness == 0
    assert {old.machine for old, _ in changes(plan.operations, new.operations).moved} == {"C"}
