"""The planning board: how all tasks so far are timed, and who is busy until when."""

import numpy as np

from scheduler.search.kernel.arrays.layout import Array, Problem, record, scalars
from scheduler.search.kernel.compiling.bundles import Bundle, bundle

_SLICE = record(first="i8", stop="i8")
# While a crew is picked: how much of a resource it has so far, and how gladly it would take it.
_PICK = record(amount="i4", liking="i4")


@bundle
class Board(Bundle):
    choice: Array
    timing: Array
    last: Array  # per machine, its latest task or its sentinel
    units: Array
    order: Array  # the list so far, and -1 beyond it
    position: Array
    # Per task, its lot's previous task or sentinel. Per lot's sentinel, the lot's last task.
    lot_before: Array
    diary: Array
    # The entries that a trial has written over, and in `saved` the slice that they came from.
    old_diary: Array
    saved: Array
    picks: Array  # per resource
    steps_left: Array  # per lot, its operations that are not in the list yet
    shelves: Array  # with magazines, two rows per task or sentinel,
    side: Array  # and which of them holds


def new_board(problem: Problem) -> Board:
    """A board on which nothing is timed yet."""
    sentinels = problem.size + len(problem.lots) + np.arange(len(problem.machines), dtype=np.int32)
    choice = np.zeros(problem.choices, np.int32)
    order = np.full(problem.size, -1, np.int32)
    position, lot_before = (np.zeros(len(problem.timing), np.int32) for _ in range(2))
    timing, units = problem.timing.copy(), problem.units.copy()
    diary = np.zeros(len(problem.diary) + problem.most_entries, problem.diary.dtype)
    diary[: len(problem.diary)] = problem.diary
    diaries = diary, np.zeros_like(diary), scalars(_SLICE), np.zeros(len(problem.resources), _PICK)
    left = np.zeros(len(problem.lots), np.int64)
    nodes = len(timing) * problem.has_magazines
    shelves = np.zeros((2 * nodes, problem.first_shelves.shape[1]), np.int16)
    if problem.has_magazines:
        shelves[2 * sentinels] = problem.first_shelves
    lists = order, position, lot_before
    return Board(
        choice, timing, sentinels, units, *lists, *diaries, left, shelves, np.zeros(nodes, np.int8)
    )
