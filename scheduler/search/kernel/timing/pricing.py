"""The terms that a priced problem adds to the objective: slipping ends, promises and changes."""

from typing import Any

from scheduler.search.kernel.arrays.calendars import work_from, work_until
from scheduler.search.kernel.arrays.layout import NEVER, Array, Problem
from scheduler.search.kernel.compiling.jit import called, inlined


@called
def price_order(problem: Problem, timing: Array, price: Array, order: int, task: int) -> None:
    """Set in `price[order]` what it costs that `task` ends the order, and a grain more would."""
    record, times, entry = problem.orders[order], timing[task], price[order]
    entry.end, entry.spell = times.end, times.spell
    count = len(problem.slips[order]) if record.due < NEVER else 0
    late, slope = float(max(0, times.end - record.due)), 1.0 * (times.end > record.due)
    if count:
        late = slope = 0.0
        first = int(problem.machines[times.place].spells_from)
        for index in range(count):
            slip, spell = problem.slips[order][index], int(times.spell)
            if slip >= 0:
                end = work_from(problem.spells, spell, times.end, slip)[0]
            else:
                end = work_until(problem.spells, first, spell, times.end, -slip)
            late += max(0, end - record.due) / count
            slope += (end > record.due) / count
    entry.cost = record.weight * late + record.promise_price * (times.end > record.promise)
    entry.slope = 1.0 if times.end > record.promise else slope


@inlined
def is_change(problem: Problem, operation: int, times: Any) -> bool:
    """Whether an operation, so timed, has another machine or turn within the steady time."""
    home = problem.homes[operation]
    is_soon = home.is_steady or times.start < problem.machines[times.place].steady_until
    has_moved = times.place != home.machine or times.server_before != home.before
    return bool(home.machine >= 0 and is_soon and has_moved)
