"""What each dispatching rule takes first.

This is their one definition, for a plan that the kernel dispatches and for a simulated floor that
dispatches live. It is plain arithmetic, which holds for numbers and for arrays of them.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

# Apparent tardiness cost: how many mean operations of slack, and what share of a mean changeover,
# cut an operation's urgency by a factor e.
_SLACK_SCALE = 2.0
_CHANGEOVER_SCALE = 1.0
# A lot usually waits about as long as it is worked on.
_LEAD_TIME_FACTOR = 2.0


class Scales(NamedTuple):
    """What apparent tardiness cost measures by. `pace` is elapsed time for each unit of work."""

    pace: float
    slack: float
    changeover: float


def scales(paces: Iterable[float], mean_work: float, changeovers: Sequence[float]) -> Scales:
    """From each machine's pace, the mean time of a way, and the changeovers that take any time."""
    pace = float(median(paces))
    changeover = _CHANGEOVER_SCALE * fmean(changeovers) if len(changeovers) else 1.0
    return Scales(pace, _SLACK_SCALE * pace * max(1.0, mean_work), changeover)


def rank(rule: str, pace: float, work: Any, after: Any, least: Any, waits: Any, due: Any) -> Any:
    """The least goes first. `fifo` goes by arrival, and has this only to break ties.

    `work` is the operation's time on this machine, and `least` that on its quickest. `after` is
    the least time that its lot needs after it, of which `waits` is not work. For `atc`, the result
    is the instant at which the operation has no slack left.
    """
    if rule == "atc":
        return due - waits - _LEAD_TIME_FACTOR * pace * (least + after - waits)
    return {"spt": work, "lpt": -work, "fifo": work, "edd": due, "mwr": -after}[rule]


def urgency(
    weight: float, work: float, slack: float, changeover: float, of_slack: float, of_change: float
) -> float:
    """The logarithm of apparent tardiness cost, under two of the `Scales`. The most goes first."""
    cost = math.log((weight + 1e-9) / (work + 1e-9))
    return cost - max(0.0, slack) / of_slack - changeover / of_change
