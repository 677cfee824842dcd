"""Looking over a timeline between moves: sorting it, and finding what is critical."""

from scheduler.search.kernel.annealing.timeline import Timeline, last_task, price_of, time_again
from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.compiling.jit import called, inlined

# Enough pressure to put a task among those that moves are drawn from.
_SLIGHT = 1e-9


@called
def find_critical_paths(problem: Problem, line: Timeline) -> None:
    """Sort the list by start, which delays nothing, and find the critical paths anew."""
    shape, state, timing, order = problem.shape[0], line.state[0], line.timing, line.order
    for position in range(shape.pinned, shape.tasks):
        task, index = order[position], position
        while index > shape.pinned and timing[order[index - 1]].start > timing[task].start:
            order[index] = order[index - 1]
            index -= 1
        order[index] = task
    for position in range(shape.tasks):
        line.position[order[position]] = position
        line.pressure[position] = line.pull[position] = 0.0
    if len(line.servers) > shape.machines:
        time_again(problem, line)
    else:
        _mark_machines(problem, line)
    longest = state.makespan_weight
    for number in range(len(problem.orders)):
        task, end = last_task(problem, line, number)
        late = 1.0 * (task >= 0 and end > problem.orders[number].due)
        if shape.is_priced and task >= 0:
            late = price_of(problem, line, number, task).slope
        if late:
            line.pressure[task] += late * problem.orders[number].weight
            _pull_forward(problem, line, number, late)
        if task >= 0 and end == state.makespan:
            line.pressure[task] += longest
            longest = 0.0
    state.critical = 0
    for position in range(shape.tasks - 1, shape.pinned - 1, -1):
        task = order[position]
        line.cause[task] = timing[task].cause
        line.pressure[line.cause[task]] += line.pressure[task]
        line.critical[state.critical] = task
        state.critical += line.pressure[task] > 0.0


@inlined
def _pull_forward(problem: Problem, line: Timeline, number: int, late: float) -> None:
    """Reward every step of a late order for ending sooner.

    The order's own end gives no lead while it waits out a weekend, or for another of its lots.
    """
    order, tasks = problem.orders[number], problem.shape[0].tasks
    for lot in range(order.lots_from, order.lots_to):
        steps = problem.lots[lot].operations * (order.lots_to - order.lots_from)
        task = line.lot_after[tasks + lot]
        while task < tasks:
            line.pull[task] = late * line.urge[number] * order.weight / steps
            line.pressure[task] += _SLIGHT * (line.urge[number] > 1)
            task = line.lot_after[task]


@inlined
def _mark_machines(problem: Problem, line: Timeline) -> None:
    """Renew the marks without timing anything, which will do where machines are all there is."""
    stride = line.state[0].stride
    for mark in range(1, len(line.marks)):
        for server in range(len(line.servers)):
            line.marks[mark][server] = line.marks[mark - 1][server]
        for position in range((mark - 1) * stride, mark * stride):
            line.marks[mark][line.timing[line.order[position]].place] = line.order[position]
