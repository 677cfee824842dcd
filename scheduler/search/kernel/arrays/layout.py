"""The arrays that state a problem, and the form of a solution.

A *task* is an operation or, in a shop with vehicles, the trip that brings a lot to one: trip
`operations + k` serves operation `k`. After the tasks come *sentinels*: one per lot, one per
machine, and one for all that waits for nothing. A sentinel is timed like a task that has just
ended, so the first task of anything needs no branch. A *unit* is a vehicle, or one of a resource.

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
NO_FAMILY = -1
ONE_AT_A_TIME, UNLIMITED = -1, -2


def record(**fields: str) -> np.dtype[Any]:
    """The type of a table's rows, from NumPy's codes for its fields."""
    return np.dtype(list(fields.items()), align=True)


def scalars(kind: np.dtype[Any]) -> Array:
    """A worker's own counters, as record 0. A spare keeps other threads off its cache lines."""
    return np.zeros(2, kind)


# Fields that end in `_from` and `_to` bound a slice of the array they are named for.
TASK = record(
    earliest="i8",
    buffer="i8",  # a margin: its lot goes on this long after its end,
    guard="i8",  # and only after the next closing if that is less than this away
    lot="i4",
    options_from="i4",
    options_to="i4",
    waits_from="i4",
    waits_to="i4",
)
OPTION = record(
    duration="i8",
    setup_again="i8",  # added unless it is the first on its machine, which is still set up for it
    operation="i4",
    machine="i4",
    family="i4",
    kind="i4",  # the family's row and column in its machine's changeover matrix
    needs_from="i4",
    needs_to="i4",
)
# `lead` is the order whose urgency it shares: its own, or one that it goes into.
LOT = record(order="i4", lead="i4", operations="i4", needs_from="i4", needs_to="i4", holding="?")
ORDER = record(
    due="i8",
    facts_end="i8",
    weight="f8",
    lots_from="i4",
    lots_to="i4",
    promise="i8",  # to end after this costs `promise_price`
    promise_price="f8",
    pins_from="i4",
    pins_to="i4",
    margin="i8",
)
# Where the old plan had an operation. `before` is the task or sentinel ahead of it there.
HOME = record(start="i8", option="i4", machine="i4", before="i4", is_steady="?")
# `pool` is the resource that stands for its capacity, or ONE_AT_A_TIME, or UNLIMITED.
MACHINE = record(
    steady_until="i8",
    changeovers_from="i4",
    kinds="i4",
    spells_from="i4",
    spells_to="i4",
    pool="i4",
)
# Per machine, where any has a magazine or a buffer. With 0 `places` its tools are no concern.
STATION = record(tool_change="i8", places="i4", buffer_from="i4", buffer_to="i4")
TOOLS = record(tools_from="i4", tools_to="i4")  # per option
# Per option, with buffers or longest waits. The search aims to wait no longer than `aim`.
# The lot `stays` on its machine afterwards, and `needs_room` to wait before.
PASSAGE = record(max_wait="i8", aim="i8", stays="?", needs_room="?")
# Per lot: the machine that it is still on, or -1, and when its next step should start.
WHEREABOUTS = record(deadline="i8", machine="i4", in_buffer="?")
# With open crews, a resource has `room` for so many thousandths of a unit, and its own spells.
RESOURCE = record(units_from="i4", units_to="i4", spells_from="i4", spells_to="i4", room="i8")
WHOLE, RUNS, SETS_UP = 1000, 1, 2
# One place in an open crew. `role` is RUNS or SETS_UP, and `slot` its number among the row's needs.
POST = record(able_from="i4", able_to="i4", amount="i4", role="i4", slot="i4")
# A page of the diaries: see `crews/diaries.py`.
ENTRY = record(
    start="i8",
    end="i8",
    latest="i8",  # of its own end and those before it in its resource's diary
    resource="i4",
    amount="i4",
    beside="i4",  # its amount with what its own crew holds of the resource meanwhile
    post="i4",
    task="i4",
    before="i4",
)
# Who had an operation in the old plan, from when.
HOME_POST = record(start="i8", resource="i8")
# `task` had it last. A pallet that is on an unfinished lot is free NEVER.
UNIT = record(free="i8", task="i4", place="i4")
# A calendar's n spells are also its n equal slots of time, `per_grain` of them to a grain. `ahead`
# counts the spells that have closed when a slot begins.
SPELL = record(opens="i8", closes="i8", closed_before="i8", per_grain="f4", ahead="i4")
HEAD_START = record(since="i8", target="i8")
TIMING = record(
    start="i8",
    end="i8",
    work="i8",  # with its changeover, or its empty drive
    place="i4",  # where the lot is afterwards
    spell="i4",  # the working spell in which the task ends
    family="i4",
    kind="i4",
    cause="i4",  # the task or sentinel that it waited for last
    server_before="i4",  # the task or sentinel before it on its machine or vehicle
    choice="i4",  # as it was timed
    is_driven="?",
)
# The records below are filled only in a problem with parts, or with rules for `timing/detailed.py`.
DETAILED_TIMING = record(
    **{name: TIMING[name].str for name in TIMING.names or ()},
    is_early="?",  # its setters came for the changeover,
    mates="i4",
    crew_before="i4",  # the task that its crew comes from, where that is one
    taken="i8",  # at this instant
    set_up="i8",
    ready="i8",  # when it could have started but for its crew
    entries_from="i4",  # in the diaries
    entries_to="i4",
)
# Per option. An oven's options come in pairs: one begins a load, and its `twin` joins one.
DETAIL = record(
    setup="i8",
    wait="i8",
    cycle="i8",
    per_cycle="i8",
    transfer="i8",
    good_batch="f8",  # the pieces of a transfer batch that go on
    pieces="f8",
    room="f8",
    batches="i4",
    twin="i4",
    crews_from="i4",  # the options on the same machine
    crews_to="i4",
    run_from="i4",  # the spells in which it runs, sets up, and changes over
    run_to="i4",
    setup_from="i4",
    setup_to="i4",
    change_from="i4",
    change_to="i4",
    posts_from="i4",  # of an open crew,
    posts_to="i4",
    reliefs_from="i4",  # and as many for those who carry on
    hands_over="?",
    joins="?",
    is_unbroken="?",
    has_setters="?",
    takes_batches="?",
)
DEMAND = record(units="i4", sets_up="?", runs="?")  # beside each of `needs`
# Per operation. Pins count from 1.
JOIN = record(parts_from="i4", parts_to="i4", pin="i4", homes_from="i4", homes_to="i4")
# Per lot: the operations that wait for it, and its batches that are under way.
FEED = record(batch="f8", fed_from="i4", fed_to="i4", leave_from="i4", leave_to="i4")
# Work that is to be next has a `turn`, from 1, and may follow only work with an earlier one.
PIN = record(start="i8", task="i4", turn="i4")

