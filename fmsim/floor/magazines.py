"""A machine's magazine, as its setter keeps it."""

from collections.abc import Collection, Iterable

from scheduler.model import Machine


class Magazine:
    """Until it has been filled once, putting a tool into an `unfilled` place takes no time."""

    def __init__(self, machine: Machine) -> None:
        self.places = (machine.magazine or 0) * machine.is_single
        self._each = machine.tool_change
        self.tools: list[str] = []
        self.unfilled = 0

    def fill(self, tools: Collection[str] | None) -> None:
        self.tools, self.unfilled = list(tools or ()), self.places * (tools is None)

    def time_for(self, tools: Collection[str]) -> int:
        """How long it takes to put in those of these that it lacks."""
        if not (self.places and tools):
            return 0
        return self._each * max(0, sum(tool not in self.tools for tool in tools) - self.unfilled)

    def put_in(self, tools: Collection[str], coming: Iterable[Collection[str]]) -> list[str]:
        """Those that the `coming` jobs need last make room. Returns the tools that went in."""
        new = [tool for tool in tools if tool not in self.tools]
        self.unfilled = max(0, self.unfilled - len(new))
        spare = [tool for tool in self.tools if tool not in tools]
        room, kept = max(0, self.places - len(tools)), list[str]()
        for needed in coming if len(spare) > room else ():
            kept += (tool for tool in needed if tool in spare and tool not in kept)
            if len(kept) >= room:
                break
        kept += (tool for tool in reversed(spare) if tool not in kept)
        gone = kept[room:]
        self.tools = [tool for tool in self.tools if tool not in gone] + new
        return new
