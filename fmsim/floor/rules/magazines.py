"""Magazines: a job's tools are in once it starts. The changeover has taken the time for that."""

from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work


class OnFloor(FloorRule):
    def adopt(self) -> None:
        """A magazine that has not been filled yet gets the tools that its list needs first."""
        for machine in self.floor.machines.values():
            magazine = machine.magazine
            for job in machine.queue if magazine.unfilled else ():
                lacking = [tool for tool in job.alternative.tools if tool not in magazine.tools]
                magazine.tools += lacking[: magazine.unfilled]
                magazine.unfilled = max(0, magazine.unfilled - len(lacking))
            magazine.unfilled *= not magazine.tools

    def start(self, machine: Station, work: Work) -> None:
        job, magazine = work.jobs[0], machine.magazine
        if magazine.places and job.alternative.tools:
            coming = (later.alternative.tools for later in machine.queue)
            if new := magazine.put_in(job.alternative.tools, coming):
                self.floor.log("tools", machine.name, job.key, ", ".join(new))
