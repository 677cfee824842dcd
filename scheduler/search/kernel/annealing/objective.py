"""The cost of a timeline, kept up to date order by order."""

from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.waits import done
from scheduler.search.kernel.timing.pricing import is_change, price_order, smooth_price


@called
def _reprice(problem: Problem, line: Timeline, order: int) -> None:
    record, price = problem.orders[order], line.prices[order]
    price.task, price.end = -1, record.facts_end
    for lot in range(record.lots_from, record.lots_to):
        task = line.lot_before[problem.size + lot]
        end = done(problem, line.board, task)
        if end >= price.end:
            price.task, price.end = task, end
    price_order(problem, line.board, order, price)
    state = line.state[0]
    if state.smoothing_back and price.task >= 0:
        smooth_price(problem, line.board, order, price, state.smoothing_back, state.smoothing_on)


@called
def add_up(problem: Problem, line: Timeline) -> tuple[float, int]:
    """Tardiness and makespan, free of the rounding that adding differences builds up."""
    tardiness, makespan = 0.0, problem.facts_end
    for order in range(len(problem.orders)):
        tardiness += line.prices[order].cost
        makespan = max(makespan, line.prices[order].end)
    return tardiness, makespan


@called
def reprice_all(problem: Problem, line: Timeline) -> None:
    state = line.state[0]
    for order in range(len(problem.orders)):
        _reprice(problem, line, order)
    state.tardiness, state.makespan = add_up(problem, line)
    state.changes = 0
    for operation in range(len(problem.homes)):
        state.changes += is_change(problem, operation, line.board.timing[operation])
    state.total = total(problem, state.tardiness, state.makespan, state.changes)


@called
def reprice_trial(problem: Problem, line: Timeline) -> tuple[float, int, int]:
    """The tardiness, makespan and changes after a trial. `restore_prices` takes that back."""
    state = line.state[0]
    tardiness, makespan, changes, count = state.tardiness, state.makespan, state.changes, 0
    may_be_shorter, state.smoothed = False, 0.0
    for index in range(state.timed):
        task = line.timed[index]
        if problem.change_price and task < problem.operations:
            changes += is_change(problem, task, line.board.timing[task])
            changes -= is_change(problem, task, line.undo[index])
        is_pinned = False
        if problem.has_pins and task < problem.operations:
            is_pinned = problem.joins[task].pin > 0
        if line.lot_after[task] < problem.size and not is_pinned:
            continue
        order = problem.lots[problem.tasks[task].lot].order
        price = line.prices[order]
        if price.trial != state.trial:
            line.repriced[count], line.old_prices[count] = order, price
            old, price.trial = line.old_prices[count], state.trial
            count += 1
            _reprice(problem, line, order)
            tardiness += price.cost - old.cost
            state.smoothed += price.smoothed - old.smoothed
            makespan = max(makespan, price.end)
            may_be_shorter |= price.end < old.end == state.makespan
    state.repriced = count
    if may_be_shorter:
        makespan = add_up(problem, line)[1]
    return tardiness, makespan, changes


@inlined
def restore_prices(line: Timeline) -> None:
    for index in range(line.state[0].repriced):
        line.prices[line.repriced[index]] = line.old_prices[index]


@inlined
def total(problem: Problem, tardiness: float, makespan: int, changes: int) -> float:
    """All that is to be minimised ahead of makespan."""
    return tardiness + problem.change_price * changes + problem.makespan_price * makespan
