"""The cost of a timeline, kept up to date order by order."""

from scheduler.search.kernel.annealing.timeline import Timeline, first_step, step_before
from scheduler.search.kernel.arrays.layout import NEVER, Problem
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
    if problem.has_launches:
        price.cost += problem.holding_price * _holding(problem, line, order, price.end)
        price.smoothed = price.cost
    state = line.state[0]
    if state.smoothing_back and price.task >= 0:
        smooth_price(problem, line.board, order, price, state.smoothing_back, state.smoothing_on)


@inlined
def _holding(problem: Problem, line: Timeline, order: int, end: int) -> float:
    """The cost of all the lots that ship with an order."""
    shipment, due = problem.shipments[order], problem.orders[order].due
    ships = max(end, due) if due < NEVER else end
    cost = shipment.done_rate * (ships - shipment.done_since)
    for index in range(shipment.held_from, shipment.held_to):
        lot = problem.held[index]
        since = min(
            problem.holdings[lot].since, line.board.timing[first_step(problem, line, lot)].start
        )
        until = max(ships, done(problem, line.board, line.lot_before[problem.size + lot]))
        cost += problem.holdings[lot].rate * (until - since)
    return float(cost)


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
    tardiness, makespan, changes = state.tardiness, state.makespan, state.changes
    may_be_shorter, state.smoothed, state.repriced = False, 0.0, 0
    for index in range(state.timed):
        task = line.timed[index]
        if task >= problem.operations:
            continue
        if problem.change_price:
            changes += is_change(problem, task, line.board.timing[task])
            changes -= is_change(problem, task, line.undo[index])
        lot, is_last = problem.tasks[task].lot, line.lot_after[task] >= problem.size
        counts = is_last
        if problem.has_pins:
            counts |= problem.joins[task].pin > 0
        if problem.fallback_price:
            more = int(problem.fallbacks[line.board.timing[task].choice])
            more -= int(problem.fallbacks[line.undo[index].choice])
            state.guidance += state.fallback_weight * more
            counts |= more != 0
        if counts:
            _reprice_once(problem, line, problem.lots[lot].order)
        if problem.has_launches and (is_last or step_before(problem, line, task) >= problem.size):
            _reprice_once(problem, line, problem.holdings[lot].ships)
    for index in range(state.repriced):
        price, old = line.prices[line.repriced[index]], line.old_prices[index]
        tardiness += price.cost - old.cost
        state.smoothed += price.smoothed - old.smoothed
        makespan = max(makespan, price.end)
        may_be_shorter |= price.end < old.end == state.makespan
    if may_be_shorter:
        makespan = add_up(problem, line)[1]
    return tardiness, makespan, changes


@inlined
def _reprice_once(problem: Problem, line: Timeline, order: int) -> None:
    state, price = line.state[0], line.prices[order]
    if price.trial != state.trial:
        line.repriced[state.repriced], line.old_prices[state.repriced] = order, price
        price.trial, state.repriced = state.trial, state.repriced + 1
        _reprice(problem, line, order)


@inlined
def restore_prices(line: Timeline) -> None:
    for index in range(line.state[0].repriced):
        line.prices[line.repriced[index]] = line.old_prices[index]


@inlined
def total(problem: Problem, tardiness: float, makespan: int, changes: int) -> float:
    """All that is to be minimised ahead of makespan."""
    return tardiness + problem.change_price * changes + problem.makespan_price * makespan
