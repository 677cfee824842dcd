"""Last touches to a result: no missed pin that a move mends, and no change of person, fallback
machine or early launch for nothing.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from scheduler.search.kernel.arrays.holdings import launches_of, with_launches
from scheduler.search.kernel.arrays.layout import Array, Candidate, Problem

# Each try times the whole list, so a very large shop gets fewer. This counts tasks timed.
_MOST_WORK = 4_000_000
# A task takes so many times as long to time with open crews, and in a list that is settled.
_SLOWER_WITH_DIARIES, _SLOWER_SETTLED = 4, 16
_MOST_PASSES = 5
_ROUNDING = 1e-6


def _tries(problem: Problem) -> int:
    slower = _SLOWER_WITH_DIARIES if problem.has_diaries else 1
    return _MOST_WORK // problem.size // (_SLOWER_SETTLED if len(problem.passages) else slower)


def with_pins_kept(
    problem: Problem,
    best: Candidate,
    starts: Callable[[Candidate], Array],
    timed: Callable[[Array, Array], Candidate | None],
) -> Candidate:
    """Move work that is late for its pin ever further up the list, until nothing is in its way.

    A search that makes few moves for the size of its shop may never draw that one.
    """
    exact = problem.pins[problem.pins["turn"] == 0]
    missed = exact[starts(best)[exact["task"]] > exact["start"]] if len(exact) else exact
    for start, task, _ in missed.tolist()[: _tries(problem) // problem.size.bit_length()]:
        order, places = best.order, np.arange(problem.size, dtype=float)
        lots, place = problem.tasks["lot"][order], int(np.flatnonzero(order == task)[0])
        leading = (lots == lots[place]) & (places <= place) & (places >= problem.pinned)
        for power in range(max(0, place - problem.pinned).bit_length() + 1):
            ahead = max(problem.pinned, place - 2**power) - 0.5
            keys = np.where(leading, np.minimum(places, ahead), places)
            tried = timed(order[np.argsort(keys, kind="stable")], best.choice)
            if tried and tried.cost < best.cost:
                best = tried
                if starts(best)[task] <= start:
                    break
    return best


def with_steady_crews(
    problem: Problem, best: Candidate, timed: Callable[[Array, Array], Candidate | None]
) -> Candidate:
    """Give work its crew of the old plan, or else that of its order's work just before it.

    Open crews are picked as the work begins, and have these likings built in.
    """
    if not problem.has_crews or problem.has_diaries:
        return best
    choice, tries, has_changed = best.choice.copy(), _tries(problem), True
    # One change can make room for another. The passes are few, so they cannot go round in circles.
    for _ in range(_MOST_PASSES):
        wishes, has_changed = (
            islice(_wishes(problem, best.order, choice), tries * has_changed),
            False,
        )
        for task, option in wishes:
            was, choice[task], tries = choice[task], option, tries - 1
            tried = timed(best.order, choice)
            if tried and tried.cost <= best.cost:
                best, has_changed = tried, True
            else:
                choice[task] = was
    return best


def without_needless_fallbacks(
    problem: Problem, best: Candidate, timed: Callable[[Array, Array], Candidate | None]
) -> Candidate:
    """`timed` must give the objective alone, as `best` has it."""
    fallbacks = problem.fallbacks
    free = best.order[problem.pinned :]
    free = free[free < problem.operations]
    spans = problem.tasks[["options_from", "options_to"]].tolist()
    used = free[fallbacks[best.choice[free]]].tolist()
    others = ((task, n) for task in used for n in range(*spans[task]) if not fallbacks[n])
    for task, option in islice(others, _tries(problem)):
        if fallbacks[best.choice[task]]:
            choice = best.choice.copy()
            choice[task] = option
            tried = timed(best.order, choice)
            # Under makespan, the first measure holds the prices of changes and of missed pins.
            if not tried or tried.cost.tardiness > best.cost.tardiness:
                continue
            if problem.for_tardiness or tried.cost.makespan <= best.cost.makespan:
                best = tried
    return best


def with_later_launches(
    problem: Problem,
    best: Candidate,
    starts: Array,
    timed: Callable[[Array, Array], Candidate | None],
) -> Candidate:
    """Put each new lot off for as long as that costs less. It now sets out at one of the `starts`.

    Where orders are late, the annealing is too warm to its very end to care for an hour of holding.
    """
    is_free = problem.holdings["is_new"].copy()
    is_free[problem.tasks["lot"][best.order[: problem.pinned]]] = False
    step, tries = problem.launch_step, _tries(problem)
    launches = launches_of(problem, best.choice)
    for lot in (lot for lot in np.argsort(-starts).tolist() if is_free[lot]):
        # The shift doubles while that pays, and is then halved down to one step.
        launch, shift, is_growing = (
            starts[lot] - (starts[lot] + problem.launch_phase) % step,
            step,
            True,
        )
        while shift >= step and tries:
            was, launches[lot], tries = launches[lot], launch + shift, tries - 1
            tried = timed(best.order, with_launches(problem, best.choice, launches))
            if tried and tried.cost.tardiness < best.cost.tardiness - _ROUNDING:
                best, launch = tried, launch + shift
            else:
                launches[lot], is_growing = was, False
            shift = shift * 2 if is_growing else shift // 2
    return best


def _wishes(problem: Problem, order: Array, choice: Array) -> Iterator[tuple[int, int]]:
    """Operations with the option that they would rather have. `choice` may change meanwhile."""
    machine, crew = problem.options["machine"].tolist(), problem.options["needs_from"].tolist()
    fellows = problem.details[["crews_from", "crews_to", "room"]].tolist()
    order_of, homes = problem.lots["order"][problem.tasks["lot"]].tolist(), problem.homes
    last: dict[int, int] = {}
    for position, task in enumerate(order.tolist()):
        if task >= problem.operations:
            continue
        own = int(choice[task])
        before, last[machine[own]] = last.get(machine[own]), task
        first, stop, room = fellows[own]
        if len(homes) and homes["machine"][task] == machine[own]:
            liked = crew[homes["option"][task]]
        elif before is not None and order_of[before] == order_of[task]:
            liked = crew[choice[before]]
        else:
            continue
        if position >= problem.pinned and not room and liked != crew[own]:
            yield from ((task, other) for other in range(first, stop) if crew[other] == liked)
