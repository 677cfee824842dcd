"""Ovens: a job waits for all that are listed to share its load."""

from itertools import takewhile

from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station


class OnFloor(FloorRule):
    def loads(self, machine: Station, loads: list[list[Job]]) -> list[list[Job]]:
        if machine.name not in self.floor.shop.ovens:
            return loads
        head, foreman = loads[0][0], self.floor.foreman

        def shares(job: Job) -> bool:
            return job is head or (job.load or job) is (head.load or head)

        if foreman:
            # The foreman may have changed the order of the queue.
            return [foreman.make_up_load(machine, list(filter(shares, machine.queue)))]
        return [list(takewhile(shares, machine.queue))]
