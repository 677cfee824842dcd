"""The rule checker: judges a schedule's times against the shop, with no help from the search.

Finished and running work is fact, and is judged only for what it leaves possible. Idle time is no
violation here; the simulation shows whether a plan starts everything as early as it could.
"""

from scheduler.checker import operations, sequences
from scheduler.checker.case import Case, Violation
from scheduler.model import Schedule
from scheduler.model.rules import modules_in

__all__ = ["Violation", "violations"]

_RULES = modules_in("scheduler.checker.rules", enforces=True)


def violations(schedule: Schedule) -> list[Violation]:
    """Every way in which a schedule breaks its shop's rules."""
    case = Case(schedule)
    return [
        *operations.completeness(case),
        *operations.times(case),
        *operations.seam(case),
        *sequences.machines(case),
        *sequences.lots(case),
        *(found for name in _asked(schedule) for found in _RULES[name].violations(case)),
    ]


def _asked(schedule: Schedule) -> list[str]:
    """The shop's own rules. A schedule from elsewhere may also have trips that the shop has not."""
    used = schedule.shop.rules | ({"transport"} if schedule.trips else set())
    return [name for name in _RULES if name in used]
