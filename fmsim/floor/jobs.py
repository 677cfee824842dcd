"""Sequences as the floor reads them: each operation a job that knows its machine and its work."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import NamedTuple

from scheduler.model import (
    Alternative,
    LotKey,
    Manning,
    Operation,
    OperationKey,
    Passage,
    Progress,
    Sequences,
    Shop,
)
from scheduler.model.shelves import Draw, shelves_of


class Job:
    """Any number of runs can share it, unless a foreman may send it to another machine."""

    __slots__ = (
        "alternative",
        "draws",
        "family",
        "following",
        "has_own_hours",
        "is_unstaffed",
        "key",
        "latest",
        "launch",
        "load",
        "lot",
        "machine",
        "mannings",
        "moves_up",
        "needs",
        "not_before",
        "operation",
        "origin",
        "passage",
        "planned",
        "put_off",
        "setup",
        "turn",
        "vehicle",
        "work",
    )

    def __init__(self, operation: Operation, alternative: Alternative) -> None:
        self.operation, self.key = operation, operation.key
        self.lot: LotKey = operation.key[:2]
        self.take_way(alternative)
        # With an open crew that no list names, it takes whoever is free as it begins.
        self.is_unstaffed = False
        self.mannings: tuple[Manning, ...] = ()
        self.following: Job | None = None
        # The resources to take at its start: those of the step, and for a new lot its pallets.
        self.needs: tuple[str, ...] = ()
        self.draws: tuple[Draw, ...] = ()
        self.not_before = self.launch = self.put_off = 0
        # With None, its lot takes any room in front of the machine that it finds.
        self.passage: Passage | None = None
        self.moves_up = False
        # In an oven, the first job of the load that it is to share.
        self.load: Job | None = None
        self.origin: str | None = None
        self.vehicle = 0
        # For a foreman alone: its start in the plan, its place among all the plan's starts, and
        # the latest start that its list gives.
        self.planned = self.turn = 0
        self.latest: int | None = None

    def take_way(self, way: Alternative, is_next: bool = False) -> None:
        """Do it on this machine, with this crew. It `is_next` if it is the first there."""
        self.alternative, self.machine = way, way.machine
        self.work = self.operation.work(way, is_next)
        self.setup = self.work - self.operation.run(way)
        self.family = way.family or self.operation.part.name
        # Whether it has people or tools, who may not be there all the time that its machine is.
        self.has_own_hours = bool(way.needs or way.setup_needs) and not way.handover


TURN = attrgetter("turn")


def may_share(one: Job, other: Job) -> bool:
    """Whether two jobs could go into one load."""
    first, second = one.alternative, other.alternative
    ways = ((way.needs, way.shares, way.unbroken) for way in (first, second))
    return len(set(ways)) == 1 and one.family == other.family and one.lot != other.lot


def blocks_a_pin(shop: Shop, job: Job, others: Iterable[Job], now: int) -> bool:
    """Whether a job that began now would run into another's pinned start."""
    pins = (shop.pin(other.key) for other in others if other.not_before >= now and other is not job)
    return any(pin and pin.start is not None and pin.start < now + job.work for pin in pins)


class Programme(NamedTuple):
    """Each machine's, vehicle's and resource's jobs in order, and each lot's first."""

    machines: Mapping[str, list[Job]]
    lots: dict[LotKey, Job]
    vehicles: Mapping[int, list[Job]]
    resources: Mapping[str, list[Job]]
    claims: list[Job]  # those that take from stock, in their turn


def pinned_until(shop: Shop, key: OperationKey) -> int:
    """The instant before which a pin keeps an operation from starting."""
    pin = shop.pin(key)
    return (pin and pin.earliest) or 0


def programme(shop: Shop, sequences: Sequences, progress: Progress | None) -> Programme:
    """The jobs for a plan's sequences."""
    operations = progress.work(shop) if progress else shop.operations
    jobs: dict[tuple[str, int, str], Job] = {}
    machines: dict[str, list[Job]] = {}
    for machine, keys in sequences.machines.items():
        queue = machines[machine] = []
        for key in keys:
            operation = operations[key]
            alternative = operation.step.on(machine, sequences.crews.get(key))
            assert alternative is not None, "the rule checker comes first"
            job = jobs[key] = Job(operation, alternative)
            job.mannings = sequences.mannings.get(key, ())
            job.passage, job.put_off = sequences.passages.get(key), sequences.put_off.get(key, 0)
            job.moves_up = key in sequences.moving_up
            if operation.saved and not queue:
                job.take_way(alternative, is_next=True)
            if machine in shop.ovens:
                job.load = queue[-1].load if queue and key in sequences.shared else job
            if shop.pins:
                job.not_before = pinned_until(shop, key)
            queue.append(job)
    lots = {}
    for lot, steps in sequences.lots.items():
        state = progress.lots.get(lot) if progress else None
        job = lots[lot] = jobs[*lot, steps[0]]
        job.origin = state.place if state else shop.entry
        job.launch = sequences.launches.get(lot, 0)
        order, number = lot
        for step in steps[1:]:
            job.following = following = jobs[order, number, step]
            following.origin, job = job.machine, following

    def lined_up(keys: tuple[OperationKey, ...]) -> list[Job]:
        return [jobs[key] for key in keys]

    vehicles = {vehicle: lined_up(keys) for vehicle, keys in sequences.vehicles.items()}
    resources = {name: lined_up(keys) for name, keys in sequences.resources.items()}
    for vehicle, queue in vehicles.items():
        for job in queue:
            job.vehicle = vehicle
    for name, queue in resources.items():
        for job in dict.fromkeys(queue):
            job.needs += (name,)
    for key, instant in progress.pinned.items() if progress else ():
        jobs[key].not_before = max(instant, jobs[key].not_before)
    draws = shelves_of(shop, progress).draws if shop.bom else {}
    claims = [jobs[key] for key in sequences.claims if key in draws] if draws else []
    for job in claims:
        job.draws = draws[job.key]
    return Programme(machines, lots, vehicles, resources, claims)
