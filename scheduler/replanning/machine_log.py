"""What the bookings show on each machine, and the machine of a booking that names none."""

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from scheduler.hours import FOREVER, NEVER_AGAIN, Timetable, WorkingHours
from scheduler.model import (
    Alternative,
    Booking,
    Crew,
    Machine,
    Operation,
    OperationKey,
    Placement,
    Schedule,
    Shop,
)
from scheduler.replanning.facts import planned_crew
from scheduler.replanning.past import Note, Tell
from scheduler.replanning.relieving import handed_over_way

# So many earlier bookings are looked at for one that is still going on.
_LOOK_BACK = 25
# A booking with no end may be over once it has had this share of its time.
NEARLY_DONE = 0.5


class Use(NamedTuple):
    """Booked time on a machine. With only an end or a start it is that instant."""

    start: int
    end: int
    key: OperationKey
    has_start: bool = True


class MachineLog:
    def __init__(self, plan: Schedule, shop: Shop, at: int) -> None:
        self._plan, self._shop, self._at = plan, shop, at
        self._hours, self._old_hours = Timetable(shop), Timetable(plan.shop)
        # Who the bookings name.
        self.crews: dict[OperationKey, Crew] = {}
        self._uses: dict[str, list[Use]] = defaultdict(list)
        self._taken: dict[str, list[Use]] = defaultdict(list)
        self.machines: dict[str, Machine] = plan.shop.machine | shop.machine

    def knows(self, machine: str) -> bool:
        return machine in self.machines

    def is_single(self, machine: str) -> bool:
        return machine not in self.machines or self.machines[machine].is_single

    def is_supplier(self, machine: str) -> bool:
        return machine in self.machines and self.machines[machine].capacity is None

    def _crew(self, key: OperationKey, machine: str) -> Crew:
        return self.crews.get(key) or planned_crew(self._plan, key, machine)

    def hours(self, key: OperationKey, machine: str) -> WorkingHours:
        hours = self._hours if machine in self._shop.machine else self._old_hours
        if way := handed_over_way(hours.shop, Placement(*key, machine, 0, 0)):
            return hours.of_run(way)
        shared = hours.joint(machine, self._crew(key, machine).needs)
        # People whose shifts never meet cannot be those who have done it.
        return shared if shared.next_open(self._shop.clock.start) < NEVER_AGAIN else hours[machine]

    def way(self, operation: Operation, machine: str) -> Alternative:
        """Work outside its routing is taken to be as quick as the routing's quickest."""
        way = operation.step.on(machine, self._crew(operation.key, machine))
        return way or min(operation.step.alternatives, key=operation.work)

    def _name_crew(self, operation: Operation, row: Booking, tell: Tell) -> None:
        """The crew that has most of those whom a booking names, and then most of the plan's."""
        resources = self._shop.resource
        named = [row.who] if row.who in resources else [name.strip() for name in row.who.split(";")]
        known = {name.casefold(): name for name in resources}
        strangers = [name for name in named if name.casefold() not in known]
        # A shop that only counts its operators need not know their names.
        if strangers and "people" in self._shop.rules:
            text = f"there is no resource {strangers[0]}, whom a booking of {row.key} names"
            tell(Note("unknown_person", row.key, text, row))
        who = {known[name.casefold()] for name in named if name.casefold() in known}
        planned = set(planned_crew(self._plan, row.key, row.machine).names)
        ways = [way for way in operation.step.alternatives if way.machine == row.machine]
        pick = partial(self._shop.staff.crew_from, rank=lambda n: (n not in who, n not in planned))
        crews = [(way.able and pick(way.able, way.shares)) or way.crew for way in ways]
        crew = max(
            crews, key=lambda c: (len(who & {*c.names}), len(planned & {*c.names})), default=Crew()
        )
        if others := sorted(who.difference(crew.names)):
            # Someone without the skill has done it all the same.
            kept = [name for name in crew.needs if name in who or resources[name].held == "lot"]
            crew = crew._replace(needs=(*kept, *others))
        if who:
            self.crews[row.key] = crew

    def enter(
        self, booked: Sequence[tuple[Operation, list[Booking]]], tell: Tell
    ) -> dict[OperationKey, list[Booking]]:
        """The same bookings, each with a machine."""
        placed: dict[OperationKey, list[Booking]] = {}
        unplaced = []
        for operation, rows in booked:
            placed[operation.key] = list(rows)
            for index, row in enumerate(rows):
                if self.knows(row.machine):
                    self._add(operation, row)
                else:
                    unplaced.append((self._span(operation, row), row.key, index, operation))
        for span, key, index, operation in sorted(unplaced, key=lambda entry: entry[:3]):
            row = placed[key][index]
            group = [m.name for m in self._shop.machines if row.machine and m.group == row.machine]
            used = [other.machine for other in placed[key][index::-1] + placed[key][index:]]
            machine = self._likeliest(operation, group, used, span)
            placed[key][index] = replace(row, machine=machine)
            self._add(operation, placed[key][index])
            if row.machine and not group:
                text = f"there is no machine {row.machine}, so {key} is put on {machine}"
                tell(Note("unknown_machine", key, text, row))
            elif row.has_times or row.as_of is None:
                tell(Note("machine_inferred", key, f"{key} is put on {machine}", row))
        self._find_room(booked, placed, tell)
        for operation, _ in booked:
            rows = placed[operation.key] = self._together(operation, placed[operation.key])
            named = [row for row in rows if row.who]
            if named and self._shop.resources:
                self._name_crew(operation, named[-1], tell)
        return placed

    def _find_room(
        self,
        booked: Sequence[tuple[Operation, list[Booking]]],
        placed: dict[OperationKey, list[Booking]],
        tell: Tell,
    ) -> None:
        """Give each step that is only said to be running a free machine, or else pause it.

        An ERP calls every step that has begun `in process`, though it may long have been put aside.
        """
        in_use: Counter[str] = Counter()
        for key, rows in placed.items():
            for row in (row for row in rows if row.is_open and row.status in ("", "running")):
                in_use[row.machine] += self.next_start(row.machine, row.start or 0, key) is None
        said = [
            (operation, rows[-1])
            for operation, rows in booked
            if rows[-1].status == "running" and not any(row.has_times for row in rows)
        ]
        # Those with the least choice go first.
        said.sort(key=lambda entry: (not self.knows(entry[1].machine), len(entry[0].step.machines)))
        for operation, given in said:
            row = placed[given.key][-1]
            others = [] if self.knows(given.machine) else operation.step.machines
            free = (name for name in (row.machine, *others) if in_use[name] < self._room(name))
            since = row.as_of if row.good else None
            is_put_aside = since is not None and any(self.others(row.machine, since, row.key))
            if not is_put_aside and (machine := next(free, None)):
                in_use[machine] += 1
                placed[row.key][-1] = replace(row, machine=machine)
            else:
                placed[row.key][-1] = replace(row, status="paused")
                text = f"{row.key} cannot be running, as {row.machine} has other work"
                tell(Note("taken_as_paused", row.key, text, row))

    def _room(self, machine: str) -> int:
        record = self.machines[machine]
        return FOREVER if record.capacity is None or record.load else record.capacity

    def _together(self, operation: Operation, rows: list[Booking]) -> list[Booking]:
        """Bookings that overlap on one machine as one, since that time counts once."""
        joined: list[Booking] = []
        last_on: dict[str, int] = {}
        for row in rows:
            index = last_on.get(row.machine)
            if index is not None and self._is_beside(operation, joined[index], row):
                joined[index] = _as_one(joined[index], row)
                continue
            if row.start is not None and row.day is None:
                last_on[row.machine] = len(joined)
            joined.append(row)
        return joined

    def _is_beside(self, operation: Operation, first: Booking, row: Booking) -> bool:
        if row.start is None or row.day is not None or "rework" in (first.status, row.status):
            return False
        if row.start == first.start or first.end is not None:
            return row.start == first.start or row.start < (first.end or 0)
        # Someone who takes over late in a job follows one who forgot to clock out.
        is_other = first.who and row.who and first.who.casefold() != row.who.casefold()
        return bool(is_other) and self.is_early_in(operation, first, row.start)

    def is_early_in(self, operation: Operation, row: Booking, instant: int) -> bool:
        """Whether an open booking had most of its planned time still before it at an instant."""
        worked = self.hours(row.key, row.machine).worked(row.start or 0, instant)
        return worked < NEARLY_DONE * operation.work(self.way(operation, row.machine))

    def planned_machine(self, operation: Operation) -> str:
        was = self._plan.placement.get(operation.key)
        if was and self.knows(was.machine):
            return was.machine
        return operation.step.alternatives[0].machine

    def _likeliest(
        self, operation: Operation, group: list[str], used: list[str], span: tuple[int, int]
    ) -> str:
        """The least busy then. Among equals, where the lot has been, or else was to be."""
        able = operation.step.machines
        choices = [machine for machine in able if machine in group] or group or able
        liked = [*used, self.planned_machine(operation), *choices]
        start, end = span

        def clash(machine: str) -> int:
            near = self._before(self._taken[machine], max(end, start + 1))
            return sum(
                max(0, min(use.end, end + 1) - max(use.start, start))
                for use in near
                if use.key != operation.key and use.start < max(end, start + 1)
            )

        return min(choices, key=lambda machine: (clash(machine), liked.index(machine)))

    def _span(self, operation: Operation, row: Booking) -> tuple[int, int]:
        """When a booking is likely to have held its machine."""
        work = operation.work(self.way(operation, row.machine))
        if row.start is None:
            end = self._at if row.end is None else row.end
            return end - work * row.has_times, end
        return row.start, row.start + work if row.end is None else row.end

    def _add(self, operation: Operation, row: Booking) -> None:
        # Where several lots run at once, one's booking says nothing of another's.
        if row.has_times and self.is_single(row.machine):
            times = [t for t in (row.start, row.end) if t is not None]
            insort(
                self._uses[row.machine], Use(times[0], times[-1], row.key, row.start is not None)
            )
            insort(self._taken[row.machine], Use(*self._span(operation, row), row.key))

    @staticmethod
    def _before(uses: list[Use], instant: int) -> list[Use]:
        stop = bisect_right(uses, instant, key=lambda use: use.start)
        return uses[max(0, stop - _LOOK_BACK) : stop]

    def last_end(self, machine: str, instant: int, key: OperationKey) -> int | None:
        """When other work last ended on the machine before an instant."""
        near = self._before(self._uses[machine], instant)
        return max((u.end for u in near if u.end < instant and u.key != key), default=None)

    def others(self, machine: str, since: int, key: OperationKey) -> Iterator[Use]:
        """Other operations' bookings on the machine, from an instant on."""
        uses = self._uses[machine]
        first = bisect_left(uses, since, key=lambda use: use.start)
        return (uses[n] for n in range(first, len(uses)) if uses[n].key != key)

    def next_start(self, machine: str, since: int, key: OperationKey) -> int | None:
        """When other work next began on the machine."""
        return next((u.start for u in self.others(machine, since + 1, key) if u.has_start), None)

    def is_booked(self, machine: str, since: int, until: int, key: OperationKey) -> bool:
        """Whether other work is booked within that time."""
        near = self._before(self._uses[machine], until - 1)
        return any(use.key != key and use.end > since for use in near)


def _as_one(first: Booking, second: Booking) -> Booking:
    """Two people's bookings of one stretch of work. It runs while either of them is at it."""
    both = first, second
    last = max(both, key=lambda row: FOREVER if row.end is None else row.end)
    finisher = next((row for row in both if row.status == "finished"), last)
    good, scrap = (
        round(sum(known), 6) if (known := [n for n in counts if n is not None]) else None
        for counts in ((first.good, second.good), (first.scrap, second.scrap))
    )
    return replace(
        second,
        start=first.start,
        end=finisher.end if last.end is None else last.end,
        good=good,
        scrap=scrap,
        status=finisher.status,
        who=";".join(dict.fromkeys(filter(None, (first.who, second.who)))),
    )
