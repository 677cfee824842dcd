"""What settling a list keeps track of, beside a timeline."""

from dataclasses import replace

import numpy as np

from scheduler.search.kernel.arrays.layout import NEVER, Array, Problem, record, scalars
from scheduler.search.kernel.compiling.bundles import Bundle, bundle

# A place in a buffer. While the `holder` has yet to start, it is free NEVER.
PLACE = record(free="i8", holder="i8")
# Per task or sentinel. On the board, a task ends when its lot frees the machine; `end` is when its
# work does. The other fields tell how an operation's lot came to it: `place` counts from 1, and
# `leaves` is -1 if it needed no room.
STAY = record(end="i8", leaves="i8", place="i8", wish="i8", listed_at="i8", makes_way_for="i8")
# Per operation with a longest wait. One that `is_tied` has its next step listed right behind it.
DELAY = record(earliest="i8", excess="i8", tries="i8", strikes="i8", is_tied="?", is_lost="?")
STATE = record(listed="i8", is_sound="?", total="f8", makespan="i8")
# The board is saved at every so-manieth wish, to go back to when a step is put off.
STRIDE = 4


@bundle
class Cell(Bundle):
    state: Array
    wishes: Array  # the list as it was given
    stays: Array
    delays: Array
    occupants: Array  # per machine, the task or lot's sentinel that is still on it, or -1
    places: Array
    stack: Array  # operations that wait for their machines to be cleared
    has_limits: bool
    listed_marks: Array
    last_marks: Array
    unit_marks: Array
    occupant_marks: Array
    place_marks: Array


def own_copy(problem: Problem) -> Problem:
    """Settling moves earliest starts, so each thread needs its own."""
    return replace(problem, tasks=problem.tasks.copy())


def new_cell(problem: Problem) -> Cell:
    """Room for one thread to settle lists in."""
    machines, places = len(problem.machines), int(problem.stations["buffer_to"].max())
    has_limits = bool((problem.passages["aim"] < NEVER).any())
    marks = problem.size // STRIDE + 1 if has_limits else 1
    delays = np.zeros(problem.operations, DELAY)
    delays["earliest"] = problem.tasks["earliest"][: problem.operations]
    return Cell(
        state=scalars(STATE),
        wishes=np.zeros(problem.size, np.int32),
        stays=np.zeros(len(problem.timing), STAY),
        delays=delays,
        occupants=np.zeros(machines, np.int64),
        places=np.zeros(places, PLACE),
        stack=np.zeros(2 * machines + 2, np.int64),
        has_limits=has_limits,
        listed_marks=np.zeros(marks, np.int64),
        last_marks=np.zeros((marks, machines), np.int32),
        unit_marks=np.zeros((marks, len(problem.units)), problem.units.dtype),
        occupant_marks=np.zeros((marks, machines), np.int64),
        place_marks=np.zeros((marks, places), PLACE),
    )
