"""Validation: every rule is checked, and then the floor runs the sequences."""

from dataclasses import dataclass
from typing import Any

from fmsim.floor.deadlock import DeadlockError
from fmsim.floor.floor import execute
from fmsim.floor.results import Run
from scheduler.checker import Violation, violations
from scheduler.model import Schedule

# With one of these broken there are no sequences that a floor could run.
UNRUNNABLE = {"missing", "duplicate", "unknown", "machine", "pinned_machine", "crew"}
_DISAGREEMENTS_NAMED = 5


@dataclass(frozen=True)
class Verdict:
    """`run` is None if the sequences could not be simulated."""

    schedule: Schedule
    violations: tuple[Violation, ...]
    run: Run | None

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def simulated_makespan(self) -> int | None:
        return self.run.end - self.schedule.shop.clock.start if self.run else None

    @property
    def could_finish_sooner_by(self) -> int:
        """What the idle time in a valid schedule costs."""
        simulated = self.simulated_makespan
        is_known = self.valid and simulated is not None
        return max(0, self.schedule.makespan - (simulated or 0)) if is_known else 0


def validate(schedule: Schedule, may_idle: bool = False) -> Verdict:
    """Unless the schedule `may_idle`, the simulation must give every operation its planned time."""
    found = violations(schedule)
    if any(violation.rule in UNRUNNABLE for violation in found):
        return Verdict(schedule, tuple(found), None)
    try:
        run = execute(schedule.shop, schedule.sequences, schedule.progress)
    except DeadlockError as error:
        return Verdict(schedule, (*found, Violation("deadlock", str(error))), None)
    # Work that starts sooner than written meets other shifts, and so cannot keep to its reliefs.
    if not found and not (may_idle and schedule.sequences.mannings):
        found = _disagreements(schedule, run, may_idle)
    return Verdict(schedule, tuple(found), run)


def _disagreements(schedule: Schedule, run: Run, may_idle: bool) -> list[Violation]:
    when, planned = schedule.shop.clock.when, schedule.placement
    differing = [
        Violation(
            "simulation",
            f"{key} is planned to start at {when(planned[key].start)}, but under the plan's own "
            f"sequences machine {machine} starts it at {when(start)}",
        )
        for key, machine, start, _ in run.records
        if start > planned[key].start or (start < planned[key].start and not may_idle)
    ]
    if (more := len(differing) - _DISAGREEMENTS_NAMED) > 0:
        differing[-more:] = [Violation("simulation", f"{more} more operations differ too")]
    return differing


def check_run(schedule: Schedule) -> tuple[int, dict[str, Any]]:
    """The simulated makespan of a schedule, and what is stored of that run."""
    run = execute(schedule.shop, schedule.sequences, schedule.progress)
    result = {
        "waiting": run.waiting,
        "machines": {name: times._asdict() for name, times in run.machines.items()},
        "vehicles": [times._asdict() for times in run.vehicles.values()],
        "resources": run.resource_use,
    }
    return run.end - schedule.shop.clock.start, result
