"""The work that is left, as arrays.

A *task* is an operation or, in a shop with vehicles, the trip that brings a lot to one: trip
`operations + k` serves operation `k`. A *server* is a machine, a vehicle or a unit of a resource,
numbered in that order. After the tasks come *sentinels*, one per lot and then one per server. A
sentinel is timed like a task that has just ended, so the first task of anything needs no branch.

Times count *grains* from an origin. A grain is the largest tick count that divides every time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduler.search.kernel.compiling.bundles import Bundle, bundle

Array = NDArray[Any]

# Where a calendar's table ends, the machine opens again at FAR, which no search will choose.
FAR = 2**54
NEVER = 2**60
# The state of a pallet whose lot has not reached its last step.
HELD = -1
NO_FAMILY = -1


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def scalars(kind: np.dtype[Any]) -> Array:
    """A worker's own counters, as record 0. A spare keeps other threads off its cache lines."""
    return np.zeros(2, kind)


SHAPE = record(
    operations="i8",
    tasks="i8",
    lots="i8",
    machines="i8",
    vehicles="i8",
    units="i8",
    nowhere="i8",  # the place of a lot that needs no transport to its first step
    pinned="i8",  # this many tasks at the front of every list never move
    facts_end="i8",
    change_price="f8",  # of each change of machine or turn within the steady time
    makespan_price="f8",  # 1 where prices are weighed against makespan, else 0
    tardiness="?",
    same_machine="?",
    free_order="?",
    pallets="?",
    changeovers="?",
    has_margins="?",
    is_priced="?",  # the cost holds more than the objective: see `pricing.py`
)
# Fields that end in `_from` and `_to` bound a slice of the array they are named for.
TASK = record(
    earliest="i8",
    buffer="i8",  # a margin: its lot goes on this long after its end,
    guard="i8",  # and only after the next closing if that is less than this away
    lot="u4",
    options_from="i4",
    options_to="i4",
    waits_from="i4",
    waits_to="i4",
)
OPTION = record(
    duration="i8",
    setup_again="i8",  # added unless it is the first on its machine, which is still set up for it
    operation="u4",
    machine="u4",
    family="i4",
    kind="u4",  # the family's row and column in its machine's changeover matrix
    needs_from="i4",
    needs_to="i4",
)
LOT = record(order="u4", operations="i4", needs_from="i4", needs_to="i4", holding="?")
ORDER = record(
    due="i8",
    facts_end="i8",
    weight="f8",
    lots_from="i4",
    lots_to="i4",
    promise="i8",  # to end after this costs `promise_price`
    promise_price="f8",
)
# Where the old plan had an operation. `before` is the task or sentinel ahead of it there.
HOME = record(start="i8", option="u4", machine="i4", before="u4", is_steady="?")
MACHINE = record(
    steady_until="i8", changeovers_from="u4", kinds="u4", spells_from="i4", spells_to="i4"
)
# An order's cost as last worked out, and the end that it was worked out for.
PRICE = record(end="i8", spell="i8", cost="f8", slope="f8")
NEED = record(servers_from="i4", servers_to="i4")
SPELL = record(opens="i8", closes="i8", closed_before="i8")
HEAD_START = record(since="i8", target="i8")
TIMING = record(
    start="i8",
    end="i8",
    work="i8",  # with its changeover
    place="u4",  # where the lot, or the vehicle, is afterwards
    spell="u4",  # the working spell in which the task ends
    family="i4",
    kind="u4",
    cause="u4",  # the task or sentinel that it waited for last
    server_before="u4",
)


@bundle
class Problem(Bundle):
    """Read-only, and shared by all workers."""

    shape: Array
    tasks: Array
    options: Array
    lots: Array
    orders: Array
    machines: Array
    needs: Array
    waits: Array  # the operations that an operation must follow
    spells: Array
    changeovers: Array
    transport: Array
    head_starts: Array  # per sentinel
    left_machine: Array  # per lot, the machine of its last finished step
    timing: Array  # sentinels as they stand before the first task
    servers: Array  # per server, its sentinel or HELD
    slips: Array  # per order, equally likely shifts of its end in working time; no columns if none
    homes: Array  # per operation, or empty in a first plan; `machine` is -1 for a new one


class Cost(NamedTuple):
    """Compares as the objective does. Tardiness is 0 where the objective is makespan.

    In a priced problem, `tardiness` is all that is to be minimised ahead of makespan.
    """

    tardiness: float
    makespan: int


class Pace(NamedTuple):
    """The moves in a search's whole budget, those left to one worker, and the share spent."""

    budget: float
    left: float
    spent: float


class Start(NamedTuple):
    """Where a walk begins. `work_penalty` is how much it values saving machine time along the way."""

    order: Array
    choice: Array
    work_penalty: float = 1.0
    is_child: bool = False


class Candidate(NamedTuple):
    """A solution in the form that every part of the search shares.

    `order` lists all tasks, each after all that it waits for; it gives every sequence at once.
    `choice` is the option of an operation, or the vehicle of a trip.
    """

    order: Array
    choice: Array
    cost: Cost
