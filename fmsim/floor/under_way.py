"""What only the floor can tell: changeovers and moves begun, its tools, and where lots stand."""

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
        if (
            lot.job
            and not (lot.is_busy or lot.flow or lot.stands_on)
            and lot.place not in (None, lot.job.machine)
        ):
            way = floor.shop.transport_time(lot.place, lot.job.machine) or 0
            head = begun(HeadStart(lot.job.machine, lot.expected - way))
            # A lot that has no state is one that has yet to be launched.
            if head:
                lots[key] = lots.get(key, LotState(progress.at, lot.place))._replace(
                    head_start=head
                )
    for key, lot in floor.lots.items() if floor.shop.buffers else ():
        if key in lots and (lots[key].on_machine or lots[key].in_buffer) and not lot.worked_at:
            is_on = bool(lot.stands_on)
            lots[key] = lots[key]._replace(on_machine=is_on, in_buffer=not is_on)

    def tools(name: str) -> tuple[str, ...] | None:
        magazine = floor.machines[name].magazine
        return None if magazine.unfilled else tuple(magazine.tools)

    states = {name: progress.state_of(floor.shop, name) for name in floor.shop.magazines}
    states = {name: state._replace(tools=tools(name)) for name, state in states.items()}
    machines, vehicles = (dict(progress.machines) | states).items(), progress.vehicles.items()
    return replace(
        progress,
        machines={name: s._replace(head_start=of_machine(name)) for name, s in machines},
        lots=lots,
        vehicles={
            number: s._replace(head_start=of(floor.vehicles[number])) for number, s in vehicles
        },
    )
