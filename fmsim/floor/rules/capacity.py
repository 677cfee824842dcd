"""Capacity: a bench starts its jobs in turn while it has room, a supplier as they come."""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station
from scheduler.model import LotKey


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        suppliers = (machine.name for machine in floor.shop.machines if machine.capacity is None)
        # The lots that have come to each supplier. Those that have started drop out later.
        self._come: dict[str, dict[LotKey, Lot]] = {name: {} for name in suppliers}
        self._queues: dict[str, object] = {}
        floor.hear_of_arrival.append(self._has_come)

    def _has_come(self, job: Job) -> None:
        if job.machine in self._come:
            self._come[job.machine][job.lot] = self.floor.lots[job.lot]

    def loads(self, machine: Station, loads: list[list[Job]]) -> list[list[Job]]:
        if machine.name not in self._come:
            return loads
        if self._queues.get(machine.name) is not machine.queue:
            # It has a new list. Of the lots that are there already, the first on it goes first.
            self._queues[machine.name] = machine.queue
            self._come[machine.name] = {job.lot: self.floor.lots[job.lot] for job in machine.queue}
        here = (lot.arrived_for for lot in self._come[machine.name].values())
        jobs = [job for job in here if job and job.machine == machine.name]
        self._come[machine.name] = {job.lot: self.floor.lots[job.lot] for job in jobs}
        return [[job] for job in jobs]
