"""The changes to a shop that a scenario knows of before planning."""

from collections.abc import Collection
from dataclasses import replace

from fmsim.whatif.scenario_file import AddMachine, AddResource, ChangeMachine, ChangeResource
from scheduler.model import Alternative, Machine, Part, Resource, Shop, Transport
from scheduler.model.problems import unknown


def _rerouted(shop: Shop, change: dict[str, list[tuple[str, float]]]) -> tuple[Part, ...]:
    """The parts, with each machine in `change` replaced by those listed, at their speeds."""

    def stand_ins(a: Alternative) -> list[Alternative]:
        listed = change.get(a.machine, [(a.machine, 1.0)])
        return [replace(a, machine=name, time=round(a.time / speed)) for name, speed in listed]

    return tuple(
        Part(
            part.name,
            tuple(
                replace(
                    step, alternatives=tuple(new for a in step.alternatives for new in stand_ins(a))
                )
                for step in part.steps
            ),
        )
        for part in shop.parts
    )


def add_machine(shop: Shop, wanted: AddMachine) -> Shop:
    """A twin in everything but downtime of the machine's own. It stands beside its model."""
    if wanted.like not in shop.machine:
        raise ValueError(unknown("machine", wanted.like, shop.machine))
    like = shop.machine[wanted.like]
    for number in range(1, wanted.count + 1):
        name = wanted.machine if number == 1 else f"{wanted.machine}-{number}"
        if name in shop.machine:
            raise ValueError(
                f"the shop already has a machine '{name}'; give the new one another name"
            )
        group = None if like.group == like.name else like.group
        twin = replace(like, name=name, group=group, calendar=wanted.calendar or like.calendar)
        moves = [replace(row, origin=name) for row in shop.transport if row.origin == like.name]
        moves += [
            replace(r, destination=name) for r in shop.transport if r.destination == like.name
        ]
        covered = any(
            row.origin in twin.names and row.destination in twin.names for row in shop.transport
        )
        if shop.transport and not covered:
            twins = [
                like.name,
                wanted.machine,
                *(f"{wanted.machine}-{n}" for n in range(2, number)),
            ]
            listed = {(row.origin, row.destination) for row in moves}
            moves += [Transport(name, t, 0) for t in twins[:number] if (name, t) not in listed]
        changeovers = (replace(r, machine=name) for r in shop.changeovers if r.machine == like.name)
        shop = replace(
            shop,
            machines=(*shop.machines, twin),
            parts=_rerouted(shop, {like.name: [(like.name, 1.0), (name, 1.0)]}),
            changeovers=(*shop.changeovers, *changeovers),
            transport=(*shop.transport, *moves),
        )
    return shop


def remove_machine(shop: Shop, name: str, is_under_way: bool) -> Shop:
    """On a floor under way, the machine stays as a place, since lots may stand at it."""
    gone = shop.machines_named(name)
    machines = tuple(
        machine for machine in shop.machines if is_under_way or machine.name not in gone
    )
    left = {known for machine in machines for known in machine.names} | {shop.station}
    ordered = {order.part for order in shop.orders}
    parts = _rerouted(shop, {machine: [] for machine in gone})
    return replace(
        shop,
        machines=machines,
        parts=tuple(p for p in parts if p.name in ordered or all(s.alternatives for s in p.steps)),
        downtime=tuple(row for row in shop.downtime if row.resource or row.machine in left),
        changeovers=tuple(row for row in shop.changeovers if row.machine in left),
        transport=tuple(row for row in shop.transport if {row.origin, row.destination} <= left),
    )


def change_speed(shop: Shop, name: str, factor: float) -> Shop:
    """Run times shrink by the factor. Setups and changeovers stay."""
    change = {machine: [(machine, factor)] for machine in shop.machines_named(name)}
    return replace(shop, parts=_rerouted(shop, change))


def change_machine(shop: Shop, wanted: ChangeMachine) -> Shop:
    """In a group, or for `*`, a magazine is changed only where there is one."""
    names = [name for name in shop.machines_named(wanted.machine) if shop.machine[name].is_single]
    if wanted.magazine is None and wanted.buffer is None:
        raise ValueError("give a magazine or a buffer")
    if not names:
        raise ValueError(f"{wanted.machine} holds several lots at once, so it has neither")
    if wanted.magazine and shop.magazines.keys().isdisjoint(names):
        raise ValueError(f"{wanted.machine} has no magazine in the shop's machines")

    def changed(machine: Machine) -> Machine:
        if wanted.magazine and machine.magazine:
            tools = machine.tools and machine.tools[: wanted.magazine]
            machine = replace(machine, magazine=wanted.magazine, tools=tools)
        if wanted.buffer is not None:
            machine = replace(
                machine, buffer=None if wanted.buffer == "unlimited" else wanted.buffer
            )
        return machine

    return replace(
        shop, machines=tuple(changed(m) if m.name in names else m for m in shop.machines)
    )


def _resource(shop: Shop, name: str) -> Resource:
    if name not in shop.resource:
        raise ValueError(unknown("resource", name, shop.resource))
    return shop.resource[name]


def _with_resource(shop: Shop, changed: Resource) -> Shop:
    return replace(shop, resources=tuple((shop.resource | {changed.name: changed}).values()))


def change_resource(shop: Shop, wanted: ChangeResource) -> Shop:
    old = _resource(shop, wanted.resource)
    if wanted.count is None and wanted.calendar is None:
        raise ValueError("give a count or a calendar")
    return _with_resource(
        shop,
        replace(old, count=wanted.count or old.count, calendar=wanted.calendar or old.calendar),
    )


def teach(shop: Shop, name: str, skill: str) -> Shop:
    """A skill may also be another resource's name: they can then stand in for it."""
    old = _resource(shop, name)
    if skill not in shop.able:
        raise ValueError(unknown("skill", skill, shop.able))
    if name in shop.able[skill]:
        raise ValueError(f"{name} already has the skill {skill}")
    return _with_resource(shop, replace(old, skills=(*old.skills, skill)))


def add_resource(shop: Shop, wanted: AddResource) -> Shop:
    """Twins in everything but absences. They can do whatever asks for their model by name."""
    like = _resource(shop, wanted.like)
    if wanted.resource in shop.able:
        raise ValueError(
            f"the shop already has a '{wanted.resource}'; give the new one another name"
        )
    if like.held == "lot":
        raise ValueError(f"a lot holds a {like.name} throughout; raise its count with [[resource]]")
    calendar, skills = wanted.calendar or like.calendar, (*like.skills, like.name)
    twin = replace(like, name=wanted.resource, count=wanted.count, calendar=calendar, skills=skills)
    return _with_resource(shop, twin) if wanted.count else shop


def scale_demand(shop: Shop, factor: float, started: Collection[str]) -> Shop:
    """What rounding takes from one order goes to the next, so that the total scales truly."""
    orders, owed = [], 0.0
    for order in shop.orders:
        is_open = order.name not in started
        owed += order.quantity * (factor if is_open else 1)
        quantity = max(1, round(owed)) if is_open else order.quantity
        owed -= quantity
        orders.append(replace(order, quantity=quantity))
    return replace(shop, orders=tuple(orders))
