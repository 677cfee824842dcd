"""From bookings to the floor's past: one pure function, for the journal and a progress file alike.

Whatever rests on bookings is worked out afresh from all of them. Only an earlier replan's
assumptions are carried over, and only while no booking speaks against them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from scheduler.model import (
    Basis,
    Booking,
    LotKey,
    Operation,
    OperationKey,
    Part,
    Placement,
    Progress,
    Rest,
    Schedule,
    Shop,
    Stint,
)
from scheduler.replanning.counting import Tally, tallies
from scheduler.replanning.facts import still_running, stints_by_operation, stints_of
from scheduler.replanning.holding import resumed
from scheduler.replanning.machine_log import MachineLog
from scheduler.replanning.past import Note, NoteKind, Past, by_start
from scheduler.replanning.repeats import CountedRows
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
    return _Reading(replace(plan, shop=_whole(plan.shop)), _whole(shop), at, bookings, news).past()


def _whole(shop: Shop) -> Shop:
    """Bookings are also of orders on hold, and say for themselves which steps are skipped."""
    return replace(resumed(shop), skipped=frozenset()) if shop.skipped else resumed(shop)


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
        self._pieces: dict[OperationKey, float] = {}
        self._counted_left: dict[OperationKey, float] = {}
        self._skipped: set[OperationKey] = set()
        self._booked: list[Placement] = []
        self._earlier_stints = stints_by_operation(earlier)
        self._denied = {row.key for row in bookings if row.says_not_started}
        self._assumed = {
            fact.key: fact
            for fact in earlier.operations
            if earlier.basis.get(fact.key, "assumed") == "assumed"
        }
        self._log = MachineLog(plan, shop, at)
        self._counted = CountedRows(bookings, at, self._log.machines, self._notes.append)
        rows, skipped = self._counted.rows, self._counted.skipped
        steps: dict[LotKey, set[str]] = defaultdict(set)
        for key in (*rows, *skipped, *earlier.started):
            steps[key[:2]].add(key.step)
        self._lots = {lot: self._operations(lot, steps[lot]) for lot in sorted(steps)}
        known = {op.key: op for operations in self._lots.values() for op in operations}
        self._notes += (self._set_aside(row) for k in rows if k not in known for row in rows[k])
        unknown = (k for k in skipped if k not in known and k not in self._skipped)
        self._notes += (self._set_aside(skipped[key]) for key in unknown)
        booked = [(known[key], listed) for key, listed in rows.items() if key in known]
        self._rows = self._log.enter(booked, self._notes.append)

    def _operations(self, lot: LotKey, steps: set[str]) -> list[Operation]:
        """By the routing that the lot was made under, unless only a new one has a booked step."""
        shops = [s for s in (self._plan.shop, self._shop) if lot[0] in s.order]
        shops = [s for s in shops if lot[1] <= s.order[lot[0]].lot_count]
        if not shops:
            return []
        order = shops[-1].order[lot[0]]
        parts = ((s.routing(s.order[lot[0]], lot[1]), s) for s in shops)
        whole, shop = max(parts, key=lambda found: len(steps & found[0].step.keys()))
        part, counts = (
            self._less_skipped(lot, whole),
            shop.part[whole.name].counts(order.pieces(lot[1])),
        )
        return [
            Operation(OperationKey(*lot, step.name), order, part, step, counts[step.name])
            for step in part.steps
        ]

    def _less_skipped(self, lot: LotKey, part: Part) -> Part:
        """A step that had begun is only ended. So is the last of a lot that skips them all."""
        counted = self._counted
        keys = [OperationKey(*lot, step) for step in part.step]
        skipped = [key for key in keys if key in counted.skipped and key not in counted.rows]
        if skipped == keys:
            last = skipped.pop()
            counted.rows[last] = [replace(counted.skipped[last], status="finished")]
        self._skipped.update(skipped)
        self._notes += (Note("skipped", k, f"{k} is left out", counted.skipped[k]) for k in skipped)
        return part.without([key.step for key in skipped])

    def _set_aside(self, row: Booking) -> Note:
        if row.order in self._shop.order or row.order in self._plan.shop.order:
            return Note("unknown_step", row.key, f"the plan has no {row.key}", row)
        return Note("unknown_order", row.key, f"the plan has no order {row.order}", row)

    def past(self) -> Past:
        for operations in filter(None, self._lots.values()):
            self._read_lot(operations)
        # An order or a step that has left the shop keeps its facts as they are.
        read = {op.key for operations in self._lots.values() for op in operations}
        read |= self._skipped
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
            pieces=self._pieces,
            counted_left=self._counted_left,
            skipped=frozenset(self._skipped),
        )

    def _carry(self, fact: Placement) -> None:
        self._facts[fact.key] = fact
        self._stints += stints_of(fact, self._earlier_stints.get(fact.key, []))
        if fact.key in self._earlier.basis:
            self._basis[fact.key] = self._earlier.basis[fact.key]
        if fact.key in self._earlier.pieces:
            self._pieces[fact.key] = self._earlier.pieces[fact.key]

    def _read_lot(self, operations: list[Operation]) -> None:
        rows = {op.key.step: self._rows[op.key] for op in operations if op.key in self._rows}
        steps = tallies(operations, rows, self._counted, self._shop, self._at)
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
        self._count_pieces(steps)

    def _count_pieces(self, steps: list[Tally]) -> None:
        first = steps[0].operation
        size, lot = first.order.pieces(first.key.lot), first.key[:2]
        for step in steps:
            key = step.operation.key
            self._pieces.pop(key, None)
            # Under a yield, what is lacking at the end does not tell what comes to each step.
            if step.came != step.operation.pieces and (key in self._facts or first.part.has_yield):
                self._pieces[key] = step.came
            if key in self._facts and self._facts[key].end > self._at and step.made:
                self._counted_left[key] = max(0, round(step.came - step.made, 6))
        if lost := round(size - steps[0].came + sum(step.lost for step in steps), 6):
            self._scrap[lot] = lost
        if lost > 0:
            # The note goes with the row that booked the scrap, so that it is told only once.
            rows = [row for step in steps for row in self._rows.get(step.operation.key, ())]
            told = [row for row in rows if row.scrap] or [
                row for row in rows if row.good is not None
            ]
            last = told[-1] if told else None
            text = (
                f"order {lot[0]} lot {lot[1]} has {round(size - lost, 6):,} of {size:,} pieces left"
            )
            self._notes.append(Note("short", last.key if last else first.key, text, last))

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
        is_miscounted = step.made not in (None, step.came) and key not in self._counted.skipped
        if is_miscounted and step.made is not None and step.rows and step.is_finished:
            text = f"{key} has {step.made:,} pieces booked, of {step.came:,}"
            kind: NoteKind = "too_many" if step.made > step.came else "uncounted"
            if kind == "too_many":
                text += f", and {step.passed_on:,} go on"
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
                elif (
                    one.machine != other.machine
                    and one.step != other.step
                    and not self._precedes(one, other)
                ):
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
