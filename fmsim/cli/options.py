"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_DB = "fmsim.db"


class Objective(StrEnum):
    makespan = "makespan"
    tardiness = "tardiness"
    just_in_time = "just-in-time"


def shop_name(typed: str) -> str:
    from fmsim.reading.files.text_files import legible

    return legible(typed)


def is_plan(typed: str) -> bool:
    """Whether an argument could name a stored plan."""
    return typed.isdecimal() or typed.casefold() in ("latest", "released")


ShopPath = Annotated[
    Path, Argument(metavar="SHOP", help="A folder, a workbook, a flat table or a benchmark file.")
]
PlanName = Annotated[str, Argument(metavar="PLAN", help="A plan's number, latest or released.")]
Db = Annotated[
    str, Option("--db", envvar="FMSIM_DB", metavar="URL-or-path", help="Where plans are kept.")
]
# So that a script can pass --db to every command alike.
UnusedDb = Annotated[str | None, Option("--db", hidden=True)]
Name = Annotated[
    str | None,
    Option(
        "--name",
        metavar="SHOP",
        parser=shop_name,
        help="Which shop, if the database holds several.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Everything = Annotated[bool, Option("--all", help="Do not cut long lists.")]
Strict = Annotated[bool, Option("--strict", help="Make every warning an error.")]
Columns = Annotated[
    Path | None, Option("--columns", metavar="FILE", help="A table that says what headings mean.")
]
Instance = Annotated[
    str | None, Option("--instance", metavar="NAME", help="Which of a benchmark file's instances.")
]
Format = Annotated[
    str | None, Option("--format", metavar="fjsp|jsp", help="A benchmark file's format.")
]
Start = Annotated[
    str | None, Option("--start", metavar="TIME", help="When the plan starts: a date, or now.")
]
OwnOrders = Annotated[
    Path | None, Option("--orders", metavar="FILE", help="Orders to use in place of the shop's.")
]
OwnProgress = Annotated[
    Path | None,
    Option(
        "--progress", metavar="FILE", help="Work from before the start, in place of the shop's."
    ),
]
AsOf = Annotated[
    str | None,
    Option("--at", metavar="TIME", help="[default: now, or else the last booking's time]"),
]
AssumePlan = Annotated[
    bool, Option("--assume-plan", help="Take the lists to have been kept since the last booking.")
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="S",
        help="Seconds to search.  [default: 10, or none with --iterations]",
    ),
]
Iterations = Annotated[
    int | None,
    Option("--iterations", metavar="N", help="Moves to search; the result repeats exactly."),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Cores to use.  [default: all]")
]
Goal = Annotated[
    Objective | None,
    Option(
        "--objective",
        metavar="NAME",
        help="makespan, tardiness or just-in-time.  [default: tardiness if anything is due]",
    ),
]
Robust = Annotated[
    bool | None,
    Option(
        "--robust/--no-robust",
        help="Plan for the shop's failures and variation.  [default: the setting robust]",
        show_default=False,
    ),
]
Method = Annotated[
    str,
    Option(
        "--method",
        metavar="NAME",
        help="tabu (or annealing, by the shop), classic, or a rule: spt lpt fifo mwr edd atc.",
    ),
]
Trace = Annotated[bool, Option("--trace", help="Print each cycle of --method classic.")]
Report = Annotated[Path | None, Option("--report", metavar="FILE", help="Also write a report.")]
Runs = Annotated[
    int | None,
    Option("--runs", metavar="N", help="Runs to simulate.  [default: 100 if anything is random]"),
]
ScenarioPath = Annotated[Path | None, Option("--scenario", metavar="FILE", help="A what-if file.")]
Cluster = Annotated[
    str | None, Option("--cluster", metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
]
