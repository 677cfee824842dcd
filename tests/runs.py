"""A simulated run as a schedule for the rule checker, with what only the run's log can tell."""

from dataclasses import dataclass, field
from functools import cached_property

from scheduler.model import Progress, Schedule
from scheduler.model.magazines import ToolChange


@dataclass(frozen=True, repr=False)
class AsRun(Schedule):
    """The checker takes each changeover to come just before its job, with the fewest tools. A floor
    that departs from its lists may have done it sooner, or have kept other tools.
    """

    events: list = field(default_factory=list)

    @cached_property
    def tool_changes(self):
        """A tool is in from when it was put in until it is last used, so the magazine must hold it."""
        past, changes = self.progress or Progress(self.shop.clock.start), {}
        put_in = {e.operation: e.detail.split(", ") for e in self.events if e.event == "tools"}
        for name, places in self.shop.magazines.items():
            jobs = [(p.key, self.way(p).tools) for p in self.planned if p.machine == name]
            holds, needed = [], set()
            for key, tools in reversed(jobs):
                holds.append(needed.union(tools))
                needed = holds[-1].difference(put_in.get(key, ()))
            first = past.state_of(self.shop, name).tools
            assert len(needed) <= places and (first is None or needed <= set(first))
            unfilled = places - len(needed) if first is None else 0
            for (key, _), held in zip(jobs, reversed(holds), strict=True):
                new = put_in.get(key, [])
                changes[key] = ToolChange(tuple(new[unfilled:]), (), tuple(held))
                unfilled = max(0, unfilled - len(new))
        return changes

    def changeover_time(self, p, family):
        """Less what its setters had had the time for when a new plan let them go."""
        time, way = super().changeover_time(p, family), self.way(p)
        if not (time and way.setup_needs) or way.handover:
            return time
        began = replanned = None
        for event in (e for e in self.events if e.time <= p.start):
            if event.machine == p.machine and event.event == "start":
                if event.operation == p.key:
                    break
                began = replanned = None
            elif event.machine == p.machine and event.event == "changeover" and began is None:
                coming = self.shop.operations[p.key].part.family(way)
                began = event.time if event.detail.endswith(f" to {coming}") else None
            elif event.event == "reschedule" and began is not None:
                replanned = event.time
        return time if replanned is None else max(0, time - (replanned - began))
