"""The rule checker: judges a schedule's times against the shop, with no help from the search.

Finished and running work is fact, and is judged only for what it leaves possible. Idle time is no
violation here; the simulation shows whether a plan starts everything as early as it could.
"""

from scheduler.checker import lots, machines, operations, resources
from scheduler.checker.case import Case, Violation
from scheduler.model import Schedule

__all__ = ["Violation", "violations"]


def violations(schedule: Schedule) -> list[Violation]:
    case = Case(schedule)
    return [
        *operations.completeness(case),
        *operations.times(case),
        *operations.seam(case),
        *machines.violations(case),
        *lots.violations(case),
        *resources.violations(case),
    ]
