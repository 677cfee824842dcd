"""Assemblies: a job waits until the orders of its parts are done."""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        self._parts = {part for order in floor.shop.orders for part in order.after}
        floor.hear_of_order.append(self._call_assemblies)

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        return max(self.floor.orders_done(job.operation.parts) for job in load)

    def _call_assemblies(self, order: str) -> None:
        if order in self._parts:
            for machine in self.floor.machines.values():
                machine.wake()
            self.floor.on_parts()
            if self.floor.foreman:
                self.floor.foreman.look_round()
