"""From a timed list back to a schedule."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from scheduler.model import (
    Crew,
    LotKey,
    OperationKey,
    Passage,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Trip,
)
from scheduler.search.kernel.arrays.layout import Array, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.decoding_crews import OpenCrews
from scheduler.search.kernel.encoding.encoding import Encoding
from scheduler.search.kernel.settling.cell import Cell


def decode(
    encoding: Encoding, problem: Problem, board: Board, order: Array, progress: Progress | None
) -> Schedule:
    """The sequences follow `order`."""
    shop, timing, choice = encoding.shop, board.timing, board.choice.tolist()
    count, places = len(encoding.operations), list(encoding.places)
    starts, ends = (
        (timing[side][order] * encoding.grain + encoding.origin).tolist()
        for side in ("start", "end")
    )
    at, before, is_set_up = timing["place"].tolist(), board.lot_before.tolist(), _is_set_up(timing)
    placements: list[Placement] = []
    trips: list[Trip] = []
    machines: dict[str, list[OperationKey]] = defaultdict(list)
    lots: dict[LotKey, list[str]] = defaultdict(list)
    vehicles: dict[int, list[OperationKey]] = defaultdict(list)
    resources: dict[str, list[OperationKey]] = defaultdict(list)
    crews: dict[OperationKey, Crew] = {}
    shared, open_crews = set(), OpenCrews(encoding, problem.posts, board)
    holding = {(hold.order, hold.lot) for hold in encoding.progress.holds if hold.until is None}
    for task, start, end in zip(order.tolist(), starts, ends, strict=True):
        operation, machine = encoding.operations[task % count], places[at[task]]
        key: OperationKey = operation.key
        if task >= count:
            if at[before[task]] not in (at[task], len(places)):
                trips.append(
                    Trip(choice[task] + 1, *key, places[at[before[task]]], machine, start, end)
                )
                vehicles[choice[task] + 1].append(key)
            continue
        way = encoding.ways[choice[task]]
        if way.joins:
            shared.add(key)
        if shop.resources:
            is_open = way.alternative.able is not None
            crew = open_crews.add(task) if is_open else way.alternative.crew
            demands = () if way.joins or is_open else shop.demands(crew)
            needs = [d.resource for d in demands if d.runs or is_set_up[task]]
            if key[:2] not in lots and key[:2] not in holding:
                needs += shop.lot_resources[operation.part.name]
            for name in needs:
                resources[name].append(key)
            if "people" in shop.rules and any(crew):
                crews[key] = crew
        placements.append(Placement(*key, machine, start, end))
        lots[key[:2]].append(key.step)
    is_in_turn = problem.has_diaries or len(problem.passages)
    claims = tuple(p.key for p in placements) if is_in_turn or shop.bom else ()
    starts_of = {placement.key: placement.start for placement in placements}
    placements.sort(key=lambda placement: placement.start)
    for placement in placements:
        machines[placement.machine].append(placement.key)
    for name in (name for name in resources if shop.resource[name].held == "lot"):
        resources[name].sort(key=starts_of.__getitem__)
    sequences = Sequences(
        {name: tuple(machines[name]) for name in shop.machine if name in machines},
        {lot: tuple(steps) for lot, steps in lots.items()},
        {vehicle: tuple(keys) for vehicle, keys in sorted(vehicles.items())},
        {name: tuple(keys) for name, keys in (resources | open_crews.turns()).items()},
        crews,
        frozenset(shared),
        open_crews.mannings,
        claims,
        _launches(encoding, problem, placements, trips),
    )
    past = encoding.progress
    return Schedule(
        shop,
        (*past.operations, *placements),
        sequences,
        (*past.trips, *sorted(trips, key=lambda trip: trip.start)),
        progress,
    )


def with_passages(schedule: Schedule, encoding: Encoding, problem: Problem, cell: Cell) -> Schedule:
    """The schedule, with what settling its list has decided."""
    keys, stays = list(encoding.number), cell.stays[["leaves", "place"]].tolist()
    passages = {
        key: Passage(encoding.ticks(leaves), place)
        for key, (leaves, place) in zip(keys, stays, strict=False)
        if leaves >= 0
    }
    count = problem.operations
    earliest = problem.tasks["earliest"][:count]
    held = np.flatnonzero(earliest > cell.delays["earliest"]).tolist()
    put_off = {keys[task]: encoding.ticks(earliest[task]) for task in held}
    sequences = replace(schedule.sequences, passages=passages, put_off=put_off)
    return replace(schedule, sequences=sequences)


def _launches(
    encoding: Encoding, problem: Problem, placements: list[Placement], trips: list[Trip]
) -> dict[LotKey, int]:
    """Each new lot sets out when it has to for its first start, whatever launch the search gave it.

    A floor that departs from its lists could else begin it long before its time.
    """
    if not problem.has_launches:
        return {}
    shop, leaves = encoding.shop, {trip.key: trip.start for trip in trips}
    firsts = {p[:2]: p for p in reversed(placements)}
    return {
        lot: leaves.get(p.key, p.start - (shop.transport_time(shop.entry, p.machine) or 0))
        for lot, is_new in zip(encoding.lots, problem.holdings["is_new"], strict=True)
        if is_new and (p := firsts[lot])
    }


def _is_set_up(timing: Array) -> Array:
    """Whether each task had work for its setters."""
    if "set_up" not in (timing.dtype.names or ()):
        return np.zeros(len(timing), np.bool_)
    return np.asarray(timing["is_early"] | (timing["set_up"] > timing["start"]))
