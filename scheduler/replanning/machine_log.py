"""What the bookings show on each machine, and the machine of a booking that names none."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from scheduler.hours import WorkingHours
from scheduler.model import Alternative, Booking, Operation, OperationKey, Schedule, Shop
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


def alternative_of(operation: Operation, machine: str) -> Alternative:
    """Work outside its routing is taken to be as quick as the routing's quickest."""
    return operation.step.on(machine) or min(operation.step.alternatives, key=operation.work)


class MachineLog:
    def __init__(self, plan: Schedule, shop: Shop, at: int) -> None:
        self._plan, self._shop, self._at = plan, shop, at
        self._hours: dict[str, WorkingHours] = {}
        self._uses: dict[str, list[Use]] = defaultdict(list)
        self._taken: dict[str, list[Use]] = defaultdict(list)

    def knows(self, machine: str) -> bool:
        return machine in self._shop.machine or machine in self._plan.shop.machine

    def hours(self, machine: str) -> WorkingHours:
        if machine not in self._hours:
            shop = self._shop if machine in self._shop.machine else self._plan.shop
            self._hours[machine] = WorkingHours(shop, machine)
        return self._hours[machine]

    def enter(
        self, booked: Iterable[tuple[Operation, list[Booking]]], tell: Tell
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
        able = [a.machine for a in operation.step.alternatives]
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
        work = operation.work(alternative_of(operation, row.machine))
        if row.start is None:
            end = self._at if row.end is None else row.end
            return end - work * row.has_times, end
        return row.start, row.start + work if row.end is None else row.end

    def _add(self, operation: Operation, row: Booking) -> None:
        if row.has_times:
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
