"""The planner inside a run, for the policies `keep`, `follow` and `replan`.

It knows the shop, the surprises that have happened, and what the floor has done. It never sees a
drawn run time, a repair's end, or anything still to come.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from fmsim.floor.floor import Floor
from fmsim.floor.foreman import follow
from fmsim.floor.jobs import programme
from fmsim.floor.results import Record
from fmsim.floor.stations import Running
from fmsim.floor.under_way import with_head_starts
from fmsim.whatif.sampling import Conditions
from fmsim.whatif.scenario import Scenario, Surprise
from scheduler.hours import Timetable
from scheduler.latest import latest_starts
from scheduler.model import (
    Downtime,
    Options,
    Order,
    Progress,
    Receipt,
    Schedule,
    SearchSummary,
    Shop,
    Solution,
    Steadiness,
)
from scheduler.replanning import (
    Report,
    Reported,
    changes,
    finished_orders,
    overrun,
    what_is_left,
    without_orders,
)
from scheduler.replanning.steadiness import steadiness
from scheduler.watching import Watcher

_ITERATIONS_PER_OPERATION = 300
_LEAST_ITERATIONS, _MOST_ITERATIONS = 20_000, 500_000


class Reschedule(NamedTuple):
    """How much one new plan moved of the work that had not started."""

    at: int
    cause: str
    moved: int
    reassigned: int
    mean_shift: float


class Revision(NamedTuple):
    """`finished` holds the orders that the plan before still listed, and this one does not."""

    schedule: Schedule
    search: SearchSummary | None
    finished: set[str]


def plan_for(
    conditions: Conditions | None,
    shop: Shop,
    options: Options,
    progress: Progress | None,
    old: Schedule | None,
    prices: Steadiness | None,
) -> Solution:
    """A plan inside a study. Where the shop asks for a robust one, it is for these conditions."""
    from fmsim.whatif import robust
    from scheduler.search.solve import solve

    if conditions and robust.applies(shop, options, progress, conditions):
        return robust.contest(shop, options, progress, old, Watcher(), prices, conditions)
    return solve(shop, options, progress, old, None, prices)


def revise(
    shop: Shop, progress: Progress, old: Schedule, scenario: Scenario, seed: int, search: bool
) -> Revision:
    """Search again with an iteration budget, or only append to the old sequences."""
    from scheduler.search.kept_lists import KeptLists

    policy = scenario.policy
    if not search:
        lists = KeptLists(shop, progress, old, policy.rule_for(shop))
        return Revision(lists.schedule(), None, set())
    left = len(shop.operations) - len(progress.operations)
    usual = min(_MOST_ITERATIONS, max(_LEAST_ITERATIONS, _ITERATIONS_PER_OPERATION * left))
    iterations = usual if policy.iterations is None else policy.iterations
    options = Options(iterations=iterations, seed=seed, workers=1)
    prices = steadiness(old, shop, progress, policy.steady)
    solution = plan_for(scenario.conditions, shop, options, progress, old, prices)
    return Revision(solution.schedule, solution.search, set())


class Planner:
    def __init__(
        self, floor: Floor, plan: Schedule, scenario: Scenario, seed: int, keeps: bool
    ) -> None:
        """`keeps` says whether to keep each revision, which only a run that is stored needs."""
        self._floor, self._plan, self._scenario, self._seed = floor, plan, scenario, seed
        self._policy = policy = scenario.policy
        self._follows = scenario.conditions.floor == "follow"
        self.reschedules: list[Reschedule] = []
        self.revisions: list[Revision] = []
        self._keeps = keeps
        self._news: list[Order | Receipt | Downtime | str] = []
        self._done: dict[str, list[Reported]] = defaultdict(list)
        self._heard = self._trips_heard = 0
        self._is_alerted = False
        self.expects_more = False
        if "failure" in policy.on:
            floor.on_failure = lambda: self._alert("failure")
        if policy.drift is not None:
            floor.on_record = self._check_drift
        if policy.every is not None:
            floor.at(floor.start + policy.every, self._periodically)

    def hear(self, surprises: list[Surprise]) -> None:
        """Take in what has just happened."""
        self._news += [surprise.what for surprise in surprises]
        kinds = {"breakdown" if isinstance(s.what, Downtime) else "arrival" for s in surprises}
        search = bool(kinds & self._policy.on)
        if search or "arrival" in kinds:
            names = {
                Downtime: "breakdown",
                Order: "arrival",
                Receipt: "arrival",
                str: "cancellation",
            }
            self._reschedule(" and ".join(sorted({names[type(s.what)] for s in surprises})), search)

    def _alert(self, cause: str) -> None:
        """Reschedule once the machine that raised the alarm has finished its step."""
        if not self._is_alerted:
            self._is_alerted = True
            self._floor.at(int(self._floor.env.now), self._answer, cause)

    def _answer(self, cause: str) -> None:
        self._is_alerted = False
        if self._has_work():
            self._reschedule(cause, True)

    def _has_work(self) -> bool:
        return any(machine.queue for machine in self._floor.machines.values())

    def _check_drift(self, record: Record) -> None:
        planned = self._plan.placement.get(record[0])
        if planned and abs(record[3] - planned.end) >= (self._policy.drift or 0):
            self._alert("drift")

    def _periodically(self) -> None:
        if self._has_work():
            self._reschedule("period", True)
        if self._has_work() or self.expects_more:
            self._floor.at(int(self._floor.env.now) + (self._policy.every or 0), self._periodically)

    def _reschedule(self, cause: str, search: bool) -> None:
        floor, now = self._floor, int(self._floor.env.now)
        self._collect()
        running = [work for machine in floor.machines.values() for work in machine.running]
        finished = finished_orders(self._plan) - {work.job.key.order for work in running}
        old = without_orders(self._plan, finished)
        for name in finished:
            self._done.pop(name, None)
        shop = self._with_news(old.shop)
        done = [row for rows in self._done.values() for row in rows]
        hours = Timetable(shop)
        done += (self._running(hours, work) for work in running)
        trips = (*(old.progress.trips if old.progress else ()), *floor.trips[self._trips_heard :])
        self._trips_heard = len(floor.trips)
        freeze = self._policy.freeze if search else 0
        report = Report(
            tuple(done),
            trips,
            crews=floor.crews,
            mannings={
                row.key: tuple(floor.mannings[row.key]) for row in done if row.key in floor.mannings
            },
            work_left={work.job.key: _work_left(shop, work) for work in running},
        )
        progress = what_is_left(old, now, shop, report, freeze)
        is_cell = not shop.rules.isdisjoint(("magazines", "buffers"))
        if self._follows or is_cell or (shop.changeovers and "people" in shop.rules):
            progress = with_head_starts(floor, progress)
        seed = (self._seed + len(self.reschedules)) % 2**63
        revision = revise(shop, progress, old, self._scenario, seed, search)
        self._plan = plan = revision.schedule
        moved = changes(old.operations, plan.operations[len(progress.operations) :])
        self.reschedules.append(
            Reschedule(now, cause, len(moved.moved), moved.reassigned, moved.mean_shift)
        )
        if self._keeps:
            self.revisions.append(revision._replace(finished=finished))
        floor.log("reschedule", None, None, cause)
        if self._follows:
            follow(floor, plan, latest_starts(plan))
        else:
            floor.learn_of_downtime(shop)
            floor.adopt(programme(shop, plan.sequences, progress), progress)

    def _collect(self) -> None:
        listed = {placement.order for placement in self._plan.operations}
        for key, machine, start, end in self._floor.records[self._heard :]:
            if key.order in listed:
                self._done[key.order].append(Reported(*key, machine, start, end))
        self._heard = len(self._floor.records)

    def _with_news(self, shop: Shop) -> Shop:
        news, self._news = self._news, []
        orders = (*shop.orders, *(item for item in news if isinstance(item, Order)))
        cancelled = {item for item in news if isinstance(item, str)}
        downtime = (*shop.downtime, *(item for item in news if isinstance(item, Downtime)))
        orders = tuple(order for order in orders if order.name not in cancelled)
        bought = (*shop.purchases, *(item for item in news if isinstance(item, Receipt)))
        return replace(shop, orders=orders, downtime=downtime, purchases=bought) if news else shop

    def _running(self, hours: Timetable, running: Running) -> Reported:
        """Running work is expected to take its planned time, and a repair its mean time."""
        (job, started, _, worked, is_broken), left = running, _work_left(hours.shop, running)
        resumes = int(self._floor.env.now) + (hours.shop.machine[job.machine].mttr or 0) * is_broken
        setup = max(0, job.setup - worked)
        end = hours.after(job.alternative, resumes, setup, left) if left else resumes
        return Reported(*job.key, job.machine, started, end)


def _work_left(shop: Shop, running: Running) -> int:
    work, worked = running.work, running.worked
    return work - worked if work >= worked else overrun(shop, work)