# A scarce item is a `resource` with one unit, whose `free` is the amount by which the list so far
# has overdrawn the shelf. An arrival's `total` counts all up to it.
ITEM = record(
    resource="i4",
    arrivals_from="i4",
    arrivals_to="i4",
    makers_from="i4",
    makers_to="i4",
    takers_from="i4",
    takers_to="i4",
)
ARRIVAL = record(date="i8", total="i8")
TAKE = record(amount="i8", item="i4")
TAKES = record(takes_from="i4", takes_to="i4")  # per operation
GIFT = record(amount="i8", item="i4")  # per lot; the item is -1 if it makes none that is scarce
# Per lot: the cost of holding it for a grain, its first start unless that is still to come, and
# the order that it `ships` with. Only one that `is_new` has a launch.
HOLDING = record(rate="f8", since="i8", ships="i4", is_new="?")
# Per order: the lots that ship with it, and the rate and mean first start of those that are done.
SHIPMENT = record(done_rate="f8", done_since="i8", held_from="i4", held_to="i4")

_WITH_VEHICLES = frozenset({"has_units", "has_vehicles"})
_WITH_PEOPLE = frozenset({"has_units", "has_resources", "has_rules", "has_crews"})
_WITH_UNITS = _WITH_VEHICLES | {"has_resources", "has_pallets"}
_WITH_STOCK = _WITH_UNITS | {"has_stock", "has_launches"}
_WITH_ALL = (
    _WITH_STOCK
    | _WITH_PEOPLE
    | {"has_parts", "has_ovens", "has_pins", "has_pools", "has_waits", "has_batches"}
)


