"""Looking over a timeline between moves: sorting it, and finding what is at stake in each task."""

from scheduler.model.shop_data import MARGIN_COST
from scheduler.search.kernel.annealing.retiming import renew_marks
from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.layout import NEVER, ONE_AT_A_TIME, Problem
from scheduler.search.kernel.board.calendars import work_until
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.assemblies import last_of_part
from scheduler.search.kernel.rules.pins import missed_by
from scheduler.search.kernel.rules.transfers import batch_count
from scheduler.search.kernel.rules.waits import wait_after

# Enough pressure to put a task among those that moves are drawn from.
_SLIGHT = 1e-9
# A task with more working spells of slack than this counts as having no latest end.
_SPELLS_AHEAD = 4
# Stakes go stale as moves are taken, so only this share of a foreseen loss counts.
_TRUST = 0.5


@called
def find_critical_paths(problem: Problem, line: Timeline, is_new: bool) -> None:
    """Within the positions that moves keep to. What lies beyond is read only if it `is_new`."""
    state = line.state[0]
    if is_new:
        for task in range(problem.size):
            stake = line.stakes[task]
            stake.pressure, stake.pull, stake.latest, stake.price = 0.0, 0.0, NEVER, 0.0
        _pass_back(problem, line, state.high, problem.size)
        for position in range(state.low, state.high):
            line.outer_stakes[line.order[position]] = line.stakes[line.order[position]]
    if _sort(problem, line):
        renew_marks(problem, line)
    for position in range(state.low, state.high):
        line.stakes[line.order[position]] = line.outer_stakes[line.order[position]]
    _pass_back(problem, line, state.low, state.high)


@inlined
def _sort(problem: Problem, line: Timeline) -> bool:
    """By start, which delays nothing. True if that has changed the list."""
    state, timing, order, is_changed = line.state[0], line.board.timing, line.order, False
    for position in range(state.low, state.high):
        task, index = order[position], position
        while index > state.low and timing[order[index - 1]].start > timing[task].start:
            if problem.has_diaries and timing[order[index - 1]].start < timing[task].end:
                # The other has had the first pick of the people, and must keep it.
                break
            order[index] = order[index - 1]
            line.position[order[index]] = index
            index -= 1
        order[index], line.position[task] = task, index
        is_changed |= index != position
    return is_changed


@called
def _pass_back(problem: Problem, line: Timeline, first: int, stop: int) -> None:
    """Hand each task's stake on to those that it waits for, and list the critical ones."""
    state, critical, longest = line.state[0], 0, line.state[0].makespan_weight
    for position in range(stop - 1, first - 1, -1):
        task = line.order[position]
        stake, lot = line.stakes[task], problem.lots[problem.tasks[task].lot]
        order, price = problem.orders[lot.order], line.prices[lot.order]
        if line.lot_after[task] >= problem.size:
            _stake_end(problem, line, task, lot.order)
            if price.task == task and price.end == state.makespan:
                stake.pressure, longest = stake.pressure + longest, 0.0
        # The order's own end gives no lead while it waits out a weekend, or for another lot.
        pulled = lot.order if price.slope else lot.lead
        if problem.has_pins and task < problem.operations and problem.joins[task].pin:
            is_missed = missed_by(problem, line.board, problem.joins[task].pin - 1) > 0
            stake.pressure += problem.pin_price * is_missed
        pull = min(1.0, line.prices[pulled].slope) * line.pulls[pulled]
        stake.pull = pull * order.weight / (lot.operations * (order.lots_to - order.lots_from))
        stake.pressure += _SLIGHT * (pull > 1)
        stake.cause = line.board.timing[task].cause
        line.stakes[stake.cause].pressure += stake.pressure
        _pass_back_latest(problem, line, task)
        line.critical[critical] = task
        critical += stake.pressure > 0.0
    state.critical = critical


@inlined
def _stake_end(problem: Problem, line: Timeline, task: int, number: int) -> None:
    state, order, price = line.state[0], problem.orders[number], line.prices[number]
    latest, slope = (
        (price.end, min(1.0, price.slope)) if price.slope else (order.due - order.margin, 1.0)
    )
    slope *= MARGIN_COST if order.margin and not price.slope else 1.0
    cost = slope * order.weight
    if state.is_makespan_binding and state.makespan < latest:
        latest, cost = state.makespan, state.makespan_weight
    line.stakes[task].pressure += price.slope * order.weight * (price.task == task)
    _limit(line, task, latest - wait_after(problem, line.board, task), cost * _TRUST)


@inlined
def _limit(line: Timeline, task: int, latest: int, price: float) -> None:
    stake = line.stakes[task]
    stake.price = price if latest < stake.latest else stake.price
    stake.latest = min(latest, stake.latest)


@inlined
def _limit_crew(problem: Problem, line: Timeline, task: int, latest: int, price: float) -> None:
    """Setters are free long before their task ends."""
    if task < problem.operations:
        times = line.board.timing[task]
        spare = (times.end - times.set_up) * problem.details[times.choice].has_setters
        _limit(line, task, latest + spare, price)


@inlined
def _pass_back_latest(problem: Problem, line: Timeline, task: int) -> None:
    """From a task's latest end to those of the tasks before it. Its own turns into working time."""
    stake, times, spells = line.stakes[task], line.board.timing[task], problem.spells
    before, end, spell = line.lot_before[task], stake.latest, times.spell
    price = max(stake.price, stake.pressure * _TRUST)
    # Its pressure already stands for the delay of a critical task.
    stake.price *= stake.pressure == 0.0
    if problem.has_vehicles and task >= problem.operations:
        _limit(
            line,
            before,
            end - times.end + times.start - wait_after(problem, line.board, before),
            price,
        )
        _limit(line, times.server_before, end - times.work, price)
        stake.latest -= spells[spell].closed_before
        return
    while spells[spell].closes < end and spells[spell + 1].opens < end:
        spell += 1
        if spell > times.spell + _SPELLS_AHEAD:
            stake.price = 0.0
            return
    end = min(end, spells[spell].closes)
    stake.latest = end - spells[spell].closed_before
    first = problem.machines[times.place].spells_from
    start = work_until(spells, first, spell, end, problem.options[times.choice].duration)
    way = problem.transport[line.board.timing[before].place][times.place]
    way += wait_after(problem, line.board, before)
    if problem.has_parts:
        for index in range(problem.joins[task].parts_from, problem.joins[task].parts_to):
            last = last_of_part(problem, line.board, index)
            _limit(line, last, start - wait_after(problem, line.board, last), price)
    if problem.has_rules:
        is_fed = problem.has_batches and batch_count(problem, line.board, before) > 1
        _limit(line, before, (end if is_fed else start) - way, price)
        if problem.machines[times.place].pool == ONE_AT_A_TIME:
            _limit(
                line, times.server_before, work_until(spells, first, spell, end, times.work), price
            )
        _limit_crew(problem, line, times.crew_before, start, price)
        if times.cause != before and not problem.details[times.choice].joins:
            _limit_crew(problem, line, times.cause, start, price)
        return
    _limit(line, before, start - way, price)
    _limit(line, times.server_before, work_until(spells, first, spell, end, times.work), price)
    if problem.has_resources and times.cause != before:
        _limit(line, times.cause, start, price)
