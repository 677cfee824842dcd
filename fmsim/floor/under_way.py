"""The changeovers and moves that a floor has begun, which under a foreman the plan cannot tell."""

from dataclasses import replace

from fmsim.floor.actors import Actor
from fmsim.floor.floor import Floor
from scheduler.model import HeadStart, LotState, Progress


def with_head_starts(floor: Floor, progress: Progress) -> Progress:
    """The state, with the changeovers and journeys that the floor has really begun."""

    def begun(head: HeadStart | None) -> HeadStart | None:
        return head if head and head.since < progress.at else None

    def of(actor: Actor) -> HeadStart | None:
        return begun(actor.preparing or actor.head_start)

    def of_machine(name: str) -> HeadStart | None:
        """An open crew's changeover goes on in its own hours, but is counted in the machine's."""
        machine = floor.machines[name]
        head = machine.preparing
        way = next((j.alternative for j in machine.queue if head and j.family == head.target), None)
        if not (head and way and way.able and way.setup_needs) or way.handover:
            return of(machine)
        done = floor.hours.true.of_changeover(way).worked(head.since, progress.at)
        return head._replace(since=machine.hours.latest_start(progress.at, done)) if done else None

    lots = {key: state._replace(head_start=None) for key, state in progress.lots.items()}
    for key, lot in floor.lots.items() if floor.shop.transport and not floor.vehicles else ():
        if lot.job and not (lot.is_busy or lot.flow) and lot.place not in (None, lot.job.machine):
            way = floor.shop.transport_time(lot.place, lot.job.machine) or 0
            head = begun(HeadStart(lot.job.machine, lot.expected - way))
            # A lot that has no state is one that has yet to be launched.
            if head:
                lots[key] = lots.get(key, LotState(progress.at, lot.place))._replace(
                    head_start=head
                )
    machines, vehicles = progress.machines.items(), progress.vehicles.items()
    return replace(
        progress,
        machines={name: s._replace(head_start=of_machine(name)) for name, s in machines},
        lots=lots,
        vehicles={
            number: s._replace(head_start=of(floor.vehicles[number])) for number, s in vehicles
        },
    )
