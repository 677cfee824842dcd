"""One plan under one scenario. A run's result depends on the seed and its number alone."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from fmsim.floor.chance import Chance
from fmsim.floor.floor import Floor, hours_of
from fmsim.floor.foreman import follow
from fmsim.floor.ground import Hours
from fmsim.floor.jobs import Programme, programme
from fmsim.floor.results import Event, MachineTimes, Run, VehicleTimes
from fmsim.whatif.dispatcher import Dispatcher
from fmsim.whatif.planner import Planner, Reschedule, Revision
from fmsim.whatif.scenario import Scenario, Surprise
from fmsim.whatif.supplies import Buyer
from scheduler.latest import latest_starts
from scheduler.model import Downtime, OperationKey, Order, Receipt, Schedule


class Outcome(NamedTuple):
    """The little that is kept of a run. `order_ends` follows the scenario's `orders`."""

    makespan: int
    tardiness: float
    flow_time: float
    late_orders: int
    waiting: int
    order_ends: list[int]
    machines: list[MachineTimes]
    vehicles: list[VehicleTimes]
    resource_use: list[float]
    reschedules: list[Reschedule]
    events: list[Event]
    overlong_waits: list[OperationKey]


class Detail(NamedTuple):
    run: Run
    reschedules: list[Reschedule]
    revisions: list[Revision]


@dataclass(frozen=True)
class Experiment:
    """`plan` is a plan of the scenario's shop."""

    plan: Schedule
    scenario: Scenario
    seed: int
    log: bool = False

    @cached_property
    def _programme(self) -> Programme:
        return programme(self.plan.shop, self.plan.sequences, self.plan.progress)

    @cached_property
    def _latest(self) -> dict[OperationKey, int]:
        return latest_starts(self.plan)

    @cached_property
    def _hours(self) -> Hours:
        happenings = (surprise.what for surprise in self.scenario.surprises)
        return hours_of(
            self.plan.shop, tuple(what for what in happenings if isinstance(what, Downtime))
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # What is cached holds long chains of jobs, and is quicker built again than sent.
        return Experiment, (self.plan, self.scenario, self.seed, self.log)

    def run(self, number: int, keep_revisions: bool = False) -> Detail:
        plan, scenario, policy = self.plan, self.scenario, self.scenario.policy
        chance = Chance(plan.shop, self.seed, number, scenario.variation, scenario.failures)
        floor = Floor(plan.shop, plan.progress, self._hours, chance, self.log)
        surprises = list(scenario.surprises)
        for index, stream in enumerate(scenario.streams):
            surprises += stream.arrivals(chance.stream(f"arrivals/{index}"), floor.start)
        surprises.sort(key=lambda surprise: surprise.at)
        surprises = with_supplies(plan, surprises) if plan.shop.bom else surprises
        planner = Planner(floor, plan, scenario, self.seed, keep_revisions)
        planner.expects_more = bool(surprises)
        hear = planner.hear
        if policy.kind == "dispatch":
            hear = Dispatcher(floor, plan, policy.rule_for(plan.shop)).hear
        elif scenario.conditions.floor == "follow":
            follow(floor, plan, self._latest)
        else:
            floor.adopt(self._programme, plan.progress)

        def happen(together: list[Surprise]) -> None:
            planner.expects_more = together[-1] is not surprises[-1]
            news = [surprise for surprise in together if _befall(floor, surprise.what)]
            hear(news)

        # SimPy runs timeouts of one instant in the order they were set. So these come after the
        # releases and ends that the floor set as it took over, and before all that it sets later.
        for at, together in groupby(surprises, key=lambda surprise: surprise.at):
            floor.at(at, happen, list(together))
        return Detail(floor.run(), planner.reschedules, planner.revisions)

    def outcome(self, detail: Detail) -> Outcome:
        run, shop = detail.run, self.plan.shop
        ends = [(run.orders[name], end) for name, end in run.order_ends.items()]
        return Outcome(
            makespan=run.end - shop.clock.start,
            tardiness=sum(order.weight * order.lateness(end) for order, end in ends),
            flow_time=sum(max(0, end - shop.release(o)) for o, end in ends) / max(1, len(ends)),
            late_orders=sum(o.is_late(end, self.plan.short.get(o.name, 0)) for o, end in ends),
            waiting=run.waiting,
            order_ends=[run.order_ends[order.name] for order in self.scenario.orders],
            machines=list(run.machines.values()),
            vehicles=list(run.vehicles.values()),
            resource_use=list(run.resource_use.values()),
            reschedules=detail.reschedules,
            events=run.events,
            overlong_waits=run.overlong_waits,
        )


def outcomes(experiment: Experiment, numbers: range) -> list[Outcome]:
    return [experiment.outcome(experiment.run(number)) for number in numbers]


def with_supplies(plan: Schedule, surprises: list[Surprise]) -> list[Surprise]:
    """With each order come the orders and the purchases for what it lacks."""
    buyer, every = None, list[Surprise]()
    for at, what in surprises:
        if isinstance(what, Order):
            buyer = buyer or Buyer(plan)
            every += (Surprise(at, supply) for supply in buyer.supplies_for(what, at))
        every.append(Surprise(at, what))
    return every


def _befall(floor: Floor, what: Order | Receipt | Downtime | str) -> bool:
    """False if it comes too late to change anything."""
    if isinstance(what, Order):
        floor.log("arrival", None, None, f"order {what.name}")
        floor.admit(what)
    elif isinstance(what, Receipt):
        floor.expect(what)
    elif isinstance(what, Downtime):
        until = f"{what.resource} until {floor.shop.clock.when(what.end)}".lstrip()
        floor.log("absence" if what.resource else "breakdown", what.machine or None, None, until)
    elif floor.cancel(what):
        floor.log("cancellation", None, None, f"order {what}")
    else:
        return False
    return True
