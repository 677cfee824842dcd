"""What a rule is on the floor: something that a job waits for, or holds."""

from collections.abc import Callable, Iterable

from fmsim.floor.actors import Life
from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.stations import Station, Work


class FloorRule:
    """A rule overrides the points of a machine's life that it cares about, listed in turn."""

    def __init__(self, floor: Ground) -> None:
        self.floor = floor

    def clear(self, machine: Station) -> Life:
        """Wait until the machine is rid of its last lot."""
        yield from ()

    def prepare(self, machine: Station, job: Job) -> Life:
        """Work on the machine for the job that it turns to, whether or not the lot has come."""
        yield from ()

    def adopt(self) -> None:
        """The floor has new lists."""

    def abandon(self, job: Job) -> None:
        """The job that was prepared for is not the next any more."""

    def loads(self, machine: Station, loads: list[list[Job]]) -> list[list[Job]]:
        """What the machine could start next, each a list of jobs that would start together."""
        return loads

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        """When to ask again, if that is after `now`. With FOREVER, the rule wakes the machine.

        The lots are there. If the machine `is_unprepared`, it has not turned to the load yet.
        """
        return now

    def start(self, machine: Station, work: Work) -> None:
        """Take what the work holds, and set its milestones."""

    def end(self, machine: Station, work: Work, job: Job) -> int:
        """Hand back what a job held. Returns how long its lot must rest before it goes on."""
        return 0


class Rules:
    """For each point of a machine's life, the rules that have a say in it."""

    __slots__ = ("abandon", "adopt", "clear", "end", "loads", "prepare", "ready_at", "start")

    def __init__(self) -> None:
        self.clear: list[Callable[..., Life]] = []
        self.prepare: list[Callable[..., Life]] = []
        self.adopt: list[Callable[..., None]] = []
        self.abandon: list[Callable[..., None]] = []
        self.loads: list[Callable[..., list[list[Job]]]] = []
        self.ready_at: list[Callable[..., int]] = []
        self.start: list[Callable[..., None]] = []
        self.end: list[Callable[..., int]] = []

    def enforce(self, rules: Iterable[FloorRule]) -> None:
        """Ask these rules, in this order. One that leaves a point alone costs nothing there."""
        listed = list(rules)
        for point in self.__slots__:
            own = (r for r in listed if getattr(type(r), point) is not getattr(FloorRule, point))
            getattr(self, point)[:] = (getattr(rule, point) for rule in own)
