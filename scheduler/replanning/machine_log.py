"""What the bookings show on each machine, and the machine of a booking that names none."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from scheduler.hours import Timetable, WorkingHours
from scheduler.model import Alternative, Booking, Crew, Operation, OperationKey, Schedule, Shop
from scheduler.replanning.facts import planned_crew
from scheduler.replanning.past import Note
from scheduler.replanning.repeats import Tell

# So many earlier bookings are looked at for one that is still going on.
_LOOK_BACK = 25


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

    def knows(self, machine: str) -> bool:
        return machine in self._shop.machine or machine in self._plan.shop.machine

    def is_single(self, machine: str) -> bool:
        record = self._shop.machine.get(machine) or self._plan.shop.machine.get(machine)
        return record is None or record.is_single

    def _crew(self, key: OperationKey, machine: str) -> Crew:
        return self.crews.get(key) or planned_crew(self._plan, key, machine)

    def hours(self, key: OperationKey, machine: str) -> WorkingHours:
        hours = self._hours if machine in self._shop.machine else self._old_hours
        return hours.joint(machine, self._crew(key, machine).needs)

    def way(self, operation: Operation, machine: str) -> Alternative:
        """Work outside its routing is taken to be as quick as the routing's quickest."""
        way = operation.step.on(machine, self._crew(operation.key, machine))
        return way or min(operation.step.alternatives, key=operation.work)

    def _name_crew(self, operation: Operation, row: Booking, tell: Tell) -> None:
        """The crew that has most of those whom a booking names, and then most of the plan's."""
        resources = self._shop.resource
        named = [row.who] if row.who in resources else [name.strip() for name in row.who.split(";")]
        known = {name.casefold(): name for name in resources}
        if strangers := [name for name in named if name.casefold() not in known]:
            text = f"there is no resource {strangers[0]}, whom a booking of {row.key} names"
            tell(Note("unknown_person", row.key, text, row))
        who = {known[name.casefold()] for name in named if name.casefold() in known}
        planned = set(planned_crew(self._plan, row.key, row.machine).names)
        crews = [way.crew for way in operation.step.alternatives if way.machine == row.machine]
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
            else:
                tell(Note("machine_inferred", key, f"{key} is put on {machine}", row))
        for operation, _ in booked if self._shop.resources else ():
            if named := [row for row in placed[operation.key] if row.who]:
                self._name_crew(operation, named[-1], tell)
        return placed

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