@bundle
class Problem(Bundle):
    """Read-only, and shared by all workers."""

    profiles = (
        frozenset(),
        _WITH_VEHICLES,
        _WITH_UNITS,
        _WITH_STOCK,
        _WITH_PEOPLE,
        _WITH_ALL,
        _WITH_ALL | {"has_diaries"},
        _WITH_STOCK | {"is_cell", "has_magazines"},
        _WITH_ALL | {"is_cell", "has_magazines", "has_diaries"},
    )

    operations: int
    size: int  # the number of tasks
    vehicles: int
    nowhere: int  # the place of a lot that needs no transport to its first step
    nothing: int  # the last sentinel
    pinned: int  # this many tasks at the front of every list never move
    facts_end: int
    tasks: Array
    options: Array
    lots: Array
    orders: Array
    machines: Array
    resources: Array
    needs: Array  # resources
    waits: Array  # the operations that an operation must follow
    spells: Array
    changeovers: Array
    transport: Array
    head_starts: Array  # per sentinel, and then per vehicle
    left_machine: Array  # per lot, the machine of its last finished step
    timing: Array  # sentinels as they stand before the first task
    units: Array  # and units: the vehicles, and then each resource's, the soonest free first
    slips: Array  # per order, equally likely shifts of its end in working time; no columns if none
    homes: Array  # per operation, or empty in a first plan; `machine` is -1 for a new one
    details: Array
    demands: Array
    joins: Array
    feeds: Array
    parts: Array  # lots
    fed: Array  # operations
    leave: Array
    pins: Array  # those that the search has to meet
    posts: Array
    able: Array  # resources, the least skilled first
    home_posts: Array
    diary: Array  # the entries that there are before the first task
    most_entries: int
    items: Array
    arrivals: Array
    makers: Array  # lots
    takers: Array  # operations
    takes: Array
    takes_of: Array
    gifts: Array
    holdings: Array
    shipments: Array
    held: Array  # lots
    fallbacks: Array  # per option, or empty if there are none
    stations: Array
    tools_of: Array
    tools: Array
    first_shelves: Array  # per machine, a row like those of `rules/magazines.py`
    passages: Array  # empty unless lots can block or must not wait: see `settling`
    whereabouts: Array
    first_steps: Array  # per order, its first operation; and then how many there are
    choices: int  # the length of a candidate's `choice`
    launch_step: int  # a new launch is a multiple of so many grains,
    launch_phase: int  # counted from so many before the origin
    is_cell: bool  # it has magazines or passages, and so one of only two profiles
    has_magazines: bool
    has_transport: bool
    has_stock: bool
    has_launches: bool
    has_diaries: bool
    for_tardiness: bool
    allows_same_machine: bool
    has_free_order: bool
    has_changeovers: bool
    has_units: bool
    has_vehicles: bool
    has_resources: bool
    has_pallets: bool
    rules: int  # a bit for each of the shop's rules that binds: see `work_left.py`
    has_rules: bool  # whether any of them needs `timing/detailed.py`
    has_crews: bool
    has_ovens: bool
    has_pins: bool
    has_pools: bool  # machines that work on several lots at once
    has_waits: bool
    has_parts: bool
    has_batches: bool
    is_in_turn: bool  # no unit is taken sooner than one of its kind ahead in the list
    pin_price: float  # of each grain by which a pin is missed,
    pin_penalty: int  # and so many grains are added to any miss
    holding_price: float  # 1, or 0 to see the cost without it
    fallback_price: float  # so small that it only breaks ties
    has_margins: bool = False
    is_priced: bool = False  # the cost holds more than the objective: see `pricing.py`
    change_price: float = 0.0  # of each change of machine or turn within the steady time
    makespan_price: float = 0.0  # 1 where prices are weighed against makespan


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
    """Where a run begins. `work_penalty` is how much it values saving machine time on the way."""

    order: Array
    choice: Array
    work_penalty: float = 1.0
    warmth: float = 1.0  # the share of the usual first temperature


class Candidate(NamedTuple):
    """A solution in the form that every part of the search shares.

    `order` lists all tasks, each after all that it waits for; it gives every sequence at once.
    `choice` is the option of an operation, or the vehicle of a trip. Just in time, each lot's
    launch follows those, in two halves.
    """

    order: Array
    choice: Array
    cost: Cost
