"""Each machine's, vehicle's and resource's load, from the run that checked a plan."""

from dataclasses import replace
from typing import Any, NamedTuple

from fmsim.floor.results import MachineTimes
from scheduler.hours import WorkingHours
from scheduler.model import ANY, Schedule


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


def machine_states(schedule: Schedule, all_loads: list[Load]) -> dict[str, dict[str, int]]:
    """Each machine's time by what it goes on. A holiday of the whole shop counts as closed."""
    shop, progress = schedule.shop, schedule.progress
    holidays = tuple(down for down in shop.downtime if down.machine == ANY)
    unserviced = replace(shop, downtime=holidays) if holidays else None
    start, states = progress.at if progress else shop.clock.start, {}
    for name, _, times in all_loads:
        if times:
            working, changeover, down, idle, _ = times
            if unserviced:
                open_hours = WorkingHours(unserviced, name).worked(start, start + sum(times))
                down = open_hours - working - changeover - idle
            states[name] = {"working": working, "changeover": changeover, "idle": idle}
            states[name] |= {"planned downtime": down, "closed": times.closed + times.down - down}
    return states


def bottleneck(all_loads: list[Load]) -> Load:
    return max(all_loads, key=lambda load: load.share)
