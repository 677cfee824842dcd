"""Pictures as SVG or PNG: the Gantt chart, the disjunctive graph, and the search's progress."""

import io
import warnings
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import dates
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from fmsim.analysis.causes import Causes
from fmsim.reports.fonts import add_fallbacks
from fmsim.reports.gantt import COLOURS, HALF, Gantt, row_names
from fmsim.writing.files import atomic
from scheduler.model import DAY, Clock, InputError, Placement, Schedule, SearchSummary
from scheduler.model.solution import MEASURE_OF

MOST_IN_GRAPH = 120
# Its middle and half its height in rows, its start and its end.
_Box = tuple[float, float, int, int]
_WIDTH, _INK, _RED = 13.0, "#22303c", "#b3261e"
_LAYERS: dict[str, dict[str, Any]] = {
    "setup": {"facecolor": (0, 0, 0, 0.25), "linewidth": 0},
    "changeover": {"facecolor": "#4a5560", "linewidth": 0},
    "late order": {"facecolor": "none", "edgecolor": _RED, "hatch": "////", "linewidth": 0},
    "wait": {"facecolor": "#2a6fb0", "linewidth": 0},
    "blocked": {"facecolor": "#b45f06", "linewidth": 0},
    "shared load": {"facecolor": "none", "edgecolor": _INK, "linewidth": 0.9},
    "closed": {"facecolor": (0.9, 0.91, 0.92, 0.85), "linewidth": 0},
    "downtime": {"facecolor": "none", "edgecolor": "#7a828a", "hatch": "xxx", "linewidth": 0},
    "critical path": {"facecolor": "black", "linewidth": 0},
}


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as draft:
        draft.write_bytes(drawn(figure, path.suffix[1:].casefold()))


def drawn(figure: Figure, kind: str) -> bytes:
    """An SVG keeps its text as text, for the viewer's fonts to show."""
    if kind == "png":
        add_fallbacks(figure)
    picture = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none"}):
        # One warning has said it for all letters.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format=kind, dpi=130)
    return picture.getvalue()


