"""The moves that put an operation into an oven's load, take it out, or move a load as a whole."""

from scheduler.search.kernel.annealing.edits import Edit, choose, send
from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, few
from scheduler.search.kernel.rules.assemblies import last_of_part
from scheduler.search.kernel.rules.ovens import are_alike, fits, has_joined, is_baked

# A load to join is looked for among so many tasks per machine and unit.
_REACH = 24


@inlined
def _extent(problem: Problem, line: Timeline, task: int) -> tuple[int, int]:
    """The positions of the load that a task is in."""
    first = int(line.position[task])
    while has_joined(problem, line.board, line.order[first]):
        first -= 1
    return first, int(first + 1 + line.board.timing[line.order[first]].mates)


@called
def send_load(problem: Problem, line: Timeline, edit: Edit, task: int, gap: int) -> None:
    first, stop = _extent(problem, line, task)
    for position in range(first, stop):
        send(problem, line, edit, line.order[position], gap)


@called
def reload(problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int) -> None:
    """Move a step of this lot that is done in an oven to another load, or to one of its own."""
    sentinel = problem.size + problem.tasks[task].lot
    for _ in range(problem.lots[problem.tasks[task].lot].operations * (1 + problem.vehicles)):
        if not is_baked(problem, line.board, task):
            task = line.lot_after[task if line.lot_after[task] != sentinel else sentinel]
    if not is_baked(problem, line.board, task):
        return
    first, stop = _extent(problem, line, task)
    own, is_later = line.board.choice[task], below(random, 2)
    if stop > first + 1 and below(random, 5) == 0:
        send(problem, line, edit, task, stop if is_later else first)
        choose(problem, line, edit, task, min(own, problem.details[own].twin))
        return
    is_whole = stop > first + 1 and below(random, 4) == 0
    position, skipped = stop - 1 if is_later else first, few(random, 0.4) - 1
    for _ in range(_REACH * line.stride):
        position += 1 if is_later else -1
        if not line.state[0].low <= position < line.state[0].high:
            return
        leader = line.order[position]
        if is_baked(problem, line.board, leader) and not has_joined(problem, line.board, leader):
            option = _option_beside(problem, task, line.board.choice[leader])
            skipped -= option >= 0
            if skipped < 0 and is_whole:
                _merge(problem, line, edit, first, stop, leader)
                return
            if skipped < 0:
                _join(problem, line, edit, random, task, option, leader)
                return


@called
def _merge(
    problem: Problem, line: Timeline, edit: Edit, first: int, stop: int, leader: int
) -> None:
    """Put as much of one load as fits into another."""
    there, end = _extent(problem, line, leader)
    filled = _filled(problem, line, there, end)
    for position in range(stop - 1, first - 1, -1):
        task = line.order[position]
        option = _option_beside(problem, task, line.board.choice[leader])
        if option >= 0 and fits(problem, option, filled):
            _enter(problem, line, edit, task, option, there, end)
            filled += problem.details[option].pieces


@called
def reassign_load(
    problem: Problem, line: Timeline, edit: Edit, task: int, machine: int, gap: int
) -> None:
    """Give another oven all that it can take of a task's load."""
    first, stop = _extent(problem, line, task)
    joins = False
    for position in range(first, stop):
        mate = line.order[position]
        for option in range(problem.tasks[mate].options_from, problem.tasks[mate].options_to):
            if (
                problem.options[option].machine == machine
                and problem.details[option].joins == joins
            ):
                send(problem, line, edit, mate, gap)
                choose(problem, line, edit, mate, option)
                joins = True
                break


@called
def join_next_load(problem: Problem, line: Timeline, edit: Edit, task: int, gap: int) -> int:
    """Put a task into the first load just behind a gap that has room. Returns its leader, or -1."""
    for position in range(gap, min(line.state[0].high, gap + line.stride)):
        leader = line.order[position]
        if is_baked(problem, line.board, leader) and not has_joined(problem, line.board, leader):
            option = _option_beside(problem, task, line.board.choice[leader])
            stop = position + 1 + line.board.timing[leader].mates
            is_other = option >= 0 and not position <= line.position[task] < stop
            if is_other and fits(problem, option, _filled(problem, line, position, stop)):
                send(problem, line, edit, task, stop)
                choose(problem, line, edit, task, option)
                return int(leader)
    return -1


@inlined
def _filled(problem: Problem, line: Timeline, first: int, stop: int) -> float:
    filled = 0.0
    for position in range(first, stop):
        filled += problem.details[line.board.choice[line.order[position]]].pieces
    return filled


@inlined
def _option_beside(problem: Problem, task: int, leader: int) -> int:
    for option in range(problem.tasks[task].options_from, problem.tasks[task].options_to):
        if problem.details[option].joins and are_alike(problem, option, leader):
            return int(option)
    return -1


@inlined
def _join(
    problem: Problem,
    line: Timeline,
    edit: Edit,
    random: RandomState,
    task: int,
    option: int,
    leader: int,
) -> None:
    """If the load is full, one of it takes the newcomer's old place."""
    first, stop = _extent(problem, line, leader)
    if not fits(problem, option, _filled(problem, line, first, stop)):
        if stop == first + 1:
            return
        other = line.order[first + 1 + below(random, stop - first - 1)]
        back = _option_beside(problem, other, line.board.choice[task])
        old_first, old_stop = _extent(problem, line, task)
        _enter(problem, line, edit, other, back, old_first, old_stop)
    _enter(problem, line, edit, task, option, first, stop)


@called
def _enter(
    problem: Problem, line: Timeline, edit: Edit, task: int, option: int, first: int, stop: int
) -> None:
    """All that the task waits for must be ahead of the whole load."""
    before = line.lot_before[task]
    if before < problem.size and line.position[before] >= first:
        send(problem, line, edit, before, first)
    for index in range(problem.joins[task].parts_from, problem.joins[task].parts_to):
        if line.position[last_of_part(problem, line.board, index)] >= first:
            send(problem, line, edit, last_of_part(problem, line.board, index), first)
    send(problem, line, edit, task, stop)
    if option >= 0:
        choose(problem, line, edit, task, option)
