"""What is left to do at a given instant, for the `replan` command and the simulation alike."""

from scheduler.replanning.facts import Report, Reported
from scheduler.replanning.keeping import keepable
from scheduler.replanning.state import what_is_left

__all__ = ["Report", "Reported", "keepable", "what_is_left"]
