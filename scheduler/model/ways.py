"""From a routing as it is written to the ways of doing each step: a machine and a named crew."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from scheduler.model.machines import Machine
from scheduler.model.routings import WHOLE_LOT, Alternative, Crew, Part, Step
from scheduler.model.staff import Staff


def as_made(part: Part, machines: Mapping[str, Machine], staff: Staff) -> Part:
    """The part with one alternative for each way, in its machine's own time.

    A machine's ways stand together, the quickest first.
    """

    def is_as_written(row: Alternative) -> bool:
        machine = machines[row.machine]
        return machine.efficiency == 1 and machine.load is None

    steps = tuple(
        step
        if not staff.able and all(map(is_as_written, step.alternatives))
        else replace(step, alternatives=tuple(_ways(step, machines, staff)))
        for step in part.steps
    )
    return part if steps == part.steps else Part(part.name, steps)


def _ways(step: Step, machines: Mapping[str, Machine], staff: Staff) -> Iterator[Alternative]:
    for name in step.machines:
        machine = machines[name]
        rows = [(row, staff.crews(row)) for row in step.alternatives if row.machine == name]
        ways: dict[Crew, Alternative] = {}
        # Where several rows fit a crew, the one that fits the fewest holds.
        for row, crews in sorted(rows, key=lambda entry: len(entry[1])):
            own = replace(row, time=round(row.time / machine.efficiency))
            if machine.load is not None:
                own = replace(own, pieces_per_cycle=WHOLE_LOT, transfer=None)
            for crew in crews:
                same = Crew(tuple(sorted(crew.needs)), tuple(sorted(crew.setup_needs)))
                ways.setdefault(same, replace(own, needs=crew.needs, setup_needs=crew.setup_needs))
        yield from sorted(ways.values(), key=lambda way: (way.time, way.setup))
