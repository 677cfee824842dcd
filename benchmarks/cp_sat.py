"""The peer: a shop as PyJobShop states it, solved by CP-SAT."""

import time

from ortools.sat.python import cp_model
from peers import Result
from pyjobshop import Model
from pyjobshop.solvers.ortools import CPModel

from scheduler.model import MINUTE, Shop


def unstated(shop: Shop) -> str | None:
    """What the shop has that `stated` would leave out."""
    ways = [way for operation in shop.operations.values() for way in operation.step.alternatives]
    times = [way.work(1) for way in ways]
    times += [moment or 0 for order in shop.orders for moment in (order.release, order.due)]
    rules = {
        # An empty trip depends on two choices of machine, and PyJobShop's setups on neither.
        "transport": shop.transport,
        "changeovers": shop.changeovers,
        "closed hours": shop.downtime or shop.shifts,
        "waits, setters or pins": shop.pins or any(way.wait or way.setup_needs for way in ways),
        "several lots at once": not all(machine.is_single for machine in shop.machines),
        "magazines or longest waits": not shop.rules.isdisjoint({"magazines", "max_waits"}),
        "room for some lots": shop.buffers and not _has_no_room(shop),
        "pallets": any(resource.held == "lot" for resource in shop.resources),
        "free step order": any(part.has_free_order for part in shop.parts),
        "lots": any(order.quantity != 1 for order in shop.orders),
        "fractions": any(t % MINUTE for t in times) or any(o.weight % 1 for o in shop.orders),
    }
    return ", ".join(rule for rule, is_used in rules.items() if is_used) or None


def _has_no_room(shop: Shop) -> bool:
    return all(machine.buffer == 0 for machine in shop.machines)


def stated(shop: Shop) -> Model:
    model = Model()
    machines = {name: model.add_machine() for name in shop.machine}
    # One person is stated as a machine, which CP-SAT handles better.
    resources = {
        r.name: model.add_renewable(r.count) if r.count > 1 else model.add_machine()
        for r in shop.resources
    }
    tasks, blocks = {}, _has_no_room(shop)
    for order in shop.orders:
        due = None if order.due is None else order.due // MINUTE
        job = model.add_job(int(order.weight), shop.release(order) // MINUTE, due_date=due)
        before = None
        for step in shop.routing(order, 1).steps:
            task = tasks[order.name, step.name] = model.add_task(job, allow_idle=blocks)
            for alternative in step.alternatives:
                needs = shop.demands(alternative.crew)
                model.add_mode(
                    task,
                    [machines[alternative.machine], *(resources[need.resource] for need in needs)],
                    alternative.work(1) // MINUTE,
                    [0, *(need.units * (shop.resource[need.resource].count > 1) for need in needs)],
                )
            if before is not None:
                (model.add_end_at_start if blocks else model.add_end_before_start)(before, task)
            before = task
    for key, operation in shop.operations.items():
        for part in (shop.order[name] for name in operation.parts):
            last = tasks[part.name, shop.part[part.part].steps[-1].name]
            model.add_end_before_start(last, tasks[key.order, key.step])
    if shop.goal == "tardiness":
        model.set_objective(weight_total_tardiness=1)
    return model


def run_cp_sat(shop: Shop, seconds: float, workers: int) -> Result:
    """Building the model is not timed."""
    built, solver = CPModel(stated(shop).data()).model, cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    history: list[tuple[float, float]] = []

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            history.append((self.wall_time, self.objective_value))

    began = time.perf_counter()
    solver.solve(built, Listener())
    return Result(history, time.perf_counter() - began)
