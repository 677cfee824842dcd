"""People: resources with skills, hours and absences, who work in teams or only set up."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    counted,
)
from scheduler.model.shop_data import ShopData
from scheduler.model.ways import may_overlap


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    calendars = {shift.calendar for shift in shop.shifts}
    for index, resource in enumerate(shop.resources):
        if resource.calendar is not None and resource.calendar not in calendars:
            message = unknown("calendar", resource.calendar, calendars)
            yield Problem(message, "resources", (index,), "calendar")
    for part, step in ((p, s) for p in shop.parts for s in p.steps):
        for machine in step.machines if len(step.machines) < len(step.alternatives) else ():
            rows = [row for row in step.alternatives if row.machine == machine]
            crews = sum(map(shop.staff.most_crews, rows))
            if crews > limits.MAX_WAYS and may_overlap(rows, shop.staff):
                message = (
                    f"some crews fit several rows for {machine}, and then the limit is "
                    f"{limits.MAX_WAYS:,} crews; give the step one row for that machine"
                )
                yield Problem(message, "routings", (part.name, step.name), "needs")


def _is_used(shop: ShopData) -> bool:
    """Whether it matters who does an operation, or any need is more than one unit throughout."""
    steps = (step for part in shop.parts for step in part.steps)
    return bool(shop.resources) and bool(
        shop.part_time
        or shop.has_open_crews
        or any(resource.skills for resource in shop.resources)
        or any(
            r.setup_needs or len(shop.resource.keys() & r.needs) < len(r.needs)
            for r in shop.routing_rows
        )
        or any(len(step.machines) < len(step.alternatives) for step in steps)
    )


def _summary(shop: ShopData) -> str:
    skills = len(shop.able) - len(shop.resources)
    return f"{len(shop.part_time):,} with their own hours, and {counted(skills, 'skill')}"


RULE = Rule(
    "people",
    is_used=_is_used,
    summary=_summary,
    problems=_problems,
    columns=(
        Column("routings", "setup_needs", "name"),
        Column("resources", "calendar", "name"),
        Column("resources", "skills", "name"),
    ),
)
