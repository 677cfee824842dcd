"""Launches: a lot stays outside the shop until its time has come."""

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.floor.rules.rule import FloorRule


class OnFloor(FloorRule):
    def __init__(self, floor: Ground) -> None:
        super().__init__(floor)
        floor.holds_back = self._holds_back

    def _holds_back(self, lot: Lot, job: Job) -> bool:
        if job.launch <= self.floor.env.now:
            return False
        lot.expected = job.launch
        self.floor.at(job.launch, self._launch, lot, job)
        return True

    def _launch(self, lot: Lot, job: Job) -> None:
        if lot.job is job:
            self.floor.log("launch", None, job.key)
            self.floor.send_on(lot)
