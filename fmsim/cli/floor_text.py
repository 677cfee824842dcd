"""The journal, the floor's standing and what was learnt, in the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from db.records import BookedFile, PlanHeader
from fmsim.analysis.wording import amount, chance_text, counted
from fmsim.cli import terminal
from fmsim.cli.terminal import SHORT_LIST
from scheduler.model import Clock, Placement

if TYPE_CHECKING:
    from fmsim.analysis.standing import Standing


def _when(clock: Clock, tick: int | None) -> str:
    """Without the year, which would not leave room for the rest."""
    return "" if tick is None else clock.when(tick)[5:16] if clock.dated else clock.when(tick)


def files(booked: Sequence[BookedFile], clock: Clock, everything: bool) -> None:
    if not booked:
        terminal.say("Nothing is booked yet.")
        return
    rows = [
        (
            file.number,
            file.name + " (withdrawn)" * bool(file.withdrawn),
            f"{file.booked.astimezone():%Y-%m-%d %H:%M}",
            *(f"{file.rows:,}", f"{file.new:,}", _when(clock, file.first), _when(clock, file.last)),
        )
        for file in reversed(booked)
    ]
    headings = [">N", "file", "booked", ">rows", ">new", "from", "to"]
    terminal.table(headings, rows, None if everything else 2 * SHORT_LIST)


def standing(floor: "Standing", header: PlanHeader, everything: bool) -> None:
    clock = header.clock

    def when(tick: int | None) -> str:
        return _when(clock, tick)

    def what(p: Placement) -> tuple[str, ...]:
        return p.machine, p.order + f"/{p.lot}" * (p.lot > 1), p.step

    def section(title: str, headings: list[str], rows: Sequence[Sequence[object]]) -> None:
        if rows:
            terminal.heading(title)
            terminal.table(headings, rows, None if everything else SHORT_LIST)

    terminal.say(f"{header.shop} at {clock.when(floor.at)}, against plan {header.number}", "bold")
    newly = sum(risk.is_new for risk in floor.at_risk)
    done = f"{counted(floor.finished, 'operation')}; the plan has {floor.to_be_finished:,} by now"
    terminal.pairs(
        [
            ("Finished", done),
            ("Running", counted(len(floor.running), "operation")),
            ("Behind", counted(len(floor.behind), "lot")),
            ("Short", counted(len(floor.short), "order")),
            ("Overdue", counted(len(floor.overdue), "booking")),
            ("At risk", f"{counted(len(floor.at_risk), 'order')}, {newly:,} of them newly"),
        ]
    )
    has_chances = any(risk.on_time is not None for risk in floor.at_risk)
    section(
        "At risk if the lists stay as they are",
        ["order", "due", "planned", "now", *[">on time"] * has_chances, ""],
        [
            (
                *(r.order.name, r.order.due_text(clock), when(r.planned), when(r.end)),
                *([] if r.on_time is None else [chance_text(r.on_time)]),
                "new" * r.is_new,
            )
            for r in floor.at_risk
        ],
    )
    where = ["machine", "order", "step"]
    section(
        "Running",
        [*where, "since", "expected end", "planned end", ">left"],
        [
            (
                *what(now),
                when(now.start),
                when(now.end),
                when(was.end) if was else "rework",
                "" if left is None else f"{left:,}",
            )
            for now, was, left in floor.running
        ],
    )
    section(
        "Behind, in working time",
        [*where, "planned start", ">behind by", ""],
        [
            (*what(p), when(p.start), clock.span(by), state + f", {left} left" * bool(left))
            for p, state, by, left in floor.behind
        ],
    )
    section(
        "Short after scrap",
        ["order", ">ordered", ">short"],
        [(order.name, f"{order.quantity:,}", f"{pieces:,}") for order, pieces in floor.short],
    )
    lacking = {"end": "its time is up, with no end", "start": "nothing is booked"}
    section(
        "Overdue bookings",
        [*where, "expected by", ""],
        [(*what(p), when(since), lacking[lacks]) for p, lacks, since in floor.overdue],
    )


def learnt(result: dict[str, Any], clock: Clock, everything: bool) -> None:
    most = None if everything else 2 * SHORT_LIST

    def figures(entry: dict[str, Any]) -> tuple[str, ...]:
        variation = "" if entry["variation"] is None else f"{entry['variation']:.2f}"
        times = (amount(entry[side]) for side in ("planned", "actual"))
        return f"{entry['observations']:,}", *times, f"{entry['factor']:.2f}", variation

    count, *_, factor, variation = figures(result)
    terminal.say(f"Run times, from {count} of the finished operations", "bold")
    terminal.pairs(
        [
            ("Factor", f"they take {factor} times as long as the routings say"),
            ("Variation", variation or "not known, as nothing was done twice"),
            (
                "Left out",
                f"{result['left_out']:,} far from the others, as after a forgotten clock-out; "
                f"{result['unclear']:,} with an inferred or shared time or machine",
            ),
        ]
    )
    headings = [">seen", ">planned", ">actual", ">factor", ">variation"]
    terminal.heading(f"Machines, in {clock.unit} of working time without setups")
    terminal.table(["", *headings], [(m["machine"], *figures(m)) for m in result["machines"]], most)
    steps = [step for step in result["steps"] if step["observations"]]
    steps.sort(key=lambda step: -abs(step["factor"] - 1) * step["planned"])
    terminal.heading("Steps, the largest difference first")
    rows = [(s["part"], s["step"], s["machine"], *figures(s)) for s in steps]
    terminal.table(["part", "step", "machine", *headings], rows, most and SHORT_LIST)
    terminal.say("A factor from few observations leans on its machine's.", "dim")
