"""Work that has begun, and orders that are on hold or short, in the planner's words."""

import math
from collections import Counter
from typing import get_args

from fmsim.analysis.wording import counted, listed
from scheduler.hours import Timetable
from scheduler.model import Basis, Placement, Progress, Schedule, Shop

_NAMED = 5


def floor_facts(
    shop: Shop, past: Progress | None, is_replan: bool = False
) -> list[tuple[str, str]]:
    """The lines of a summary that say what a plan starts from."""
    lines = []
    if past and (is_replan or past.operations or past.rests):
        started = f"{counted(len(past.operations), 'operation')} had started{_bases(past)}"
        lines.append(
            ("Replanned" if is_replan else "Under way", f"at {shop.clock.when(past.at)}; {started}")
        )
    if shop.on_hold:
        lines.append(("On hold", f"{listed(list(shop.held_order), _NAMED)}, not planned"))
    if short := past and past.short(shop):
        orders = shop.order | shop.held_order
        named = [f"{n} by {s:,}" + " (all of it)" * orders[n].is_lost(s) for n, s in short.items()]
        more = f" and {len(short) - _NAMED:,} more" * (len(short) > _NAMED)
        lines.append(("Short", f"{', '.join(named[:_NAMED])}{more}; replan --remake adds them"))
    return lines


def _bases(past: Progress) -> str:
    counts = Counter(past.basis[key] for key in past.started if key in past.basis)
    said = [f"{counts[basis]:,} {basis}" for basis in get_args(Basis) if counts[basis]]
    relieved = sum(rest.is_running for rest in past.rests.values())
    stopped = f", {relieved:,} more will change hands" * bool(relieved)
    stopped += f", and {len(past.rests) - relieved:,} had stopped part-way" * (
        len(past.rests) > relieved
    )
    return f" ({', '.join(said)})" * bool(said) + stopped


def pieces_left(schedule: Schedule, hours: Timetable, running: Placement) -> float | None:
    """What a running operation has yet to make: by its counts, or else by its expected end."""
    past, operation, way = schedule.progress, schedule.work.get(running.key), schedule.way(running)
    if past is None or operation is None:
        return None
    # A step that works on the first pieces of its lot has the others as a rest, planned apart.
    whole = schedule.shop.operations[running.key] if running.key in past.rests else operation
    left = past.counted_left.get(running.key, whole.pieces)
    if way and way.time:
        stretches = (p for p in past.stretches if p.key == running.key and p.end > past.at)
        cycles = sum(hours.of_run(way).worked(past.at, p.end) for p in stretches) / way.time
        cycles += operation.run(way) / way.time * operation.is_running
        left = min(left, math.ceil(round(cycles, 6)) * (way.pieces_per_cycle or 1))
    return left
