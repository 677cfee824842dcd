"""The least makespan of a tiny shop, by means that owe nothing to the search."""

import itertools
import math
from collections import Counter, defaultdict

from ortools.sat.python import cp_model

from fmsim.floor.floor import execute
from fmsim.workflow.sequencing import sequences_of
from scheduler.model import SECOND, Placement, Progress

_HORIZON = 10**7


def by_cp_sat(shop):
    """For a shop with no calendars, changeovers, transport, pallets or free step order."""
    model, ops = cp_model.CpModel(), shop.operations
    start, end, done = ({k: model.new_int_var(0, _HORIZON, "") for k in ops} for _ in range(3))
    picks = {
        k: {way: model.new_bool_var("") for way in op.step.alternatives} for k, op in ops.items()
    }
    uses = defaultdict(list)

    def use(resource, units, since, until, present):
        length = model.new_int_var(0, _HORIZON, "")
        uses[resource].append(
            (model.new_optional_interval_var(since, length, until, present, ""), units)
        )

    for key, op in ops.items():
        model.add_exactly_one(picks[key].values())
        model.add(start[key] >= shop.release(op.order) // SECOND)
        if (pin := shop.pin(key)) and pin.earliest is not None:
            model.add(start[key] >= pin.earliest // SECOND)
            model.add(start[key] <= (_HORIZON if pin.start is None else pin.start // SECOND))
        for other in (other for other in ops if other.order in op.parts):
            model.add(start[key] >= done[other])
        for way, picked in picks[key].items():
            model.add(done[key] == end[key] + way.wait // SECOND).only_enforce_if(picked)
            if way.machine in shop.ovens:
                continue
            model.add(end[key] == start[key] + op.work(way) // SECOND).only_enforce_if(picked)
            use(way.machine, 1, start[key], end[key], picked)
            for name in {*way.needs, *way.setup_needs}:
                units = max(way.needs.count(name), way.setup_needs.count(name))
                until = end[key] if name in way.needs else start[key] + way.setup // SECOND
                use(name, units, start[key], until, picked)
        for step in op.part.predecessors[key.step]:
            _follow(model, ops, picks, key._replace(step=step), key, start, done, shop.ovens)
    for oven, room in shop.ovens.items():
        baked = [(k, w, p) for k in ops for w, p in picks[k].items() if w.machine == oven]
        goes_with = {
            (one, other): model.new_bool_var("")
            for one, other in itertools.product(range(len(baked)), repeat=2)
            if ops[baked[one][0]].part.family(baked[one][1])
            == ops[baked[other][0]].part.family(baked[other][1])
        }
        for n, (key, way, picked) in enumerate(baked):
            # The longest of a load leads it.
            leads, work = goes_with[n, n], ops[key].work(way)
            model.add(sum(v for (one, _), v in goes_with.items() if one == n) == picked)
            model.add(end[key] == start[key] + work // SECOND).only_enforce_if(leads)
            use(oven, 1, start[key], end[key], leads)
            mates = [(baked[one], v) for (one, other), v in goes_with.items() if other == n]
            model.add(sum(ops[k].pieces * v for (k, _, _), v in mates) <= room * leads)
            for (mate, own, _), joins in mates:
                model.add(start[mate] == start[key]).only_enforce_if(joins)
                model.add(end[mate] == end[key]).only_enforce_if(joins)
                model.add(joins <= int(ops[mate].work(own) <= work))
    for name, held in uses.items():
        count = shop.resource[name].count if name in shop.resource else shop.machine[name].capacity
        if count:
            model.add_cumulative(*zip(*held, strict=True), count)
    _keep_stock(model, shop, start, done)
    makespan = model.new_int_var(0, _HORIZON, "")
    model.add_max_equality(makespan, done.values())
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return round(solver.objective_value) * SECOND if status == cp_model.OPTIMAL else None


def _keep_stock(model, shop, start, done):
    """A reservoir for each item, in halves. No receipt may be for one order."""
    moves = defaultdict(list)
    for row in shop.stock:
        moves[row.item].append((0, row.on_hand))
    for row in (*shop.receipts, *shop.purchases):
        moves[row.item].append((row.date // SECOND, row.quantity))
    for key, op in shop.operations.items():
        steps = [step.name for step in op.part.steps]
        for line in shop.bom:
            if line.part == op.part.name and (line.step or steps[0]) == key.step:
                moves[line.item].append((start[key], -line.quantity * op.pieces))
        if key.step == steps[-1]:
            moves[op.part.name].append((done[key], shop.order[key.order].pieces(key.lot)))
    for item in {line.item for line in shop.bom}:
        times, changes = zip(*moves[item], strict=True)
        model.add_reservoir_constraint(times, [round(2 * c) for c in changes], 0, _HORIZON)


def _follow(model, ops, picks, first, second, start, done, ovens):
    """Piece by piece: each must have come when the cycle that takes it begins."""
    pieces = ops[first].pieces
    for (source, one), (target, other) in itertools.product(
        picks[first].items(), picks[second].items()
    ):
        if not source.transfer or target.machine in ovens:
            model.add(start[second] >= done[first]).only_enforce_if(one, other)
            continue
        for piece in range(1, pieces + 1):
            batch_end = min(pieces, math.ceil(piece / source.transfer) * source.transfer)
            comes = source.work(batch_end) + source.wait
            cycles_before = (piece - 1) // (target.pieces_per_cycle or 1)
            needed = (target.setup + cycles_before * target.time) * (piece > 1)
            model.add(start[second] >= start[first] + (comes - needed) // SECOND).only_enforce_if(
                one, other
            )


def by_brute_force(shop):
    """Every choice of ways, in every order, on the floor. For a shop with no ovens or vehicles."""
    ops, past, least = shop.operations, Progress(shop.clock.start), math.inf
    lots = [key[:2] for key in ops]
    for turns in set(itertools.permutations(lots)):
        steps = {lot: iter([key for key in ops if key[:2] == lot]) for lot in lots}
        keys = [next(steps[lot]) for lot in turns]
        for ways in itertools.product(*(ops[key].step.alternatives for key in keys)):
            listed = [Placement(*k, way.machine, 0, 0) for k, way in zip(keys, ways, strict=True)]
            crews = {key: way.crew for key, way in zip(keys, ways, strict=True)}
            sequences = sequences_of(shop, past, listed, (), crews, is_timed=False)
            least = min(least, execute(shop, sequences).end - shop.clock.start)
    return least


def by_every_move(shop, unit):
    """All that the lots can do, a `unit` of time after another: for buffers and longest waits.

    A lot is (steps begun, machine or None, where it is there, units since its step's end). The
    last is negative while the step runs. A lot may go onto an empty machine and start later.
    """
    routes = [shop.part[order.part].steps for order in shop.orders]

    def moves(route, begun, machine, where, waited):
        if waited < 0:
            return [(begun, machine, "on", waited + 1)]
        if begun == len(route):
            return [(begun, None, "on", 0)]
        ways = [w for w in route[begun].alternatives if where == "on" or w.machine == machine]
        found = [(begun + 1, w.machine, "on", 1 - w.time // unit) for w in ways]
        limit = route[begun - 1].alternatives[0].max_wait if begun else None
        if limit is None or waited < limit // unit:
            waited += limit is not None
            found.append((begun, machine, where, waited))
            places = {"loaded", "buffer" if where == "on" else where} if begun else ()
            found += [(begun, w.machine, place, waited) for w in ways for place in places]
        return found

    def fits(lots):
        places = Counter((m, where == "buffer") for _, m, where, _ in lots if m)
        return all(n <= (shop.buffers.get(m, n) if b else 1) for (m, b), n in places.items())

    states = seen = {((0, None, "on", 0),) * len(routes)}
    time = 0
    while states:
        for lots in states:
            if all(n == len(r) and not w for r, (n, _, _, w) in zip(routes, lots, strict=True)):
                return time * unit
        choices = ([moves(r, *lot) for r, lot in zip(routes, lots, strict=True)] for lots in states)
        states = {new for own in choices for new in itertools.product(*own) if fits(new)} - seen
        seen, time = seen | states, time + 1
    return None


def fewest_tool_changes(jobs, places):
    """Every order of the jobs, with every filling of the magazine for each."""
    tools = sorted({tool for job in jobs for tool in job})
    fillings = [set(own) for own in itertools.combinations(tools, min(places, len(tools)))]
    least = math.inf
    for order in itertools.permutations(jobs):
        ways = [(own, 0) for own in fillings]
        for job in order:
            fit = (own for own in fillings if own >= set(job))
            ways = [(own, min(n + len(own - last) for last, n in ways)) for own in fit]
        least = min(least, *(n for _, n in ways))
    return least
