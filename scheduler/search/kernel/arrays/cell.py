"""The arrays for magazines, buffers and longest waits."""

from collections.abc import Collection

import numpy as np

from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.layout import NEVER, Array
from scheduler.search.kernel.arrays.work_left import WorkLeft

# A robust plan uses this share of a longest wait, and keeps the rest in hand.
_ROBUST_SHARE = 0.25


class CellTables:
    """Times are in ticks, until the encoding has found its grain."""

    def __init__(self, left: WorkLeft, rules: Collection[str]) -> None:
        self._left, shop = left, left.shop
        self.stations = np.zeros(len(shop.machines), layout.STATION)
        sizes = [shop.buffers.get(name, 0) for name in shop.machine]
        # No buffer can ever hold more lots than there are.
        sizes = [min(size, len(left.states)) for size in sizes]
        self.stations["buffer_to"] = np.cumsum(sizes)
        self.stations["buffer_from"] = self.stations["buffer_to"] - sizes
        self.tools_of, self.tools = np.zeros(0, layout.TOOLS), np.zeros(0, np.int32)
        self.first_shelves = np.zeros((len(shop.machines), 0), np.int16)
        if "magazines" in rules:
            self._number_tools()
        is_settled = "buffers" in rules or "max_waits" in rules
        self.passages = self._passages() if is_settled else np.zeros(0, layout.PASSAGE)
        machines = {name: number for number, name in enumerate(shop.machine)}
        rows = [
            (
                NEVER if state.deadline is None else state.deadline,
                machines.get(state.place or "", -1) if state.on_machine else -1,
                state.in_buffer,
            )
            for state in (left.states if is_settled else ())
        ]
        self.whereabouts = np.array(rows, layout.WHEREABOUTS)

    def _number_tools(self) -> None:
        shop, progress = self._left.shop, self._left.progress
        numbers: dict[str, int] = {}
        spans: dict[tuple[str, ...], tuple[int, int]] = {}
        tools: list[int] = []
        for way in self._left.ways:
            if (own := way.alternative.tools) not in spans:
                spans[own] = len(tools), len(tools) + len(own)
                tools += (numbers.setdefault(tool, len(numbers)) for tool in own)
        self.tools_of = np.array(
            [spans[w.alternative.tools] for w in self._left.ways], layout.TOOLS
        )
        self.tools = np.array(tools, np.int32)
        self.first_shelves = np.zeros((len(shop.machines), len(numbers)), np.int16)
        for number, machine in enumerate(shop.machines):
            if machine.tool_change and (places := shop.magazines.get(machine.name)):
                self.stations[["tool_change", "places"]][number] = machine.tool_change, places
                holds = progress.state_of(shop, machine.name).tools
                there = [n for tool, n in numbers.items() if holds is None or tool in holds]
                self.first_shelves[number, there] = places

    def _passages(self) -> Array:
        shop, rows = self._left.shop, []
        for _, operation, way, *_ in self._left.ways:
            limit = aim = NEVER if way.max_wait is None else way.max_wait
            if shop.robust and way.max_wait is not None:
                aim = min(limit, way.wait + round(_ROBUST_SHARE * (limit - way.wait)))
            room = shop.needs_room(operation, way.machine)
            rows.append((limit, aim, shop.keeps_lot(way), room))
        return np.array(rows, layout.PASSAGE)
