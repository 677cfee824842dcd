"""Warnings about what a replan has had to take for granted of the floor."""

from statistics import fmean

from fmsim.analysis.wording import counted
from fmsim.reading.findings import Warn
from fmsim.workflow.floor_news import FloorNews
from scheduler.hours import Timetable
from scheduler.model import HOUR, Progress, Schedule, Shop
from scheduler.model.naming import option


def warn_of_assumptions(
    old: Schedule, shop: Shop, progress: Progress, news: FloorNews, assumes_plan: bool, warn: Warn
) -> None:
    """Say what is taken as running, as lost, or as done against the evidence."""
    if not news.is_reported:
        _warn_of_work_in_downtime(old, shop, progress, warn)
    elif not assumes_plan:
        _warn_of_open_bookings(old, progress, news, warn)
        _warn_of_silence(old, progress, news, warn)


def _warn_of_open_bookings(old: Schedule, progress: Progress, news: FloorNews, warn: Warn) -> None:
    listed = {row.key for row in news.fresh}
    overdue = [
        fact.key
        for fact in progress.operations
        if fact.key not in listed and old.placement.get(fact.key, fact).end < progress.at < fact.end
    ]
    if overdue:
        more = f" and {len(overdue) - 1:,} more" * (len(overdue) > 1)
        warn(f"no end is reported for {overdue[0]}{more}, so that counts as still running")


def _warn_of_silence(old: Schedule, progress: Progress, news: FloorNews, warn: Warn) -> None:
    """Time that is not booked counts as lost, though the floor may only be behind with booking."""
    at, since, clock = progress.at, news.last_booked, old.shop.clock
    begun = {stretch.key for stretch in progress.stretches}
    missed = [p for p in old.operations if p.start < at and since < p.end and p.key not in begun]
    if not missed:
        return
    starts = f"{counted(len(missed), 'planned start')} {'is' if len(missed) == 1 else 'are'} missed"
    advice = f"if the floor has kept to its lists since, add {option('assume_plan')}"
    if not news.fresh:
        warn(f"nothing new is booked since {clock.when(since)}, so {starts}; {advice}")
        return
    hours = Timetable(old.shop)
    lost = max(hours[p.machine].worked(max(since, p.start), at) for p in missed)
    if lost >= max(1, min(HOUR, fmean(p.end - p.start for p in old.operations))):
        warn(
            f"the bookings end at {clock.when(since)}, {clock.span(at - since)} before "
            f"{option('at')}, so "
            f"that time counts as lost and {starts}; {advice}"
        )


def _warn_of_work_in_downtime(old: Schedule, shop: Shop, progress: Progress, warn: Warn) -> None:
    at = progress.at
    known = {down.start for down in old.shop.downtime if down not in shop.downtime}
    for down in sorted(set(shop.downtime) - set(old.shop.downtime), key=lambda down: down.start):
        machines = (
            shop.machines_named(down.machine) if down.machine and down.start not in known else ()
        )
        facts = (f for f in progress.operations if f.machine in machines and f.end <= at)
        if clash := next((f for f in facts if f.start < down.end and down.start < f.end), None):
            warn(
                f"{clash.key} counts as done although {clash.machine} was down then; give "
                f"{option('progress')}, or replan from when it went down"
            )
