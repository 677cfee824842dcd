"""The results of simulate and compare in the terminal."""

from typing import Any

from db.records import StoredPlan
from fmsim.analysis.comparison import LABELS, measures, search_alone, verdict
from fmsim.analysis.wording import amount, between, chance_text, counted, stamp_text
from fmsim.cli import terminal
from fmsim.whatif.expectation import SAFE
from fmsim.whatif.sampling import Conditions
from fmsim.whatif.scenario import Scenario
from scheduler.model import Shop

Json = dict[str, Any]


def warn_of(scenario: Scenario, strict: bool) -> None:
    for doubt in dict.fromkeys(scenario.doubts):
        terminal.warner(strict)(doubt)


def _interval(spread: Json, signed: bool = False) -> str:
    return between(amount(spread["low"], signed), amount(spread["high"], signed))


def simulation(stored: StoredPlan, result: Json, revisions: list[int], everything: bool) -> None:
    header, clock, runs = stored.header, stored.header.clock, result["runs"]
    title = f"Plan {header.number}, {result['name']}: {counted(runs, 'run')}"
    terminal.say(f"{title}, policy {result['policy']}, seed {result['seed']}", "bold")
    planned = {
        "makespan": amount(clock.number(stored.schedule.makespan)),
        "tardiness": amount(clock.number(stored.schedule.tardiness)),
    }
    headings = [
        f"in {clock.unit}" * clock.dated,
        ">planned",
        ">mean",
        ">95% interval",
        ">median",
        ">p90",
    ]
    rows = [
        (
            LABELS[m],
            planned.get(m, ""),
            amount(s["mean"]),
            _interval(s),
            amount(s["p50"]),
            amount(s["p90"]),
        )
        for m in measures([result])
        if (s := result[m])
    ]
    if runs == 1:
        headings, rows = [*headings[:2], ">simulated"], [row[:3] for row in rows]  # type: ignore[misc]
    terminal.table(headings, rows)
    most = None if everything else terminal.SHORT_LIST
    if risky := sorted(
        (o for o in result["orders"] if o["on_time"] < SAFE), key=lambda o: o["on_time"]
    ):
        terminal.heading(f"Orders at risk: {len(risky)} of {len(result['orders'])}")
        chances = [
            (
                *(o["order"], o["due_day"] or stamp_text(o["due"]), chance_text(o["on_time"])),
                between(f"{o['on_time_low']:.0%}", f"{o['on_time_high']:.0%}"),
                stamp_text(o["p90"]),
            )
            for o in risky
        ]
        terminal.table(
            ["order", "due", ">on time", ">95% interval", "promise at 90%"], chances, most
        )
    if overlong := result.get("overlong_waits"):
        total = amount(sum(wait["share"] for wait in overlong))
        terminal.heading(f"Longest waits that are broken: {total} in a run")
        waits = [(w["order"], w["lot"], w["step"], f"{w['share']:.0%}") for w in overlong]
        terminal.table(["order", ">lot", "before step", ">of runs"], waits, most)
    terminal.heading("Machines, the busiest first (mean per run)")
    is_blocked = any(machine.get("blocked") for machine in result["machines"])
    states = ("working", "changeover", *["blocked"] * is_blocked, "down", "idle")
    machines: list[Any] = [
        (m["machine"], f"{m['utilisation']:.0%}", *(amount(m[state]) for state in states))
        for m in sorted(result["machines"], key=lambda m: -m["utilisation"])
        if not m["unlimited"]
    ]
    terminal.table(["machine", ">busy", *(f">{state}" for state in states)], machines, most)
    shared = [
        (f"vehicle {v['vehicle']}", f"{v['utilisation']:.0%} busy") for v in result["vehicles"]
    ]
    shared += [
        (f"{r['resource']} × {r['count']}", f"{r['utilisation']:.0%} in use")
        for r in result["resources"]
    ]
    if shared:
        terminal.pairs(shared)
    _reschedules(result["reschedules"], revisions, most)


def _reschedules(moves: Json, revisions: list[int], most: int | None) -> None:
    if moves["first_run"]:
        terminal.heading(
            f"Reschedules in the first run ({amount(moves['per_run'])} per run on average)"
        )
        rows = [
            (stamp_text(r["at"]), r["cause"], r["moved"], r["reassigned"], amount(r["mean_shift"]))
            for r in moves["first_run"]
        ]
        terminal.table(["at", "cause", ">moved", ">other machine", ">mean shift"], rows, most)
    if revisions:
        span = (
            f"plans {revisions[0]} to {revisions[-1]}"
            if len(revisions) > 1
            else f"plan {revisions[0]}"
        )
        terminal.say(f"The first run's revisions are stored as what-if {span}.")


def comparison(shop: Shop, result: Json) -> None:
    baseline, *others = scenarios = result["scenarios"]
    effort = f"{counted(result['plans'], 'plan')} of {result['iterations']:,} moves"
    terminal.say(
        f"{shop.name}: {counted(baseline['runs'], 'run')} per scenario, over {effort}", "bold"
    )
    if result["plan"]:
        at = stamp_text(result["at"])
        terminal.say(f"All start from plan {result['plan']}, as the floor stands at {at}.")
    elif shop.clock.dated:
        terminal.say(f"Each plan starts at {shop.clock.when(shop.clock.start)}.")
    if note := search_alone(result):
        terminal.say(note)
    if not shop.robust and Conditions(shop.floor_policy).sources(shop):
        terminal.say("Plain plans have no margins, and may mislead here; add --robust.")
    for measure in measures(scenarios):
        unit = f" ({shop.clock.unit})" * (shop.clock.dated and measure != "late_orders")
        terminal.heading(LABELS[measure].capitalize() + unit)
        rows: list[Any] = [(baseline["name"], amount(baseline[measure]["mean"]))]
        for entry in others:
            change = entry["difference"][measure]
            figures = (
                amount(entry[measure]["mean"]),
                amount(change["mean"], True),
                _interval(change, True),
            )
            rows.append((entry["name"], *figures, verdict(change, entry["runs"])))
        terminal.table(["", ">mean", ">change", ">95% interval", ""], rows)
    terminal.say(
        "\nThe intervals include the search's own noise. Within noise means that the study "
        "cannot tell the scenario from the baseline; more --runs, --plans or --iterations "
        "narrow them.",
        "dim",
    )
