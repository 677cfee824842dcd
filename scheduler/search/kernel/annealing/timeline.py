"""A list of all tasks, timed from front to back. It holds every rule, and cannot deadlock."""

import numpy as np

from scheduler.search.kernel.arrays.layout import Array, Problem, record, scalars
from scheduler.search.kernel.board.board import Board, new_board
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.timing.pricing import PRICE

STATE = record(
    tardiness="f8",
    makespan="i8",
    changes="i8",  # of machine or turn, within the steady time
    total="f8",  # as of the last timing from scratch
    # What guides the annealing beside the objective.
    makespan_weight="f8",
    change_weight="f8",
    work_weight="f8",
    fallback_weight="f8",
    gives_way="?",
    chooses_crews="?",  # a task that the trial places takes the crew that suits it best
    smoothing_back="i8",
    smoothing_on="i8",
    is_makespan_binding="?",
    lookahead="i8",
    leeway="i8",  # see `loosen_launches`
    critical="i8",
    # Moves keep to these positions.
    low="i8",
    high="i8",
    # The latest trial: its number, the positions it passed, and how many tasks and orders it timed.
    trial="i8",
    reach="i8",
    saved_from="i8",  # `old_order` holds what these positions held before it
    saved_to="i8",
    passed_from="i8",
    passed_to="i8",
    timed="i8",
    repriced="i8",
    unsettled="i8",
    smoothed="f8",  # what it adds to the smoothed tardiness
    guidance="f8",  # the cost of its added work and of its delays to late orders' steps
)
# What a task means to the cost, as of the last search for critical paths. `cause` forms a tree of
# what waited for what, and `pressure` is what a grain's delay costs along it. Past `latest`, in
# working time, each grain costs at least `price`. `pull` is a reward for ending sooner.
STAKE = record(pressure="f8", latest="i8", price="f8", pull="f8", delay="f8", cause="i4")


@bundle
class Timeline(Bundle):
    stride: int
    state: Array
    board: Board
    order: Array
    old_order: Array
    position: Array
    # A lot's tasks form a ring through its sentinel.
    lot_before: Array
    lot_after: Array
    server_after: Array  # out of date for a machine's or a vehicle's last task
    # The board's machines and units as they stand at every `stride`-th position.
    last_marks: Array
    unit_marks: Array
    trial_last_marks: Array
    trial_unit_marks: Array
    placed: Array  # per task, the latest trial that gave it a new place
    touched: Array  # per task, the latest trial that must time it again
    timed: Array  # the tasks that the trial has timed,
    undo: Array  # and how they were timed before
    # Per machine, then per resource, then for the vehicles: whether the trial has left it changed.
    unsettled: Array
    prices: Array  # per order
    repriced: Array  # the orders that the trial has priced,
    old_prices: Array  # and what they cost before
    stakes: Array
    outer_stakes: Array  # what the tasks from `high` on hand to those before
    pulls: Array  # per order, how hard all its steps are pulled forward if it is late
    critical: Array  # the tasks under pressure


def new_timeline(problem: Problem) -> Timeline:
    """An empty timeline for one thread's own use."""
    tasks, nodes, orders = problem.size, len(problem.timing), len(problem.orders)
    state, board = scalars(STATE), new_board(problem)
    state["makespan_weight"], state["low"], state["high"] = 1.0, problem.pinned, tasks
    state["lookahead"] = 1 + (len(board.last) + len(board.units)) // 2
    stride = max(16, len(board.last) + len(board.units))
    last, units = (np.tile(now, (tasks // stride + 1, 1)) for now in (board.last, board.units))
    return Timeline(
        stride=stride,
        state=state,
        board=board,
        order=board.order,
        old_order=np.zeros(tasks, np.int32),
        position=board.position,
        lot_before=board.lot_before,
        lot_after=np.zeros(nodes, np.int32),
        server_after=np.zeros(nodes, np.int32),
        last_marks=last,
        unit_marks=units,
        trial_last_marks=last.copy(),
        trial_unit_marks=units.copy(),
        placed=np.zeros(nodes, np.int64),
        touched=np.zeros(nodes, np.int64),
        timed=np.zeros(tasks, np.int32),
        undo=np.zeros(tasks, problem.timing.dtype),
        unsettled=np.zeros(len(board.last) + len(problem.resources) + 1, np.bool_),
        prices=np.zeros(orders, PRICE),
        repriced=np.zeros(orders, np.int32),
        old_prices=np.zeros(orders, PRICE),
        stakes=np.zeros(nodes, STAKE),
        outer_stakes=np.zeros(tasks, STAKE),
        pulls=np.zeros(orders),
        critical=np.zeros(tasks, np.int32),
    )


@inlined
def touch(line: Timeline, task: int) -> None:
    """Have the coming trial time a task, whether or not what it waits for changes."""
    line.touched[task] = line.state[0].trial + 1
    line.state[0].reach = max(line.state[0].reach, line.position[task] + 1)


@inlined
def join(line: Timeline, before: int, after: int) -> None:
    line.lot_after[before], line.lot_before[after] = after, before


@inlined
def step_before(problem: Problem, line: Timeline, operation: int) -> int:
    """The lot's previous operation, or its sentinel."""
    before = line.lot_before[operation]
    return int(line.lot_before[before] if problem.has_vehicles else before)


@inlined
def first_step(problem: Problem, line: Timeline, lot: int) -> int:
    """The first operation that a lot has left."""
    return step_after(problem, line, problem.size + lot)


@inlined
def step_after(problem: Problem, line: Timeline, operation: int) -> int:
    after = line.lot_after[operation]
    return int(line.lot_after[after] if problem.has_vehicles and after < problem.size else after)
