"""What a shop and a schedule are. Every instant and duration is a whole number of ticks."""

from scheduler.model.bookings import Basis, Booking, JournalMark
from scheduler.model.clock import DAY, HOUR, MINUTE, SECOND, UNITS, Clock
from scheduler.model.machines import ANY, Changeover, Downtime, Machine, Resource, Shift, Transport
from scheduler.model.margins import Margins, Steadiness
from scheduler.model.materials import BomLine, Lack, Receipt, Stock, StockMove
from scheduler.model.orders import Held, LotKey, Operation, OperationKey, Order, Pin
from scheduler.model.problems import InputError, Problem, ShopError
from scheduler.model.progress import (
    Batches,
    HeadStart,
    Hold,
    LotState,
    MachineState,
    Progress,
    Rest,
    Stint,
    VehicleState,
)
from scheduler.model.routings import WHOLE_LOT, Able, Alternative, Crew, Part, Step
from scheduler.model.schedule import Schedule
from scheduler.model.sequences import Manning, Passage, Placement, Sequences, Trip
from scheduler.model.shop import Shop
from scheduler.model.shop_data import ColumnRule, FloorPolicy, Notation, Objective
from scheduler.model.solution import METHODS, RULES, Improvement, Options, SearchSummary, Solution
from scheduler.model.staff import Demand

__all__ = [
    "ANY",
    "DAY",
    "HOUR",
    "METHODS",
    "MINUTE",
    "RULES",
    "SECOND",
    "UNITS",
    "WHOLE_LOT",
    "Able",
    "Alternative",
    "Basis",
    "Batches",
    "BomLine",
    "Booking",
    "Changeover",
    "Clock",
    "ColumnRule",
    "Crew",
    "Demand",
    "Downtime",
    "FloorPolicy",
    "HeadStart",
    "Held",
    "Hold",
    "Improvement",
    "InputError",
    "JournalMark",
    "Lack",
    "LotKey",
    "LotState",
    "Machine",
    "MachineState",
    "Manning",
    "Margins",
    "Notation",
    "Objective",
    "Operation",
    "OperationKey",
    "Options",
    "Order",
    "Part",
    "Passage",
    "Pin",
    "Placement",
    "Problem",
    "Progress",
    "Receipt",
    "Resource",
    "Rest",
    "Schedule",
    "SearchSummary",
    "Sequences",
    "Shift",
    "Shop",
    "ShopError",
    "Solution",
    "Steadiness",
    "Step",
    "Stint",
    "Stock",
    "StockMove",
    "Transport",
    "Trip",
    "VehicleState",
]
