"""Each machine's, vehicle's and resource's load, from the run that checked a plan."""

from dataclasses import replace
from typing import Any, NamedTuple

from fmsim.floor.results import MachineTimes
from scheduler.hours import WorkingHours
from scheduler.model import ANY, Schedule


class Load(NamedTuple):
    """`share` is the time in use out of the time available.

    A supplier with no limit has no share. One of several people with the same skills has one, but
    never limits the shop.
    """

    name: str
    share: float | None
    times: MachineTimes | None = None
    may_limit: bool = True
    has_hours: bool = False

    @property
    def share_text(self) -> str:
        return "no limit" if self.share is None else f"{self.share:.0%}"

    @property
    def label(self) -> str:
        return f"machine {self.name}" if self.name.isdecimal() else self.name


def loads(schedule: Schedule, check: dict[str, Any]) -> list[Load]:
    """How busy the plan keeps each machine, vehicle and resource."""
    found = []
    for name, stored in check["machines"].items():
        times = MachineTimes(**stored)
        busy = times.working + times.changeover
        is_limited = schedule.shop.machine[name].capacity is not None
        share = busy / (busy + times.idle + times.blocked or 1) if is_limited else None
        found.append(Load(name, share, times, is_limited, True))
    elapsed = max(1, sum(found[0].times or ()))
    for number, vehicle in enumerate(check["vehicles"], 1):
        found.append(Load(f"vehicle {number}", (vehicle["loaded"] + vehicle["empty"]) / elapsed))
    return found + _resource_loads(schedule, check["resources"])


def _resource_loads(schedule: Schedule, shares: dict[str, float]) -> list[Load]:
    """A skill is as busy as all who have it are together, with whatever work."""
    shop, found = schedule.shop, []
    parts = (shop.part[name] for name in {order.part for order in shop.orders} if shares)
    needs = {n for part in parts for s in part.steps for a in s.alternatives for n in a.crew.names}
    groups = {
        need: {name for one in shop.staff.choices(need) for name in shop.able[one]}
        for need in sorted(needs)
    }
    groups = {need: names for need, names in groups.items() if names != {need}}
    replaceable = set().union(*groups.values()) - (needs - groups.keys())
    for name, share in shares.items():
        count = shop.resource[name].count
        label = name if count == 1 and "people" in shop.rules else f"{name} × {count}"
        found.append(Load(label, share, None, name not in replaceable, name in shop.part_time))
    since = schedule.progress.at if schedule.progress else shop.clock.start
    for need, names in groups.items():
        hours = {
            n: shop.resource[n].count * WorkingHours(shop, None, [n]).worked(since, schedule.end)
            for n in names
        }
        share = sum(shares[name] * time for name, time in hours.items()) / max(
            1, sum(hours.values())
        )
        label = f"skill {need}" if need in shop.able else need
        found.append(Load(label, share, None, True, not shop.part_time.isdisjoint(names)))
    return found


def machine_states(schedule: Schedule, all_loads: list[Load]) -> dict[str, dict[str, int]]:
    """Each machine's time by what it goes on. A holiday of the whole shop counts as closed."""
    shop, progress = schedule.shop, schedule.progress
    holidays = tuple(down for down in shop.downtime if down.machine == ANY)
    unserviced = replace(shop, downtime=holidays) if holidays else None
    start, states = progress.at if progress else shop.clock.start, {}
    for name, share, times, *_ in all_loads:
        if times and share is not None:
            working, changeover, down, idle, _, blocked = times
            if unserviced:
                open_hours = WorkingHours(unserviced, name).worked(start, start + sum(times))
                down = open_hours - working - changeover - idle - blocked
            states[name] = {"working": working, "changeover": changeover}
            states[name] |= {"blocked": blocked} if shop.buffers else {}
            states[name] |= {"idle": idle}
            states[name] |= {"planned downtime": down, "closed": times.closed + times.down - down}
    return states


def bottleneck(all_loads: list[Load]) -> Load | None:
    """None if all the work is at suppliers with no limit."""
    limited = (load for load in all_loads if load.share is not None)
    return max(limited, key=lambda load: (load.may_limit, load.share), default=None)