def _literal(text: str, most: int = 80) -> str:
    """A name that is neither a formula to Matplotlib nor illegal in XML."""
    text = text if len(text) <= most else text[: most - 1] + "…"
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def _x(clock: Clock, tick: int) -> float:
    if not clock.dated:
        return clock.number(tick)
    return (
        (clock.moment(tick).replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
        * 1000
        / DAY
    )


def gantt_chart(chart: Gantt, title: str) -> Figure:
    """The chart as a picture."""
    schedule, clock = chart.schedule, chart.schedule.shop.clock
    names = [*row_names(chart), *(f"vehicle {n + 1}" for n in range(schedule.shop.vehicles))]
    rows = list(enumerate(chart.rows))
    figure = Figure((_WIDTH, min(30.0, 1.7 + 0.36 * len(names))), layout="constrained")
    axes = figure.subplots()
    legend: list[Any] = []
    left, right = _x(clock, chart.start), _x(clock, chart.end)

    def boxes(spans: Iterable[_Box], **style: Any) -> bool:
        edges = [
            (y, h, _x(clock, start), _x(clock, end)) for y, h, start, end in spans if end > start
        ]
        corners = [[(a, y - h), (b, y - h), (b, y + h), (a, y + h)] for y, h, a, b in edges]
        axes.add_collection(PolyCollection(corners, **style))
        return bool(corners)

    bars = [(b.y, b.placement, b) for b in chart.bars if b.placement.end > b.placement.start]
    fills = ["#c9ced3" if b.has_started else COLOURS[b.colour] for _, _, b in bars]
    edge = 0.4 if len(bars) < 2000 else 0
    boxes(
        ((y, b.half, p.start, p.end) for y, p, b in bars),
        facecolors=fills,
        edgecolor="white",
        linewidth=edge,
    )
    colour = {b.placement.order: COLOURS[b.colour] for b in chart.bars}
    trips = [t for t in schedule.trips if t.end > t.start and t.vehicle <= schedule.shop.vehicles]
    trip_fills = [colour.get(trip.order, COLOURS[0]) for trip in trips]
    boxes(
        ((len(rows) + t.vehicle - 1, 0.25, t.start, t.end) for t in trips),
        facecolors=trip_fills,
        edgecolor=_INK,
        linewidth=0.3,
    )
    layers: dict[str, Iterable[_Box]] = {
        "setup": ((y, b.half, p.start, b.setup_end) for y, p, b in bars),
        "changeover": ((y, min(b.half, 0.16), *b.changeover) for y, _, b in bars if b.changeover),
        "late order": ((y, b.half, p.start, p.end) for y, p, b in bars if b.is_late),
        "blocked": ((y, b.half / 2, p.end, b.leaves) for y, p, b in bars),
        "closed": ((y, 0.5, *span) for y, name in rows for span in chart.closed.get(name, ())),
        "downtime": ((y, 0.5, *span) for y, name in rows for span in chart.downtime[name]),
        "wait": ((y, min(b.half / 3, 0.05), p.end, b.done) for y, p, b in bars),
        "shared load": ((y, half, *span) for y, half, span in chart.loads),
        "critical path": ((y + b.half, 0.06, p.start, p.end) for y, p, b in bars if b.is_critical),
    }
    for label, spans in layers.items():
        if boxes(spans, **_LAYERS[label]):
            legend.append(Patch(label=label, **_LAYERS[label]))
    if reliefs := [(_x(clock, instant), y) for y, _, b in bars for instant, _ in b.reliefs]:
        style: dict[str, Any] = {"color": _INK, "markersize": 3.5, "label": "hand-over"}
        legend += axes.plot(*zip(*reliefs, strict=True), ">", **style)
    for y, p, _ in (bar for bar in bars if len(names) <= 80 and bar[2].half > HALF / 3.1):
        first, last = _x(clock, p.start), _x(clock, p.end)
        if text := _label(p, (last - first) / (right - left) * _WIDTH):
            axes.text((first + last) / 2, y, ha="center", va="center", **text)
    if schedule.progress:
        legend.append(
            axes.axvline(
                _x(clock, schedule.progress.at), color=_INK, linestyle="--", label="replanned"
            )
        )
    step = -(-len(names) // 100)
    axes.set_yticks(
        range(0, len(names), step), [_literal(name, 24) for name in names[::step]], fontsize=9
    )
    axes.set(xlim=(left, right + (right - left) / 200), ylim=(len(names) - 0.5, -0.5))
    if clock.dated:
        locator: Any = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_title(f"{_literal(title)}: makespan {clock.span(schedule.makespan)}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=legend, loc="outside lower center", ncols=9, frameon=False)
    return figure


def _label(p: Placement, inches: float) -> dict[str, Any]:
    """The name if it fits along a bar, or else its end, where orders differ, set upright."""
    name = f"{p.order}.{p.step}" if len(p.order) < 4 else p.order
    if inches > 0.075 * len(name) + 0.05:
        return {"s": _literal(name), "fontsize": 7}
    short = p.order if len(p.order) <= 4 else "…" + p.order[-3:]
    return {"s": _literal(short), "fontsize": 5, "rotation": 90} if inches > 0.08 else {}


def disjunctive_graph(schedule: Schedule, title: str) -> Figure:
    """A row of nodes per lot, arcs along lots and machines, and the critical path in bold."""
    if not 0 < len(schedule.operations) <= MOST_IN_GRAPH:
        raise InputError(
            f"the disjunctive graph can be read for 1 to {MOST_IN_GRAPH} operations, and this plan "
            f"has {len(schedule.operations):,}"
        )
    causes, clock = Causes(schedule), schedule.shop.clock
    position = {name: index for index, name in enumerate(schedule.shop.order)}
    lots = [
        causes.of_lot[key]
        for key in sorted(causes.of_lot, key=lambda k: (position.get(k[0], -1), k[1]))
    ]
    # An operation stands one column right of all that it follows, so that every arc points right.
    column: dict[Placement, int] = {}
    reached: dict[object, int] = {}
    for p in (p for p in schedule.operations if p.machine in causes.on_machine):
        column[p] = 1 + max(reached.get(p[:2], 0), reached.get(p.machine, 0))
        reached[p[:2]] = reached[p.machine] = column[p]
    width, middle = max(column.values()) + 1, (len(lots) - 1) / 2
    at: dict[Placement | str, tuple[float, float]] = {"start": (0, middle), "end": (width, middle)}
    at |= {p: (column[p], y) for y, line in enumerate(lots) for p in line}
    path: list[Placement | str] = ["start", *causes.critical_path(), "end"]
    critical = set(pairwise(path))
    figure = Figure((max(7.0, 1.1 * width + 1), 1.15 * len(lots) + 1.6), layout="constrained")
    axes = figure.subplots()

    def arc(
        origin: Placement | str, target: Placement | str, colour: str, on_machine: bool
    ) -> None:
        bold = (origin, target) in critical
        style = {
            "linestyle": "--" if on_machine else "-",
            "connectionstyle": f"arc3,rad={0.1 * on_machine}",
        }
        look: dict[str, Any] = {
            "color": "black" if bold else colour,
            "linewidth": 2.6 if bold else 1.2,
            **style,
        }
        axes.add_patch(
            FancyArrowPatch(
                at[origin],
                at[target],
                arrowstyle="-|>",
                mutation_scale=13,
                shrinkA=21,
                shrinkB=21,
                **look,
            )
        )

    fill = {
        machine: COLOURS[index % len(COLOURS)] for index, machine in enumerate(causes.on_machine)
    }
    for line in lots:
        for origin, target in pairwise(["start", *line, "end"]):
            arc(origin, target, "#8a939b", False)  # type: ignore[arg-type]
    for machine, line in causes.on_machine.items():
        for one, other in pairwise(line):
            arc(one, other, fill[machine], True)
    for node, (x, y) in at.items():
        label, face = str(node), "white"
        if isinstance(node, Placement):
            work = clock.number(causes.hours[node.machine].worked(node.start, node.end))
            label = f"{_literal(node.order, 6)}.{_literal(node.step, 4)}"
            label += f"\n{_literal(node.machine, 6)}: {work:g}"
            face = fill[node.machine]
        axes.scatter(
            x, y, 1600, face, edgecolors=_INK, linewidths=2.6 if node in path else 0.8, zorder=3
        )
        axes.text(x, y, label, ha="center", va="center", fontsize=7.5, zorder=4)
    axes.set(xlim=(-0.5, width + 0.5), ylim=(len(lots) - 0.4, -0.6))
    axes.set_axis_off()
    axes.set_title(f"{_literal(title)}: makespan {clock.span(schedule.makespan)}", loc="left")
    keys: list[Any] = [
        ("along a lot", "-", 1.2),
        ("along a machine", "--", 1.2),
        ("critical path", "-", 2.6),
    ]
    handles = [Line2D([], [], color=_INK, label=n, linestyle=s, linewidth=w) for n, s, w in keys]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=3,
        frameon=False,
        title="A node is order.step, then machine: time",
    )
    return figure


def search_progress(schedule: Schedule, search: SearchSummary | None, title: str) -> Figure:
    if search is None or not search.history:
        raise InputError("this plan was not found by a search, so there is no progress to draw")
    number, is_classic = schedule.shop.clock.number, search.options.method == "classic"
    measure = "makespan" if is_classic else MEASURE_OF[schedule.shop.goal]
    best = [number(getattr(point, measure)) for point in search.history]
    moves = [point.iteration for point in search.history]
    figure = Figure((9, 4.5), layout="constrained")
    axes = figure.subplots()
    if search.cycles:
        makespans = [best[0], *map(number, search.cycles)]
        axes.plot(makespans, color="#9aa7b1", linewidth=0.7, label="each cycle")
    axes.step(
        [*moves, search.iterations],
        [*best, best[-1]],
        where="post",
        color=_INK,
        label="best so far",
    )
    bound = search.lower_bound if measure == "makespan" else search.tardiness_bound
    axes.axhline(number(bound), color=_RED, linestyle=":", label="lower bound")
    axes.set(xlabel="cycle" if is_classic else "move", ylabel=measure)
    axes.set_title(f"{_literal(title)}: {search.options.method}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
