"""From a routing as it is written to the ways of doing each step: a machine and a crew."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from scheduler.model.machines import Machine
from scheduler.model.routings import WHOLE_LOT, Able, Alternative, Crew, Part, Step
from scheduler.model.staff import Staff


class Plant(NamedTuple):
    """`handover` is the shop's setting. With `open_crews`, a row's crews are not listed."""

    machines: Mapping[str, Machine]
    staff: Staff
    handover: bool
    open_crews: bool


def as_made(part: Part, plant: Plant) -> Part:
    """The part with one alternative for each way, in its machine's own time.

    A machine's ways stand together, the quickest first.
    """

    def is_as_written(row: Alternative) -> bool:
        machine = plant.machines[row.machine]
        return machine.efficiency == 1 and machine.load is None and not row.handover

    steps = tuple(
        step
        if not plant.staff.able and all(map(is_as_written, step.alternatives))
        else replace(step, alternatives=tuple(_ways(step, plant)))
        for step in part.steps
    )
    return part if steps == part.steps else Part(part.name, steps)


def asks_for_handover(row: Alternative, setting: bool, staff: Staff) -> bool:
    """Whether a row has people, who are meant to relieve each other."""
    is_meant = setting if row.handover is None else row.handover
    return (
        is_meant
        and bool(row.crew.names)
        and any(staff.demands(Crew(names)) for side in staff.able_for(row.crew) for names in side)
    )


def keeps_one_crew(row: Alternative, machine: Machine) -> bool:
    """Work that others count on to go without waiting cannot wait for its relief."""
    return bool(row.unbroken or row.transfer or machine.load)


def may_overlap(rows: Sequence[Alternative], staff: Staff) -> bool:
    """Whether one crew might fit two of a machine's rows."""

    def is_shared(one: Sequence[Sequence[str]], other: Sequence[Sequence[str]]) -> bool:
        theirs = set().union(*other)
        return len(one) == len(other) and all(theirs.intersection(names) for names in one)

    able = [staff.able_for(row.crew) for row in rows] if len(rows) > 1 else []
    return any(all(map(is_shared, one, other)) for one, other in combinations(able, 2))


def _ways(step: Step, plant: Plant) -> Iterator[Alternative]:
    for name in step.machines:
        rows = [_on(row, plant) for row in step.alternatives if row.machine == name]
        rows = [replace(row, good=step.good) for row in rows] if step.good < 1 else rows
        ways = (
            _open_ways(rows, plant.staff) if plant.open_crews else _listed_ways(rows, plant.staff)
        )
        yield from sorted(ways, key=lambda way: (way.time, way.setup))


def _on(row: Alternative, plant: Plant) -> Alternative:
    machine = plant.machines[row.machine]
    hands_over = asks_for_handover(row, plant.handover, plant.staff)
    hands_over = hands_over and not keeps_one_crew(row, machine)
    own = replace(row, time=round(row.time / machine.efficiency), handover=hands_over or None)
    return own if machine.load is None else replace(own, pieces_per_cycle=WHOLE_LOT, transfer=None)


def _listed_ways(rows: list[Alternative], staff: Staff) -> list[Alternative]:
    """Where several rows fit a crew, the one that fits the fewest holds."""
    ways: dict[Crew, Alternative] = {}
    for row in sorted(rows, key=lambda row: len(staff.crews(row))):
        for crew in staff.crews(row):
            same = Crew(tuple(sorted(crew.needs)), tuple(sorted(crew.setup_needs)))
            ways.setdefault(same, row.by(crew))
    return list(ways.values())


def _open_ways(rows: list[Alternative], staff: Staff) -> Iterator[Alternative]:
    """One way for each row. Rows that differ only in their one person are a choice of people."""
    if may_overlap(rows, staff):
        named = _listed_ways(rows, staff)
        choices = [
            (way, Able(*(tuple((n,) for n in side) for side in way.crew[:2]))) for way in named
        ]
    else:
        choices = [(row, staff.able_for(row.crew)) for row in rows]
    joined: dict[object, tuple[Alternative, Able]] = {}
    for row, able in choices:
        people = [n for n, names in enumerate(able.needs) if staff.demands(Crew(names))]
        alike: object = row
        if len(people) == 1:
            before, after = able.needs[: people[0]], able.needs[people[0] + 1 :]
            alike = row.by(Crew()), before, after, able.setup_needs
            if alike in joined:
                anyone = joined[alike][1].needs[people[0]] + able.needs[people[0]]
                able = able._replace(needs=(*before, anyone, *after))
        joined[alike] = row, able
    for row, able in joined.values():
        crew = staff.crew_from(able, row.shares)
        assert crew is not None, "the shop's checks come first"
        yield replace(row.by(crew), able=able if staff.demands(crew) else None)
