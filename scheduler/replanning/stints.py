"""The times of a booked step: those that are missing, when running work ends, and what is left."""

from typing import NamedTuple

from scheduler.hours import FOREVER
from scheduler.model import DAY, Booking, OperationKey, Placement, Rest, Schedule, Shop
from scheduler.replanning.counting import Tally
from scheduler.replanning.facts import overrun
from scheduler.replanning.machine_log import MachineLog
from scheduler.replanning.past import Note, NoteKind
from scheduler.replanning.repeats import Tell

# Other work on its machine ends an open booking that has had this share of its time.
_NEARLY_DONE = 0.5


class Timed(NamedTuple):
    """With no `rest`, the stints finish the step. An end after `at` is an expected one."""

    stints: list[Placement]
    rework: list[Placement]
    rest: Rest | None
    is_inferred: bool


class StepTimer:
    """Times one step, given how the steps before it came out."""

    def __init__(
        self, plan: Schedule, shop: Shop, at: int, log: MachineLog, tell: Tell, step: Tally
    ) -> None:
        self._plan, self._shop, self._at, self._log, self._tell = plan, shop, at, log, tell
        self._step, self._key = step, step.operation.key
        self._operation = step.operation._replace(pieces=step.came)
        self._stints: list[Placement] = []
        self._is_inferred = False
        self._is_finished = step.is_finished
        self._since = shop.clock.start

    def timed(self, before: list[Timed]) -> Timed:
        step, at = self._step, self._at
        ends = [stint.end for earlier in before for stint in earlier.stints]
        self._since = max([self._since, *(end for end in ends if end <= at)])
        waits = any(earlier.rest for earlier in before)
        rows = [row for row in step.rows if row.has_times]
        for row, coming in zip(rows, [*rows, *step.rework, None][1:], strict=False):
            self._stints.append(self._closed(row, coming) or self._open(row, waits))
        if not rows and (step.rows or self._is_finished):
            self._stints.append(self._timeless(waits))
        is_running = bool(self._stints) and self._stints[-1].end > at
        if is_running and not waits:
            # It cannot be through before the pieces that it waits for.
            last = self._stints[-1]
            self._stints[-1] = last._replace(end=max([last.end, *ends]))
        rest = None if self._is_finished else self._rest(is_running)
        return Timed(self._stints, self._reworked(), rest, self._is_inferred)

    def _infer(self, kind: NoteKind, text: str, row: Booking | None) -> None:
        self._is_inferred = True
        self._tell(Note(kind, self._key, text, row))

    def _work(self, machine: str, pieces: float | None = None) -> int:
        return self._log.way(self._operation, machine).work(pieces or self._step.came)

    def _start_before(self, machine: str, end: int, work: int) -> int:
        """As long before its end as the routing says, but not before lot and machine were free."""
        free = self._log.last_end(machine, end, self._key)
        limits = (self._since, free, *(stint.end for stint in self._stints))
        start = min(end, self._log.hours(self._key, machine).latest_start(end, work))
        return max([start, *(limit for limit in limits if limit is not None and limit <= end)])

    def _closed(self, row: Booking, coming: Booking | None) -> Placement | None:
        """The stint of a booking that has an end, or that a later booking of the step ends."""
        when, key, start, end = self._shop.clock.when, self._key, row.start, row.end
        if start is None:
            assert end is not None
            pieces = (row.good or 0) + (row.scrap or 0)
            start = self._start_before(row.machine, end, self._work(row.machine, pieces))
            self._infer("start_inferred", f"{key} is taken to start at {when(start)}", row)
        elif end is None and coming:
            end = max(start, min(self._moved_on(row), coming.start or FOREVER, self._at))
            self._infer("end_inferred", f"a booking of {key} is taken to end at {when(end)}", row)
        return None if end is None else Placement(*key, row.machine, start, end)

    def _moved_on(self, row: Booking) -> int:
        """When a later step, or other work on the machine, first began after an open booking."""
        assert row.start is not None
        followed_at = None if self._step.hands_on else self._step.followed_at
        later = (followed_at, self._log.next_start(row.machine, row.start, self._key))
        return min((t for t in later if t is not None and t > row.start), default=FOREVER)

    def _open(self, row: Booking, waits: bool) -> Placement:
        """The last booking has no end. It is running, unless something shows that it is not."""
        assert row.start is not None
        step, hours, start = self._step, self._log.hours(self._key, row.machine), row.start
        left, moved_on = self._left_at_start(row, waits), self._moved_on(row)
        is_followed = step.followed_at > start and not step.hands_on
        is_over = step.is_finished and (not step.is_implied or is_followed)
        is_paused = step.rows[-1].status == "paused"
        if not (is_over or is_paused or step.made or waits):
            moved_on = min(moved_on, self._ended_earlier(start))
            is_over = moved_on < FOREVER and hours.worked(start, moved_on) >= _NEARLY_DONE * left
        if is_over or is_paused:
            end = min(self._at, moved_on if moved_on < FOREVER else hours.finish(start, left))
            self._is_finished |= is_over
            when = self._shop.clock.when(end)
            self._infer("end_inferred", f"{self._key} is taken to end at {when}", row)
            return Placement(*self._key, row.machine, start, end)
        if row.good or row.scrap:
            pieces = self._available(waits) - (step.made or row.scrap or 0)
            counted = self._log.way(self._operation, row.machine).run(max(0, pieces))
        left = counted if row.good else left - hours.worked(start, self._at)
        self._is_finished |= not waits
        return Placement(*self._key, row.machine, start, self._expected_end(row.machine, left))

    def _ended_earlier(self, start: int) -> int:
        """The end that an earlier replan inferred from work that has since been archived."""
        earlier = self._plan.progress
        fact = self._plan.placement.get(self._key)
        if not (earlier and fact and earlier.basis.get(self._key) == "inferred"):
            return FOREVER
        shown = (p for p in earlier.stretches if p.start == fact.end and p.key != self._key)
        return fact.end if start < fact.end <= earlier.at and not any(shown) else FOREVER

    def _expected_end(self, machine: str, left: int) -> int:
        left = left if left > 0 else overrun(self._shop, self._work(machine))
        return self._log.hours(self._key, machine).finish(self._at, left) if left else self._at

    def _available(self, waits: bool) -> float:
        """The pieces that have reached the step so far."""
        step = self._step
        return min(step.came, *(s.passed_on for s in step.before)) if waits else step.came

    def _left_at_start(self, row: Booking, waits: bool) -> int:
        """The working time that an open booking was to take."""
        step, chosen = self._step, self._log.way(self._operation, row.machine)
        share, setup = self._left_after(self._stints)
        if self._stints and not self._is_set_up(self._stints[-1], row.machine, row.start or 0):
            setup = chosen.setup
        pieces: float = self._available(waits) - step.came * (1 - share)
        if step.made is not None:
            pieces = self._available(waits) - step.made + (row.good or 0) + (row.scrap or 0)
        return (setup if self._stints else chosen.setup) + chosen.run(max(0, pieces))

    def _is_set_up(self, last: Placement, machine: str, start: int) -> bool:
        is_used = self._log.is_booked(machine, last.start, start, self._key)
        return last.machine == machine and not is_used

    def _left_after(self, stints: list[Placement]) -> tuple[float, int]:
        """By working time: the share of the run that is left, and the setup that is."""
        share, setup, last = 1.0, 0, None
        for stint in stints:
            chosen = self._log.way(self._operation, stint.machine)
            if last is None or not self._is_set_up(last, stint.machine, stint.start):
                setup = chosen.setup
            worked, last = (
                self._log.hours(self._key, stint.machine).worked(stint.start, stint.end),
                stint,
            )
            share -= max(0, worked - setup) / (chosen.run(self._step.came) or 1)
            setup = max(0, setup - worked)
        return max(0.0, share), setup

    def _timeless(self, waits: bool) -> Placement:
        """The stint of a step that was not booked, or booked with no time of day."""
        step, key, at = self._step, self._key, self._at
        row = step.rows[-1] if step.rows else None
        machine = row.machine if row else self._log.planned_machine(self._operation)
        was = self._plan.placement.get(key)
        had_started = self._plan.progress and key in self._plan.progress.started
        if not step.came:
            self._is_inferred = True
            return Placement(*key, machine, self._since, self._since)
        if row and row.status == "running" and not self._is_finished:
            start = was.start if was and had_started and self._since <= was.start <= at else at
            self._infer("start_inferred", f"{key} is taken to run since {self._when(start)}", row)
            return self._open(Booking(*key, machine, start, None, row.good, row.scrap), waits)
        rested = step.followed_at - self._log.way(self._operation, machine).wait
        first, end = self._since, min(at, step.followed_at, max(self._since, rested))
        if row and row.day is not None:
            first, end = max(first, row.day), max(row.day, min(end, row.day + DAY))
        work = self._work(machine, None if self._is_finished else step.made)
        if not (self._is_finished or step.made):
            work = 0  # Nothing says how much was done, so all of it is planned.
        stint = Placement(
            *key, machine, self._start_before(machine, end, work) if work else end, end
        )
        if work and was and was.machine == machine and first <= was.start and was.end <= end:
            stint = was
        if row:
            self._infer("end_inferred", f"{key} is taken to end at {self._when(stint.end)}", row)
        else:
            self._infer("step_inferred", f"{key} was not booked, but a later step was", None)
        return stint

    def _when(self, instant: int) -> str:
        return self._shop.clock.when(instant)

    def _rest(self, is_running: bool) -> Rest:
        step = self._step
        if not self._stints:
            return Rest(step.came - (step.made or 0))
        machine = self._stints[-1].machine
        chosen = self._log.way(self._operation, machine)
        if is_running:
            done = max(step.made or 0, self._available(True))
            return Rest(max(1, step.came - done), 1.0, machine, chosen.setup)
        share, setup = self._left_after(self._stints)
        if step.made is not None:
            return Rest(
                round(step.came - step.made, 6),
                1.0,
                machine,
                chosen.setup - setup * (not step.made),
            )
        if not share and (run := chosen.run(step.came)):
            share = overrun(self._shop, run) / run
        return Rest(step.came, share, machine, chosen.setup - setup)

    def _reworked(self) -> list[Placement]:
        rows, done = self._step.rework, []
        was_inferred = self._is_inferred
        for row, coming in zip(rows, [*rows, None][1:], strict=False):
            stint = self._closed(row, coming) or self._open_rework(row)
            self._tell(Note("rework", self._key, f"{self._key} at {self._when(stint.start)}", row))
            done.append(stint)
        self._is_inferred = was_inferred
        return done

    def _open_rework(self, row: Booking) -> Placement:
        assert row.start is not None
        key: OperationKey = self._key
        left = self._work(row.machine) - self._log.hours(self._key, row.machine).worked(
            row.start, self._at
        )
        end = self._log.next_start(row.machine, row.start, key)
        if end is None and row.status in ("finished", "paused"):
            end = self._at
        end = self._expected_end(row.machine, left) if end is None else end
        return Placement(*key, row.machine, row.start, end)
