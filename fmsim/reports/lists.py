"""The lists that go on the machines: a page for each machine and person, to print and write on."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from db.records import StoredPlan
from fmsim.analysis.next_shift import ListChange, next_shift
from fmsim.analysis.wording import amount
from fmsim.reading.values.vocabulary import plain
from fmsim.reports.pages import filled
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.ledger import Ledger, ledger
from fmsim.workflow.today import release_before
from fmsim.writing.sheets import machine_lists, resource_lists
from scheduler.hours import Timetable
from scheduler.model import DAY, OperationKey
from scheduler.model.materials import as_quantity

_CUSTOMER = ("customer", "client", "kunde", "soldto")
_MARKS = {"new": "new", "earlier": "sooner", "later": "later", "person": "other people"}


def lists_page(point: Standpoint, length: int | None = None) -> tuple[str, int]:
    """For a `length` of time from when work next goes on, or else a day. With how many it has."""
    plan = replace(ledger(point.store, point.stored), schedule=point.plan)
    last = release_before(point.store, point.stored)
    lists = _Lists(plan, last, length or DAY)
    pages = [
        *(lists.page(name, rows, True) for name, rows in machine_lists(plan).items()),
        *(lists.page(name, rows, False) for name, rows in resource_lists(plan).items()),
    ]
    pages = [page for page in pages if page["jobs"] or page["gone"]]
    span = " to ".join(lists.time(instant, True) for instant in (lists.since, lists.until))
    values = {"header": plan.header, "pages": pages, "span": span, "last": last and last.header}
    return filled("lists.html", **values), len(pages)


class _Lists:
    def __init__(self, plan: Ledger, last: StoredPlan | None, length: int) -> None:
        self._plan, schedule, shop = plan, plan.schedule, plan.schedule.shop
        self._now = now = schedule.progress.at if schedule.progress else shop.clock.start
        hours, left = Timetable(shop), [p for p in schedule.operations if p.end > now]
        inside = (p for p in left if p.machine in shop.machine and shop.machine[p.machine].capacity)
        self.since = min(
            (hours[p.machine].next_open(max(now, p.start)) for p in inside), default=now
        )
        self.until = self.since + length
        lots = defaultdict(list)
        for p in sorted(left, key=lambda p: p.start):
            lots[p[:2]].append(p)
        self._next = {a.key: b.machine for line in lots.values() for a, b in pairwise(line)}
        self._assembly = {part: order for order in shop.orders for part in order.after}
        self._changes: list[ListChange] = []
        if last:
            self._changes = next_shift(last.schedule, schedule, self.until - now).changes
        self._marks = {
            c.listed.key: f"from {c.other_machine}" if c.change == "from" else _MARKS[c.change]
            for c in self._changes
            if c.change in (*_MARKS, "from")
        }

    def time(self, instant: int, is_whole: bool = False) -> str:
        """To the minute, and with its day only where that is not the list's own."""
        clock = self._plan.header.clock
        if not clock.dated:
            return clock.when(instant)
        moment = clock.moment(instant)
        if is_whole:
            return f"{moment:%a %Y-%m-%d %H:%M}"
        days = abs((moment.date() - clock.moment(self.since).date()).days)
        return f"{moment:{'%m-%d ' if days > 6 else '%a ' if days else ''}%H:%M}"

    def page(self, name: str, rows: list[list[Any]], is_machine: bool) -> dict[str, Any]:
        listed = (dict(zip(rows[0], row, strict=True)) for row in rows[1:])
        jobs = [self._job(row) for row in listed if row["start"].tick < self.until]
        gone = [
            f"{c.listed.order} step {c.listed.step}"
            + f" (to {c.other_machine})" * (c.change == "to")
            for c in (self._changes if is_machine else ())
            if c.change in ("to", "dropped")
            and c.listed.machine == name
            and c.listed.start < self.until
        ]
        return {"name": name, "is_machine": is_machine, "jobs": jobs, "gone": gone}

    def _job(self, row: dict[str, Any]) -> dict[str, Any]:
        plan, key = self._plan, OperationKey(row["order"], row["lot"], row["step"])
        order, operation = plan.order.get(key.order), plan.schedule.work.get(key)
        owner = plan.order.get(order.owner, order) if order else None
        while owner and owner.due is None and owner.name in self._assembly:
            owner = self._assembly[owner.name]
        extra = owner.extra if owner else ()
        customers = (text for heading, text in extra if plain(heading).startswith(_CUSTOMER))
        last = "stock" if order and plan.schedule.shop.stocked_by(order) else "finished"
        last = self._assembly[key.order].name if key.order in self._assembly else last
        return row | {
            "start": self.time(row["start"].tick),
            "end": self.time(row["end"].tick),
            "lot": f"lot {key.lot} of {order.lot_count}" if order and order.lot_count > 1 else "",
            "description": operation.step.description if operation else "",
            "due": owner.due_text(plan.header.clock)[:16] if owner else "",
            "customer": next(customers, ""),
            "fetch": self._to_fetch(key),
            "next": self._next.get(key, last),
            "mark": self._marks.get(key, ""),
        }

    def _to_fetch(self, key: OperationKey) -> list[str]:
        """Work that has begun has had its items."""
        schedule, past = self._plan.schedule, self._plan.schedule.progress
        operation = schedule.work.get(key)
        if operation is None or (past and (key in past.started or key in past.rests)):
            return []
        bill, part, first = schedule.shop.bill, operation.part, operation.part.steps[0].name
        lines = bill.lines.get(part.name, ())
        taken = {i: as_quantity(n) for i, n in bill.takes(part, key.step, operation.pieces)}
        for line in lines:
            if line.item in bill.always_there and (line.step or first) == key.step:
                taken[line.item] = taken.get(line.item, 0) + line.quantity * operation.pieces
        units = {line.item: line.unit for line in lines}
        said = (f"{amount(n)} {units.get(item) or '×'} {item}" for item, n in taken.items())
        return [*said, *operation.parts]
