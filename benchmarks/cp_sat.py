"""The peer: a shop as PyJobShop states it, solved by CP-SAT."""

import time

from ortools.sat.python import cp_model
from peers import Result
from pyjobshop import Model
from pyjobshop.solvers.ortools import CPModel

from scheduler.model import MINUTE, Shop


def unstated(shop: Shop) -> str | None:
    """What the shop has that `stated` would leave out."""
    steps = [step for part in shop.parts for step in part.steps]
    times = [alternative.work(1) for step in steps for alternative in step.alternatives]
    times += [moment or 0 for order in shop.orders for moment in (order.release, order.due)]
    rules = {
        # An empty trip depends on two choices of machine, and PyJobShop's setups on neither.
        "transport": shop.transport,
        "changeovers": shop.changeovers,
        "closed hours": shop.downtime or any(machine.calendar for machine in shop.machines),
        "pallets": any(resource.held == "lot" for resource in shop.resources),
        "free step order": any(part.has_free_order for part in shop.parts),
        "lots": any(order.quantity != 1 for order in shop.orders),
        "fractions": any(t % MINUTE for t in times) or any(o.weight % 1 for o in shop.orders),
    }
    return ", ".join(rule for rule, is_used in rules.items() if is_used) or None


def stated(shop: Shop) -> Model:
    model = Model()
    machines = {name: model.add_machine() for name in shop.machine}
    resources = {resource.name: model.add_renewable(resource.count) for resource in shop.resources}
    for order in shop.orders:
        due = None if order.due is None else order.due // MINUTE
        job = model.add_job(int(order.weight), shop.release(order) // MINUTE, due_date=due)
        before = None
        for step in shop.part[order.part].steps:
            task = model.add_task(job)
            for alternative in step.alternatives:
                needs = [resources[name] for name in alternative.needs]
                model.add_mode(
                    task,
                    [machines[alternative.machine], *needs],
                    alternative.work(1) // MINUTE,
                    [0, *(1 for _ in needs)],
                )
            if before is not None:
                model.add_end_before_start(before, task)
            before = task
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
