"""Each machine's, vehicle's and resource's load, from the run that checked a plan."""

from typing import Any, NamedTuple

from fmsim.floor.results import MachineTimes
from scheduler.model import Schedule


class Load(NamedTuple):
    """`share` is the time in use out of the time available."""

    name: str
    share: float
    times: MachineTimes | None = None

    @property
    def label(self) -> str:
        return f"machine {self.name}" if self.name.isdecimal() else self.name


def loads(schedule: Schedule, check: dict[str, Any]) -> list[Load]:
    found = []
    for name, stored in check["machines"].items():
        times = MachineTimes(**stored)
        busy = times.working + times.changeover
        found.append(Load(name, busy / (busy + times.idle or 1), times))
    elapsed = max(1, sum(found[0].times or ()))
    for number, vehicle in enumerate(check["vehicles"], 1):
        found.append(Load(f"vehicle {number}", (vehicle["loaded"] + vehicle["empty"]) / elapsed))
    for name, share in check["resources"].items():
        found.append(Load(f"{name} × {schedule.shop.resource[name].count}", share))
    return found


def bottleneck(all_loads: list[Load]) -> Load:
    return max(all_loads, key=lambda load: load.share)
