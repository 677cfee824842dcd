"""Random shops on the simulated floor, with their logs written carelessly."""

import csv
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

from hypothesis import example, given, settings

from db.records import Draft
from db.store import Store
from fmsim.reading.files.given import loaded, loaded_if_any
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Policy, Scenario
from fmsim.workflow import booking, planning
from fmsim.workflow.ledger import ledger
from fmsim.workflow.replanning import News
from fmsim.workflow.verdict import check_run, validate
from scheduler.model import HOUR, MINUTE, Booking, InputError, Options
from scheduler.replanning import booked_past, what_is_left
from tests.careless import careless_log, days_of
from tests.shops import any_shop, but_for, netted, planned, seeds


def a_week_of(seed):
    """Without a bill or yields, which would add orders and pieces that the true run has not."""
    rng, plan = random.Random(seed), planned(any_shop(seed, supplies=False), 200)
    run = Experiment(plan, Scenario("", plan.shop, variation=0.3), seed).run(0).run
    start = plan.shop.clock.start
    days = [*sorted(rng.randint(start, run.end) for _ in range(3)), run.end]
    log = careless_log(run.operations, plan.shop, rng, scrap=True)
    return plan, {p.key: p for p in run.operations}, days, days_of(log, days, rng)


def assert_no_piece_lost_or_doubled(plan, truth, booked):
    past, made, scrap = plan.progress, Counter(), Counter()
    for row in set(booked):
        made[row.key] += (row.good or 0) + (row.scrap or 0)
        scrap[row.key[:2]] += row.scrap or 0
    assert Counter(p.key for p in plan.operations) == Counter(plan.shop.operations.keys())
    assert Counter(past.scrap) == +scrap
    for key, operation in plan.shop.operations.items():
        if key in past.started:
            # Only a step that has run, or is running, needs no more planning.
            assert truth[key].start <= past.at
            assert (
                plan.placement[key].end > past.at
                or truth[key].end <= past.at
                or key in ends_unknown(booked)
                or is_unbooked_and_hands_on(operation, booked)
            )
        else:
            left = plan.work[key].pieces
            assert 0 < left <= operation.pieces - made[key]
            assert truth[key].start <= past.at or left == operation.pieces - scrap[key[:2]]


def ends_unknown(booked):
    """Running work of no planned length ends at once."""
    return {row.key for row in booked if row.end is None}


def is_unbooked_and_hands_on(operation, booked):
    """A later step's start does not tell when a step that feeds it batches has ended."""
    is_booked = any(row.key == operation.key for row in booked)
    return not is_booked and any(way.transfer for way in operation.step.alternatives)


def ends_that_fit(shop, truth, booked):
    """Each order's earliest and latest end. They differ where the log does not name the machine of
    a lot's last step, and the wait after that step depends on its machine.
    """
    ends = {}
    for p in {p[:2]: p for p in sorted(truth.values(), key=lambda p: p.end)}.values():
        is_named = any(row.key == p.key and row.end == p.end and row.machine for row in booked)
        ways = shop.operations[p.key].step.alternatives
        waits = [way.wait for way in ways if way.machine == p.machine or not is_named]
        earliest, latest = ends.get(p.order, (0, 0))
        ends[p.order] = max(earliest, p.end + min(waits)), max(latest, p.end + max(waits))
    return ends


@given(seeds)
@example(1093)  # Work that is handed over has counted a piece of its cycle.
@example(472)  # A step that is not booked must be done, or the rest would share one machine.
@example(957)
@example(968)
@example(1082)
@example(1101)
@example(1184)
@example(1211)
@example(505)  # The last step's machine is not booked, and decides its wait.
@example(541)
@example(797)
@example(907)
@example(1222)
@example(1078)  # A step that is not booked is still handing on batches.
@example(746)  # A step of no length scraps a piece at the instant at which another begins.
@example(3545056)  # An assembly has begun on the only pallet, and its part is not booked.
def test_a_careless_log_loses_no_piece_and_every_plan_is_valid(seed):
    first, truth, days, files = a_week_of(seed)
    plan, booked = first, []
    for at, rows in zip(days, files, strict=True):
        booked += rows
        past = booked_past(plan, plan.shop, at, booked)
        plan = planned(plan.shop, 200, what_is_left(plan, at, report=past), plan)
        assert validate(plan).violations == ()
        assert_no_piece_lost_or_doubled(plan, truth, booked)
    assert plan.progress.started == truth.keys()
    for order, (earliest, latest) in ends_that_fit(plan.shop, truth, booked).items():
        assert earliest <= plan.order_ends[order] <= latest


@given(seeds)
def test_the_order_of_the_files_makes_no_difference(seed):
    plan, _, days, files = a_week_of(seed)
    # A row that closes an open one corrects it.
    files = [[row for row in rows if row.end is not None] for rows in files]
    pasts = [
        replace(booked_past(plan, plan.shop, at, [row for rows in each for row in rows]), notes=())
        for at in days[1::2]
        for each in (files, random.Random(seed).sample(files, len(files)))
    ]
    assert pasts[::2] == pasts[1::2]


