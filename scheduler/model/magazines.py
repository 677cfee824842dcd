"""Which tools go into a magazine, and which come out, for a given order of jobs."""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from typing import NamedTuple


class ToolChange(NamedTuple):
    """What is done before a job, and what the magazine then `holds`."""

    put_in: tuple[str, ...]
    taken_out: tuple[str, ...]
    holds: tuple[str, ...]


def first_filling(places: int, jobs: Sequence[Collection[str]]) -> tuple[str, ...]:
    """The tools that are needed first."""
    return tuple(dict.fromkeys(tool for tools in jobs for tool in tools))[:places]


def tool_changes(
    places: int, holds: Collection[str] | None, jobs: Sequence[Collection[str]]
) -> list[ToolChange]:
    """The fewest: keep the tools that are needed soonest (Tang and Denardo 1988)."""
    uses: dict[str, deque[int]] = defaultdict(deque)
    for turn, tools in enumerate(jobs):
        for tool in tools:
            uses[tool].append(turn)
    held, changes = list(first_filling(places, jobs) if holds is None else holds), []
    for tools in jobs:
        new = tuple(tool for tool in tools if tool not in held)
        spare = [tool for tool in held if tool not in tools]
        spare.sort(key=lambda tool: -uses[tool][0] if uses[tool] else -len(jobs))
        out = tuple(spare[: max(0, len(held) + len(new) - places)])
        held = [tool for tool in held if tool not in out] + list(new)
        changes.append(ToolChange(new, out, tuple(held)))
        for tool in tools:
            uses[tool].popleft()
    return changes
