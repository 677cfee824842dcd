"""Work that is next on its machine, with all that has to be done before it.

That is what a pin makes so, and what is in its machine and only waits for its relief.
"""

from collections.abc import Iterator

from scheduler.hours import Timetable
from scheduler.model import (
    LotKey,
    Operation,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Shop,
)
from scheduler.replanning.keeping import keepable


def next_work(shop: Shop, progress: Progress, old: Schedule | None) -> list[Placement]:
    """The operations that lead the plan, in order, each on its machine. Their times are rough."""
    is_running = any(rest.is_running for rest in progress.rests.values())
    if not (is_running or any(pin.is_next for pin in shop.pins)):
        return []
    return keepable(shop, progress, _Leaders(shop, progress, old).in_order())


def leading_work(
    shop: Shop, progress: Progress, old: Schedule, frozen: list[Placement]
) -> list[Placement]:
    """What is fixed at the head of the plan: next work, and the `frozen` work that leaves it room.

    What is fixed there comes first in all that it holds. That would keep people from other work
    while a lot is on its way, and an oven from filling, so the search places such next work.
    """
    work, fixed, reserved = next_work(shop, progress, old), list[Placement](), set[str]()
    if old.sequences.claims:
        # With open crews, the order of the list says who has the pick of the people.
        turn = {key: number for number, key in enumerate(old.sequences.claims)}
        frozen = sorted((p for p in frozen if p.key in turn), key=lambda p: turn[p.key])
        firsts = {p.machine: p.key for p in reversed(frozen) if p.key not in progress.started}
        work = [
            p for p in work if not (_is_running(progress, p) and firsts.get(p.machine) == p.key)
        ]
    for p in work:
        ways = shop.operations[p.key].step.alternatives
        needs_others = p.machine in shop.ovens or any(shop.demands(way.crew) for way in ways)
        if needs_others or p.machine in reserved or p not in keepable(shop, progress, [*fixed, p]):
            pin = shop.pin(p.key)
            reserved |= {p.machine} if (pin and pin.is_next) or _is_running(progress, p) else set()
        else:
            fixed.append(p._replace(start=progress.at))
    if not (fixed or frozen):
        return []
    leading = keepable(shop, progress, [*fixed, *(p for p in frozen if p.machine not in reserved)])
    placed = {p.key for p in keepable(shop, progress, [*leading, *work])} if reserved else None
    # Frozen lots may have taken the pallets that the next work needs.
    return leading if placed is None or placed.issuperset(p.key for p in work) else fixed


def _is_running(progress: Progress, p: Placement) -> bool:
    return p.key in progress.rests and progress.rests[p.key].is_running


class _Leaders:
    def __init__(self, shop: Shop, progress: Progress, old: Schedule | None) -> None:
        self._shop, self._progress, self._hours = shop, progress, Timetable(shop)
        self._was = old.placement if old else {}
        self._left = {k: op for k, op in progress.work(shop).items() if k not in progress.started}
        self._placed: dict[OperationKey, Placement] = {}
        self._last_machine: dict[LotKey, str | None] = {
            lot: state.machine for lot, state in progress.lots.items()
        }
        turn = {(pin.order, pin.step): number for number, pin in enumerate(shop.pins)}
        wanted = [key for key in self._left if (pin := shop.pin(key)) and pin.is_next]
        # The machine of each pinned operation that has not been placed yet.
        self._reserved = {k: op.set_up_on or "" for k, op in self._left.items() if op.is_running}
        for key in sorted(wanted, key=lambda key: turn[key.order, key.step]):
            self._reserved.setdefault(key, self._machine_for(key, keeps_its_own=True))

    def in_order(self) -> list[Placement]:
        """Pinned work that is ready goes first, since nothing may come before it."""
        while self._reserved:
            ready = (key for key in self._reserved if not any(self._waits_for(key)))
            self._place_after_its_own(next(ready, next(iter(self._reserved))))
        return list(self._placed.values())

    def _waits_for(self, key: OperationKey) -> Iterator[OperationKey]:
        operation = self._left[key]
        firsts = [key._replace(step=step) for step in operation.part.predecessors[key.step]]
        firsts += (other for other in self._left if other.order in operation.parts)
        return (first for first in firsts if first in self._left and first not in self._placed)

    def _place_after_its_own(self, key: OperationKey) -> None:
        waiting = [key]
        while waiting:
            if first := next(self._waits_for(waiting[-1]), None):
                waiting.append(first)
            else:
                self._place(waiting.pop())

    def _place(self, key: OperationKey) -> None:
        machine = self._reserved.pop(key, None) or self._machine_for(key, keeps_its_own=False)
        was, at = self._was.get(key), self._progress.at
        is_as_before = was and was.machine == machine
        rough = Placement(*key, machine, at, at + _work(self._left[key], machine))
        self._placed[key] = was if was and is_as_before else rough
        self._last_machine[key[:2]] = machine

    def _machine_for(self, key: OperationKey, keeps_its_own: bool) -> str:
        """The one that the old plan has for it, or else the one that would be through first."""
        operation, was = self._left[key], self._was.get(key)
        taken = set(self._reserved.values())
        left = {k.step for k in self._left if k[:2] == key[:2] and k not in self._placed}
        done = operation.part.step.keys() - (left - {key.step})

        def is_barred(machine: str) -> bool:
            return not self._shop.allow_same_machine and (
                machine == self._last_machine.get(key[:2])
                or operation.part.route(False, done, machine) is None
            )

        def rank(machine: str) -> tuple[bool, bool, bool, int]:
            is_own = was is not None and was.machine == machine
            free = self._progress.state_of(self._shop, machine).free
            end = self._hours[machine].finish(free, _work(operation, machine))
            is_taken = machine in taken and not (is_own and keeps_its_own)
            return is_barred(machine), is_taken, not is_own, end

        return min(operation.step.machines, key=rank)


def _work(operation: Operation, machine: str) -> int:
    return min(operation.work(way) for way in operation.step.alternatives if way.machine == machine)