@but_for({"a lot has begun on the only pallet, which the maker of its items needs": [1383]})
@example(1099)  # Work that is handed over runs on the only machine for its next step.
@example(1183)  # Nobody is booked, and the first who fit never work together.
@example(203)  # A part is in rework.
@example(352)  # One step of a free order scraps what another has left.
def test_any_bookings_at_all_give_a_plan_that_every_floor_can_run(seed):
    """The past need not obey the rules, and the future must."""
    rng, plan = random.Random(seed), planned(any_shop(seed), 200)
    shop, rows = plan.shop, []
    at = shop.clock.start
    for _ in range(3):
        at += rng.randint(0, 30) * 10 * MINUTE
        for _ in range(rng.randint(0, 6)):
            start, end = sorted(rng.randrange(shop.clock.start, at + 1, 10 * MINUTE) for _ in "ab")
            rows.append(
                Booking(
                    *rng.choice(list(shop.operations)),
                    rng.choice([*shop.machine, "G", ""]),
                    *(rng.choice([time, time, time, None]) for time in (start, end)),
                    *(rng.choice([None, None, None, 0, 1, 2]) for _ in "ab"),
                    rng.choice(["", "", "", "finished", "paused", "running", "rework"]),
                )
            )
        past = (
            replace(booked_past(plan, shop, at, rows), reports=tuple(rows))
            if rng.random() < 0.75
            else None
        )
        shop = netted(plan, at, shop, past)
        progress = what_is_left(plan, at, shop, report=past, freeze=rng.choice([0, HOUR]))
        try:
            plan = planned(shop, 200, progress, plan)
        except InputError as error:
            # What was booked can leave only steps that must share a machine, and may not.
            assert not shop.allow_same_machine and "two steps in a row" in str(error)
            return
        assert validate(plan).violations == ()
    for name in ("keep", "follow", "dispatch", "replan"):
        policy = Policy(name, every=2 * HOUR if name == "replan" else None, iterations=50)
        run = Experiment(plan, Scenario("", shop, policy), seed).run(0).run
        assert Counter(
            p.key for p in run.operations if p.key not in plan.progress.started
        ) == Counter(shop.operations.keys() - plan.progress.started)
        if name in ("keep", "follow"):
            assert run.end == plan.end


def write_bookings(path, rows, clock):
    def stamp(tick):
        return None if tick is None else clock.stamp(tick)

    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerow(
            ["order", "lot", "step", "machine", "start", "end", "good", "scrap", "status"]
        )
        csv.writer(file).writerows(
            [*r.key, r.machine, stamp(r.start), stamp(r.end), r.good, r.scrap, r.status]
            for r in rows
        )
    return Path(path)


def floor_of(store, stored):
    """With the orders that have left the plan."""
    plan, past = ledger(store, stored), stored.schedule.progress
    return past.started | plan.history.started, past.rests, plan.short


@settings(max_examples=20)
@given(seed=seeds)
@example(seed=151)
@example(seed=797)
def test_the_journal_and_progress_files_give_the_same_floor(tmp_path_factory, seed):
    plan, truth, days, files = a_week_of(seed)
    folder, clock = tmp_path_factory.mktemp("stores"), plan.shop.clock
    stores = [Store(str(folder / name), create=True) for name in ("journal.db", "files.db")]
    latest = [store.add(Draft(plan, None), check_run) for store in stores]
    for at, rows in zip([*days, days[-1], days[-1]], [*files, files[0], []], strict=True):
        path = write_bookings(
            folder / "day.csv", [r for r in rows if at < days[-1] or r.end is not None], clock
        )
        booking.book(
            stores[0], latest[0], loaded(path), str(clock.stamp(at)), False, lambda _: None
        )
        # Without a journal or a file, a replan would take the plan as written.
        for n, file in enumerate(
            (None if stores[0].journal(latest[0].header).files() else path, path)
        ):
            news = News(at, progress=loaded_if_any(file))
            draft = planning.replanned(
                stores[n], latest[n], news, Options(iterations=100, workers=1), lambda _: None
            )
            latest[n] = planning.add(stores[n], draft)
            assert validate(latest[n].schedule).violations == ()
        # A row that only confirms an inferred fact keeps its order in the plan of a journal alone.
        one, other = map(floor_of, stores, latest)
        assert one == other
    for store, stored in zip(stores, latest, strict=True):
        done = [*store.history(stored.header.number).operations, *stored.schedule.operations]
        assert Counter(p.key for p in done) == Counter(truth.keys())
        fits = ends_that_fit(plan.shop, truth, [row for rows in files for row in rows]).values()
        earliest, latest_end = map(max, zip(*fits, strict=True))
        assert earliest <= clock.start + stored.header.makespan <= latest_end
