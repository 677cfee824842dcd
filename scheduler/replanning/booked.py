"""From bookings to the floor's past: one pure function, for the journal and a progress file alike.

Whatever rests on bookings is worked out afresh from all of them. Only an earlier replan's
assumptions are carried over, and only while no booking speaks against them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from scheduler.model import (
    Basis,
    Booking,
    LotKey,
    Operation,
    OperationKey,
    Placement,
    Progress,
    Rest,
    Schedule,
    Shop,
    Stint,
)
from scheduler.replanning.counting import Tally, tallies
from scheduler.replanning.facts import still_running, stints_by_operation, stints_of
from scheduler.replanning.machine_log import MachineLog
from scheduler.replanning.past import Note, NoteKind, Past, by_start
from scheduler.replanning.repeats import counting
from scheduler.replanning.stints import StepTimer, Timed


def booked_past(
    plan: Schedule,
    shop: Shop,
    at: int,
    bookings: Sequence[Booking],
    news: Collection[OperationKey] | None = None,
) -> Past:
    """What had happened by `at`, going by `bookings` in the order in which they were given.

    `news` names the operations with bookings that `plan` did not know of. The default is all.
    """
    return _Reading(plan, shop, at, bookings, news).past()


class _Reading:
    def __init__(
        self,
        plan: Schedule,
        shop: Shop,
        at: int,
        bookings: Sequence[Booking],
        news: Collection[OperationKey] | None,
    ) -> None:
        self._plan, self._shop, self._at, self._news = plan, shop, at, news
        self._earlier = earlier = plan.progress or Progress(shop.clock.start)
        self._notes: list[Note] = []
        self._facts: dict[OperationKey, Placement] = {}
        self._basis: dict[OperationKey, Basis] = {}
        self._stints: list[Stint] = []
        self._rests: dict[OperationKey, Rest] = {}
        self._scrap: dict[LotKey, float] = {}
        self._booked: list[Placement] = []
        self._earlier_stints = stints_by_operation(earlier)
        self._denied = {row.key for row in bookings if row.says_not_started}
        self._assumed = {
            fact.key: fact
            for fact in earlier.operations
            if earlier.basis.get(fact.key, "assumed") == "assumed"
        }
        rows = counting(bookings, at, self._notes.append)
        steps: dict[LotKey, set[str]] = defaultdict(set)
        for key in (*rows, *earlier.started):
            steps[key[:2]].add(key.step)
        self._lots = {lot: self._operations(lot, steps[lot]) for lot in sorted(steps)}
        known = {op.key: op for operations in self._lots.values() for op in operations}
        self._notes += (self._set_aside(row) for k in rows if k not in known for row in rows[k])
        self._log = MachineLog(plan, shop, at)
        booked = [(known[key], listed) for key, listed in rows.items() if key in known]
        self._rows = self._log.enter(booked, self._notes.append)

    def _operations(self, lot: LotKey, steps: set[str]) -> list[Operation]:
        """By the routing that the lot was made under, unless only a new one has a booked step."""
        shops = [s for s in (self._plan.shop, self._shop) if lot[0] in s.order]
        shops = [s for s in shops if lot[1] <= s.order[lot[0]].lot_count]
        if not shops:
            return []
        order = shops[-1].order[lot[0]]
        parts = (s.routing(s.order[lot[0]], lot[1]) for s in shops)
        part = max(parts, key=lambda part: len(steps & part.step.keys()))
        return [
            Operation(OperationKey(*lot, step.name), order, part, step, order.pieces(lot[1]))
            for step in part.steps
        ]

    def _set_aside(self, row: Booking) -> Note:
        if row.order in self._shop.order or row.order in self._plan.shop.order:
            return Note("unknown_step", row.key, f"the plan has no {row.key}", row)
        return Note("unknown_order", row.key, f"the plan has no order {row.order}", row)

    def past(self) -> Past:
        for operations in filter(None, self._lots.values()):
            self._read_lot(operations)
        # An order or a step that has left the shop keeps its facts as they are.
        read = {op.key for operations in self._lots.values() for op in operations}
        for fact in (fact for fact in self._earlier.operations if fact.key not in read):
            self._carry(fact)
        for key in self._earlier_stints.keys() - read - self._earlier.started:
            self._stints += self._earlier_stints[key]
        self._notes += self._overlaps()
        return Past(
            by_start(self._facts.values()),
            tuple(sorted(self._stints, key=lambda stint: (stint.start, stint.end))),
            self._rests,
            self._scrap,
            self._basis,
            notes=tuple(self._notes),
            crews=self._log.crews,
        )

    def _carry(self, fact: Placement) -> None:
        self._facts[fact.key] = fact
        self._stints += stints_of(fact, self._earlier_stints.get(fact.key, []))
        if fact.key in self._earlier.basis:
            self._basis[fact.key] = self._earlier.basis[fact.key]

    def _read_lot(self, operations: list[Operation]) -> None:
        rows = {op.key.step: self._rows[op.key] for op in operations if op.key in self._rows}
        steps = tallies(operations, rows, self._at)
        timed: dict[str, Timed] = {}
        for step in steps:
            key = step.operation.key
            before = [timed[earlier.operation.key.step] for earlier in step.before]
            if fact := self._standing_assumption(step, steps):
                self._carry(fact)
                timed[key.step] = Timed([fact], [], None, False)
                continue
            timer = StepTimer(self._plan, self._shop, self._at, self._log, self._notes.append, step)
            timed[key.step] = timer.timed(before)
            self._record(step, timed[key.step])
        if scrap := sum(step.scrap for step in steps):
            last = next(step for step in reversed(steps) if step.scrap)
            key, size = last.operation.key, last.operation.pieces
            self._scrap[key[:2]] = scrap
            text = f"order {key.order} lot {key.lot} has {size - scrap:,} of {size:,} pieces left"
            self._notes.append(Note("short", key, text))

    def _record(self, step: Tally, timed: Timed) -> None:
        key, stints = step.operation.key, timed.stints
        if timed.rest is None:
            last = max(reversed(stints), key=lambda stint: stint.end)
            self._facts[key] = last._replace(start=min(stint.start for stint in stints))
        elif stints or step.made:
            self._rests[key] = timed.rest
        if stints:
            self._basis[key] = "inferred" if timed.is_inferred or step.is_implied else "reported"
        if timed.rest or timed.rework or len(stints) > 1:
            self._stints += (Stint(*stint) for stint in stints)
            self._stints += (Stint(*stint, True) for stint in timed.rework)
        self._booked += (*stints, *timed.rework) if any(r.has_times for r in step.rows) else ()
        if step.made is not None and step.rows and step.is_finished and step.made != step.came:
            text = f"{key} has {step.made:,} pieces booked, of {step.came:,}"
            kind: NoteKind = "too_many" if step.made > step.came else "uncounted"
            self._notes.append(Note(kind, key, text, step.rows[-1]))
        elif step.is_implied and step.rows and not timed.is_inferred and step.made is None:
            if step.hands_on and stints[-1].end > self._at:
                return
            text = f"{key} is taken as finished, since a later step is booked"
            self._notes.append(Note("end_inferred", key, text, step.rows[-1]))

    def _standing_assumption(self, step: Tally, lot: list[Tally]) -> Placement | None:
        """What an earlier replan assumed of a step, if nothing speaks against it."""
        key = step.operation.key
        fact = self._assumed.get(key)
        is_news = self._news is None or key in self._news
        if fact is None or step.is_finished or (step.rows and is_news):
            return None
        others = [row for other in lot if other is not step for row in other.rows + other.rework]
        if fact.end > self._earlier.at:
            later = [row.start for row in others if not step.hands_on] + [
                self._log.next_start(fact[3], fact[4], key)
            ]
            began = (start for start in later if start is not None and start > fact.start)
            fact = still_running(self._plan, self._shop, self._at, fact, min(began, default=None))
        before = [self._facts.get(earlier.operation.key) for earlier in step.before]
        is_overlapped = any(self._plan.hands_on(p) for p in (fact, *before) if p)
        if key in self._denied:
            return None
        if (
            all(earlier and self._precedes(earlier, fact) for earlier in before)
            and not self._log.is_booked(fact.machine, fact.start, min(fact.end, self._at), key)
            and (is_overlapped or not any(_is_within(row, fact) for row in others))
        ):
            return fact
        text = f"{key} was only assumed to have run, and is planned again"
        self._notes.append(Note("assumption_fell", key, text))
        return None

    def _precedes(self, first: Placement, later: Placement) -> bool:
        return (first.start if self._plan.hands_on(first) else first.end) <= later.start

    def _overlaps(self) -> Iterator[Note]:
        lines: dict[str | LotKey, list[Placement]] = defaultdict(list)
        for stint in by_start(self._booked):
            lines[stint.machine] += [stint] * self._log.is_single(stint.machine)
            lines[stint.order, stint.lot].append(stint)
        when = self._shop.clock.when
        for line, stints in lines.items():
            for one, other in _clashes(stints):
                row = next((r for r in self._rows[other.key] if r.start == other.start), None)
                began = f"{other.key} began at {when(other.start)}, before"
                if isinstance(line, str):
                    text = f"{began} {one.key} on machine {line} had ended"
                    yield Note("machine_overlap", other.key, text, row)
                elif one.machine != other.machine and not self._precedes(one, other):
                    text = f"{began} step {one.step} of the same lot had ended"
                    yield Note("lot_overlap", other.key, text, row)
        for key, rows in self._rows.items():
            operation = next(op for op in self._lots[key[:2]] if op.key == key)
            for name in operation.part.predecessors[key.step]:
                first = self._rows.get(key._replace(step=name), [Booking(*key)])[0].start
                if first is not None and rows[0].start is not None and first > rows[0].start:
                    text = f"{key} began at {when(rows[0].start)}, but step {name} only later"
                    yield Note("lot_overlap", key, text, rows[0])


def _is_within(row: Booking, fact: Placement) -> bool:
    times = [t for t in (row.start, row.end) if t is not None]
    return bool(times) and times[0] < fact.end and fact.start < times[-1]


def _clashes(stints: Iterable[Placement]) -> Iterator[tuple[Placement, Placement]]:
    longest = None
    for stint in stints:
        if longest and stint.start < longest.end:
            yield longest, stint
        if longest is None or stint.end > longest.end:
            longest = stint
