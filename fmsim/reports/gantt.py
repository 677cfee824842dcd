"""What a Gantt chart shows, whichever way it is drawn."""

import heapq
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from fmsim.analysis.causes import Causes, Span
from scheduler.hours import merged
from scheduler.model import ANY, Placement, Schedule

# Light enough for black text, and still apart in grey.
COLOURS = (
    *("#8ecae6", "#ffcb77", "#a7d99b", "#f4a6b7", "#c5b3e6", "#f7e27c"),
    *("#8fd6c8", "#e3b58f", "#aebfe8", "#d3dd8a", "#f0b2e0", "#ffab91"),
)
# Past this many, closed hours are thinner than a pixel.
_MOST_CLOSED_SPANS = 40_000
HALF = 0.38
# A machine gets a further row for so many lots side by side, up to a limit.
_LANES_PER_ROW, _MOST_ROWS = 3, 6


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
    done: int  # after its wait
    leaves: int  # when its lot frees the machine
    reliefs: list[tuple[int, str]]  # when it changes hands, and to whom
    # Its middle, counted in rows, and half its height. What runs side by side shares the height.
    y: float = 0
    half: float = HALF


@dataclass(frozen=True)
class Gantt:
    schedule: Schedule
    start: int
    end: int
    bars: list[Bar]
    closed: dict[str, list[Span]]
    downtime: dict[str, list[Span]]  # but for that of the whole shop, which is just closed
    shut: list[Span]  # when every machine that has work is closed, suppliers aside
    rows: list[str]  # the machine of each
    loads: list[tuple[float, float, Span]]  # an oven's shared ones, each with its `y` and `half`


def gantt(schedule: Schedule, parent: Schedule | None, marks_critical: bool = True) -> Gantt:
    """The rows and bars of a plan's chart, whatever draws it."""
    shop, causes, progress = schedule.shop, Causes(schedule), schedule.progress
    critical = set(causes.critical_path() if marks_critical else ())
    late = set(schedule.late)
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
                is_pinned=bool(progress and p.key in progress.pinned) or bool(shop.pin(p.key)),
                done=schedule.done_at(p),
                leaves=schedule.leaves(p),
                reliefs=_reliefs(schedule, p),
                was=was if was and was[3:5] != p[3:5] else None,
            )
        )
    start = min([progress.at if progress else shop.clock.start, *(p.start for p in drawn)])
    end = max([start + 1, *map(schedule.done_at, drawn)])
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
        if shop.machine[name].capacity
        for spell in causes.hours[name].spells(start, end)
    )
    shut = [(before[1], after[0]) for before, after in pairwise(working)]
    rows, loads = _lay_out(schedule, bars)
    return Gantt(schedule, start, end, bars, closed, downtime, shut, rows, loads)


def _reliefs(schedule: Schedule, p: Placement) -> list[tuple[int, str]]:
    own = (m for m in schedule.mannings(p) if m.end > p.start and m.start < p.end)
    return [
        (then.start, ", ".join(new))
        for first, then in pairwise(own)
        if (new := [name for name in then.crew.names if name not in first.crew.names])
    ]


def _lay_out(
    schedule: Schedule, bars: list[Bar]
) -> tuple[list[str], list[tuple[float, float, Span]]]:
    """Give each bar its place, in a lane of its own where it runs beside others."""
    on_machine: dict[str, list[int]] = defaultdict(list)
    for number, bar in enumerate(bars):
        on_machine[bar.placement.machine].append(number)
    rows: list[str] = []
    loads = []
    for machine in schedule.shop.machines:
        numbers = sorted(on_machine[machine.name], key=lambda n: bars[n].placement.start)
        spans = [bars[number].placement[4:] for number in numbers]
        lanes = [0] * len(spans) if machine.is_single else _lanes(spans)
        count = max(lanes, default=0) + 1
        height = min(_MOST_ROWS, -(-count // _LANES_PER_ROW))
        top, room = len(rows) - HALF, height - 1 + 2 * HALF
        sizes = (
            {span: lane + 1 for span, lane in zip(spans, lanes, strict=True)}
            if machine.load
            else {}
        )
        for number, span, lane in zip(numbers, spans, lanes, strict=True):
            half = room / sizes.get(span, count) / 2
            bars[number] = bars[number]._replace(y=top + (2 * lane + 1) * half, half=half)
        loads += [(top + room / 2, room / 2, span) for span, size in sizes.items() if size > 1]
        rows += [machine.name] * height
    return rows, loads


def _lanes(spans: list[Span]) -> list[int]:
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    lanes = []
    for start, end in spans:
        while busy and busy[0][0] <= start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lanes.append(heapq.heappop(free) if free else len(busy))
        heapq.heappush(busy, (end, lanes[-1]))
    return lanes


def row_names(chart: Gantt) -> list[str]:
    return [name * (name != above) for above, name in pairwise(["", *chart.rows])]
