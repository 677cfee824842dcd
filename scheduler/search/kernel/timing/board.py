"""The planning board: how all tasks so far are timed, and who is busy until when."""

import numpy as np

from scheduler.search.kernel.arrays.layout import Array, Problem
from scheduler.search.kernel.compiling.bundles import Bundle, bundle


@bundle
class Board(Bundle):
    choice: Array
    timing: Array
    last: Array  # per machine, its latest task or its sentinel
    units: Array


def new_board(problem: Problem) -> Board:
    sentinels = problem.size + len(problem.lots) + np.arange(len(problem.machines), dtype=np.int32)
    choice = np.zeros(problem.size, np.int32)
    return Board(choice, problem.timing.copy(), sentinels, problem.units.copy())
