"""The times of a booked step: those that are missing, when running work ends, and what is left."""

from typing import NamedTuple

from scheduler.hours import FOREVER, WorkingHours
from scheduler.model import DAY, MINUTE, Alternative, Booking, Placement, Rest, Schedule, Shop
from scheduler.replanning.counting import Tally
from scheduler.replanning.facts import overrun
from scheduler.replanning.machine_log import NEARLY_DONE, MachineLog
from scheduler.replanning.past import Note, NoteKind, Tell
from scheduler.replanning.worked_time import booked_time, running_time

_LAST_MINUTE = DAY - MINUTE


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
        if step.rows and not (self._is_finished or waits) and self._is_sent_out(step.rows):
            self._stints.append(self._at_supplier(step.rows))
        elif rows:
            self._time_rows(rows, waits)
        elif step.rows or self._is_finished:
            self._stints.append(self._timeless(waits))
        is_running = bool(self._stints) and self._stints[-1].end > at
        if is_running and not waits:
            # It cannot be through before the pieces that it waits for.
            last = self._stints[-1]
            self._stints[-1] = last._replace(end=max([last.end, *ends]))
        rest = None if self._is_finished else self._rest(is_running)
        return Timed(self._stints, self._reworked(), rest, self._is_inferred)

    def _time_rows(self, rows: list[Booking], waits: bool) -> None:
        """Add a stint for each booking. Those that may still be running come last."""
        still_open = []
        for index, row in enumerate(rows):
            later = (*rows[index + 1 :], *self._step.rework)
            coming = next((other for other in later if not self._runs_beside(row, other)), None)
            if stint := self._closed(row, coming):
                self._stints.append(stint)
            else:
                still_open.append(row)
        stints = [self._open(row, waits) for row in still_open]
        running = [stint for stint in stints if stint.end > self._at]
        self._stints += (stint for stint in stints if stint.end <= self._at)
        self._stints += self._shared_out(running) if len(running) > 1 else running

    def _runs_beside(self, row: Booking, other: Booking) -> bool:
        """Whether a later booking is of the same lot on a second machine, and ends no open one."""
        if not row.is_open or other.machine == row.machine or other not in self._step.rows:
            return False
        is_split = other.is_open or self._step.has_pieces_left
        is_early = self._log.is_early_in(self._operation, row, other.start or self._at)
        return other.start == row.start or (is_split and is_early)

    def _shared_out(self, running: list[Placement]) -> list[Placement]:
        """Each machine was timed as if it did all that is left, but they share that."""
        at = self._at
        hours = [self._hours(stint.machine) for stint in running]
        runs = [max(1, self._way(stint.machine).run(self._step.came)) for stint in running]
        share = hours[0].worked(at, running[0].end) / runs[0]
        for stint, own, run in list(zip(running, hours, runs, strict=True))[1:]:
            worked = running_time(own, stint.start, at) - self._way(stint.machine).setup
            share -= max(0, worked) / run * (not self._step.made)
        left = round(share / sum(1 / run for run in runs))
        return [stint._replace(end=self._expected_end(stint.machine, left)) for stint in running]

    def _is_sent_out(self, rows: list[Booking]) -> bool:
        return all(self._log.is_supplier(row.machine) for row in rows)

    def _at_supplier(self, rows: list[Booking]) -> Placement:
        """The lead time runs from when the lot left, whatever has come back since."""
        first, machine = rows[0], rows[-1].machine
        work, start = self._work(machine), first.start
        if start is None:
            start = self._start_of(first)
            if first.status != "running" and first.start_day is None and first.latest is not None:
                # It only says when some pieces came back.
                start = self._start_before(machine, first.end or start, work)
            text = f"{self._key} is taken to start at {self._when(start)}"
            self._infer("start_inferred", text, first)
        self._is_finished = True
        left = work - self._hours(machine).worked(start, self._at)
        return Placement(*self._key, machine, start, self._expected_end(machine, left))

    def _infer(self, kind: NoteKind, text: str, row: Booking | None) -> None:
        """A row that only states how things stand claims no times, so there is nothing to doubt."""
        self._is_inferred = True
        if row is None or row.as_of is None or row.latest is not None:
            self._tell(Note(kind, self._key, text, row))

    def _hours(self, machine: str) -> WorkingHours:
        return self._log.hours(self._key, machine)

    def _way(self, machine: str) -> Alternative:
        return self._log.way(self._operation, machine)

    def _work(self, machine: str, pieces: float | None = None) -> int:
        return self._way(machine).work(pieces or self._step.came)

    def _start_before(self, machine: str, end: int, work: int) -> int:
        """As long before its end as the routing says, but not before lot and machine were free."""
        free = self._log.last_end(machine, end, self._key)
        limits = (self._since, free, *(stint.end for stint in self._stints))
        start = min(end, self._hours(machine).latest_start(end, work))
        return max([start, *(limit for limit in limits if limit is not None and limit <= end)])

    def _start_of(self, row: Booking) -> int:
        """When work began that is booked as begun, with no time of day."""
        past, day = self._plan.progress, row.day if row.start_day is None else row.start_day
        first, last = self._since, self._at if row.as_of is None else row.as_of
        if day is not None:
            last = min(last, day + _LAST_MINUTE)
            first = max(day, first if first <= last else day)
        was = self._plan.placement.get(self._key)
        has_started = past is not None and self._key in past.started
        if was and (has_started or day is not None) and first <= was.start <= last:
            return was.start
        if day is None:
            return last
        # The middle of that day's working time is never more than half a day out.
        hours = self._hours(row.machine)
        half = hours.worked(first, last) // 2
        middle = hours.finish(first, half) if half else (first + last) // 2
        return min(last, -(-middle // MINUTE) * MINUTE)

    def _on_its_day(self, instant: int, day: int | None) -> int:
        return instant if day is None else min(max(instant, day), day + _LAST_MINUTE, self._at)

    def _closed(self, row: Booking, coming: Booking | None) -> Placement | None:
        """The stint of a booking that has an end, or that a later booking of the step ends."""
        when, key, start, end = self._when, self._key, row.start, row.end
        if start is None:
            assert end is not None
            start = self._start_before(row.machine, end, self._work(row.machine, row.made))
            start = min(end, self._on_its_day(start, row.start_day))
            self._infer("start_inferred", f"{key} is taken to start at {when(start)}", row)
        elif end is None and (coming or row.day is not None):
            end = min(self._moved_on(row), (coming and coming.start) or FOREVER, self._at)
            if row.day is not None:
                planned = self._hours(row.machine).finish(start, self._work(row.machine, row.made))
                end = self._on_its_day(min(end, planned), row.day)
            end = max(start, end)
            self._infer("end_inferred", f"a booking of {key} is taken to end at {when(end)}", row)
        self._is_inferred |= row.as_of is not None and row.as_of == row.end
        return None if end is None else Placement(*key, row.machine, start, end)

    def _moved_on(self, row: Booking) -> int:
        """When a later step, or other work on the machine, first began after an open booking."""
        assert row.start is not None
        followed_at = None if self._step.hands_on else self._step.followed_at
        later = (followed_at, self._log.next_start(row.machine, row.start, self._key))
        return min((t for t in later if t is not None and t > row.start), default=FOREVER)

    def _open(self, row: Booking, waits: bool) -> Placement:
        """A booking has no end. It is running, unless something shows that it is not."""
        assert row.start is not None
        step, hours, start = self._step, self._hours(row.machine), row.start
        left, moved_on = self._left_at_start(row, waits), self._moved_on(row)
        is_followed = step.followed_at > start and not step.hands_on
        is_over = step.is_finished and (not step.is_implied or is_followed)
        is_paused = step.rows[-1].status == "paused" and step.rows[-1].machine == row.machine
        if not (is_over or is_paused or step.made or waits):
            moved_on = min(moved_on, self._ended_earlier(start))
            is_over = moved_on < FOREVER and hours.worked(start, moved_on) >= NEARLY_DONE * left
        if is_over or is_paused:
            end = min(self._at, moved_on if moved_on < FOREVER else hours.finish(start, left))
            self._is_finished |= is_over
            self._infer("end_inferred", f"{self._key} is taken to end at {self._when(end)}", row)
            return Placement(*self._key, row.machine, start, end)
        if row.good:
            left = self._way(row.machine).run(max(0, self._available(waits) - (step.made or 0)))
        else:
            left -= running_time(hours, start, self._at)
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
        return self._hours(machine).finish(self._at, left) if left else self._at

    def _available(self, waits: bool) -> float:
        """The pieces that have reached the step so far."""
        step = self._step
        return min(step.came, *(s.passed_on for s in step.before)) if waits else step.came

    def _left_at_start(self, row: Booking, waits: bool) -> int:
        """The working time that an open booking was to take."""
        step, chosen = self._step, self._way(row.machine)
        share, setup = self._left_after(self._stints)
        here = (stint for stint in reversed(self._stints) if stint.machine == row.machine)
        last = next(here, None)
        if not (last and self._is_set_up(last, row.machine, row.start or 0)):
            setup = chosen.setup
        pieces: float = self._available(waits) - step.came * (1 - share)
        if step.made is not None:
            pieces = self._available(waits) - step.made + row.made
        return setup + chosen.run(max(0, pieces))

    def _is_set_up(self, last: Placement, machine: str, start: int) -> bool:
        is_used = self._log.is_booked(machine, last.start, start, self._key)
        return last.machine == machine and not is_used

    def _left_after(self, stints: list[Placement]) -> tuple[float, int]:
        """By working time: the share of the run that is left, and the setup that is."""
        share, setup, last = 1.0, 0, None
        for stint in stints:
            chosen = self._way(stint.machine)
            if last is None or not self._is_set_up(last, stint.machine, stint.start):
                setup = chosen.setup
            worked, last = booked_time(self._hours(stint.machine), stint.start, stint.end), stint
            share -= max(0, worked - setup) / (chosen.run(self._step.came) or 1)
            setup = max(0, setup - worked)
        return max(0.0, share), setup

    def _timeless(self, waits: bool) -> Placement:
        """The stint of a step that was not booked, or booked with no time of day."""
        step, key = self._step, self._key
        row = step.rows[-1] if step.rows else None
        machine = row.machine if row else self._log.planned_machine(self._operation)
        was = self._plan.placement.get(key)
        if not step.came:
            self._is_inferred = True
            return Placement(*key, machine, self._since, self._since)
        if row and row.status == "running" and not self._is_finished:
            start = self._start_of(row)
            self._infer("start_inferred", f"{key} is taken to run since {self._when(start)}", row)
            return self._open(Booking(*key, machine, start, None, row.good, row.scrap), waits)
        stint = self._stated(machine) if step.done_by < FOREVER else self._likely(machine, row)
        is_as_planned = was and was.machine == machine and was.start < was.end <= stint.end
        if is_as_planned and was and self._fits(was, row) and (self._is_finished or step.made):
            stint = was
        if row:
            self._infer("end_inferred", f"{key} is taken to end at {self._when(stint.end)}", row)
        else:
            self._infer("step_inferred", f"{key} was not booked, but a later step was", None)
        return stint

    def _stated(self, machine: str) -> Placement:
        """Work that is only said to be done takes no time, and holds up nothing that follows."""
        instant = self._step.done_by
        if self._shop.clock.start < self._since <= self._step.followed_at:
            instant = max(instant, self._since)
        return Placement(*self._key, machine, instant, instant)

    def _likely(self, machine: str, row: Booking | None) -> Placement:
        """As late as it can have been, for as long as the routing says."""
        step = self._step
        rested = step.followed_at - self._way(machine).wait
        end = min(self._at, step.followed_at, max(self._since, rested))
        if row and row.day is not None:
            end = self._on_its_day(end, row.day)
            # Its last working instant of that day, if it has one.
            spells = list(self._hours(machine).spells(max(row.day, min(end, self._since)), end))
            end = spells[-1][1] if spells else end
        if not (self._is_finished or step.made):
            # Nothing says how much was done, so all of it is planned.
            return Placement(*self._key, machine, end, end)
        work = self._work(machine, None if self._is_finished else step.made)
        start = self._start_before(machine, end, work) if work else end
        first_day = step.rows[0].start_day if row else None
        return Placement(*self._key, machine, min(end, self._on_its_day(start, first_day)), end)

    def _fits(self, planned: Placement, row: Booking | None) -> bool:
        """Whether it can have run just as the plan had it."""
        first_day = None if row is None else row.day if row.start_day is None else row.start_day
        return planned.start >= max(self._since, first_day or self._since) and (
            row is None or row.day is None or planned.end >= row.day
        )

    def _when(self, instant: int) -> str:
        return self._shop.clock.when(instant)

    def _rest(self, is_running: bool) -> Rest:
        step = self._step
        if not self._stints:
            return Rest(step.came - (step.made or 0))
        machine = self._stints[-1].machine
        chosen = self._way(machine)
        if is_running:
            done = max(step.made or 0, self._available(True))
            return Rest(max(1, step.came - done), 1.0, machine, chosen.setup)
        share, setup = self._left_after(self._stints)
        if step.made is not None:
            return Rest(
                max(round(step.came - step.made, 6), 0) or min(1, step.came),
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
        key, hours = self._key, self._hours(row.machine)
        left = self._work(row.machine) - running_time(hours, row.start, self._at)
        end = self._log.next_start(row.machine, row.start, key)
        if end is None and row.status in ("finished", "paused"):
            end = self._at
        end = self._expected_end(row.machine, left) if end is None else end
        return Placement(*key, row.machine, row.start, end)
