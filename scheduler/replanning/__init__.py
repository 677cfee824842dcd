"""What is left to do at a given instant, for the `replan` command and the simulation alike."""

from scheduler.replanning.archive import finished_orders, without_orders
from scheduler.replanning.changes import Changes, changes
from scheduler.replanning.facts import Report, Reported, overrun
from scheduler.replanning.keeping import keepable
from scheduler.replanning.state import what_is_left

__all__ = [
    "Changes",
    "Report",
    "Reported",
    "changes",
    "finished_orders",
    "keepable",
    "overrun",
    "what_is_left",
    "without_orders",
]
