"""What is left to do at a given instant, for the `replan` command and the simulation alike."""

from scheduler.replanning.archive import finished_orders, with_orders_back, without_orders
from scheduler.replanning.booked import booked_past
from scheduler.replanning.changes import Changes, changes
from scheduler.replanning.facts import Report, Reported, overrun
from scheduler.replanning.first_plan import outset
from scheduler.replanning.keeping import keepable
from scheduler.replanning.past import Past
from scheduler.replanning.state import what_is_left

__all__ = [
    "Changes",
    "Past",
    "Report",
    "Reported",
    "booked_past",
    "changes",
    "finished_orders",
    "keepable",
    "outset",
    "overrun",
    "what_is_left",
    "with_orders_back",
    "without_orders",
]
