"""What a Gantt chart shows, whichever way it is drawn."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from fmsim.analysis.causes import Causes, Span
from scheduler.hours import merged
from scheduler.model import ANY, Placement, Schedule

# Light enough for black text, and still apart in grey.
COLOURS = (
    *("#8ecae6", "#ffcb77", "#a7d99b", "#f4a6b7", "#c5b3e6", "#f7e27c"),
    *("#8fd6c8", "#e3b58f", "#aebfe8", "#d3dd8a", "#f0b2e0", "#b8c9c0"),
)
# Past this many, closed hours are thinner than a pixel.
_MOST_CLOSED_SPANS = 40_000


class Bar(NamedTuple):
    placement: Placement
    colour: int
    setup_end: int
    changeover: Span | None
    is_late: bool
    is_critical: bool
    has_started: bool
    is_pinned: bool
    was: Placement | None  # where the parent plan had it, if elsewhere


@dataclass(frozen=True)
class Gantt:
    schedule: Schedule
    start: int
    end: int
    bars: list[Bar]
    closed: dict[str, list[Span]]
    downtime: dict[str, list[Span]]  # but for that of the whole shop, which is just closed
    shut: list[Span]  # when every machine that has work is closed


def gantt(schedule: Schedule, parent: Schedule | None) -> Gantt:
    shop, causes, progress = schedule.shop, Causes(schedule), schedule.progress
    critical = set(causes.critical_path())
    late = {name for name, end in schedule.order_ends.items() if shop.order[name].lateness(end)}
    colours = {name: index % len(COLOURS) for index, name in enumerate(shop.order)}
    bars = []
    past = sorted(progress.stretches, key=lambda p: p.start) if progress else []
    drawn = [*past, *schedule.operations[len(progress.operations) if progress else 0 :]]
    for number, p in enumerate(drawn):
        if p.machine not in shop.machine:
            continue
        has_started = number < len(past)
        was = parent.placement.get(p.key) if parent and not has_started else None
        bars.append(
            Bar(
                placement=p,
                colour=colours.get(p.order, 0),
                setup_end=causes.setup_end(p),
                changeover=None if has_started else causes.changeover(p),
                is_late=p.order in late,
                is_critical=p in critical,
                has_started=has_started,
                is_pinned=bool(progress and p.key in progress.pinned),
                was=was if was and was[3:5] != p[3:5] else None,
            )
        )
    start = min([progress.at if progress else shop.clock.start, *(p.start for p in drawn)])
    end = max([start + 1, *(p.end for p in drawn)])
    closed = {name: causes.closed(name, start, end) for name in shop.machine}
    if sum(map(len, closed.values())) > _MOST_CLOSED_SPANS:
        closed = {}
    downtime = {
        machine.name: merged(
            (max(start, d.start), min(end, d.end))
            for d in shop.downtime
            if d.machine in machine.names and d.machine != ANY
        )
        for machine in shop.machines
    }
    working = merged(
        spell
        for name in (causes.on_machine if closed else ())
        for spell in causes.hours[name].spells(start, end)
    )
    shut = [(before[1], after[0]) for before, after in pairwise(working)]
    return Gantt(schedule, start, end, bars, closed, downtime, shut)
