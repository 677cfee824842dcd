"""What changed between two plans, in the terminal. The next shift's lists come first."""

from collections import Counter
from typing import Any

from fmsim.analysis.wording import counted, stamp_text
from fmsim.cli import terminal
from scheduler.model import Clock

Json = dict[str, Any]
_MOST = 2 * terminal.SHORT_LIST
_CHANGES = {
    "new": "new",
    "dropped": "dropped",
    "from": "comes from {}",
    "to": "goes to {}",
    "earlier": "takes an earlier turn",
    "later": "takes a later turn",
    "forward": "moves into this shift",
    "back": "moves to a later shift",
    "person": "",
}
_OTHERWISE = {
    "forward": "Brought forward into it",
    "back": "Put off to a later shift",
    "person": "Given to someone else",
}


def difference(changed: Json, clock: Clock, everything: bool) -> None:
    most = None if everything else _MOST
    terminal.say(f"From plan {changed['old']} to plan {changed['new']}", "bold")
    _next_shift(changed["next_shift"], clock, most and 2 * most)
    terminal.heading("The whole plan")
    moved = [entry for entry in changed["moved"] if not entry["started"]]
    terminal.pairs([line for line in _totals(changed, moved, clock, most) if line[1]])
    if moved:
        terminal.heading("Moved, the soonest first")
        rows = [
            (
                *(entry[key] for key in ("order", "lot", "step")),
                " -> ".join(dict.fromkeys((entry["old_machine"], entry["machine"]))),
                stamp_text(entry["start"]),
                "+" * (entry["shift"] > 0) + clock.span(clock.ticks(entry["shift"])),
            )
            for entry in moved
        ]
        headings = ["order", ">lot", "step", "machine", "new start", ">shift"]
        terminal.table(headings, rows, most and terminal.SHORT_LIST)


def _next_shift(soon: Json, clock: Clock, most: int | None) -> None:
    length = clock.span(clock.ticks(soon["working_time"]))
    terminal.heading(f"The next {length} of work, from {stamp_text(soon['start'])}")
    listed = counted(soon["operations"], "operation")
    kinds = Counter(entry["change"] for entry in soon["changes"])
    shifted = [(kinds[kind], what) for kind, what in _OTHERWISE.items() if kinds[kind]]
    if turns := soon["changed"] - kinds["back"] - kinds["person"]:
        terminal.say(f"Of {listed}, the machine or turn changes for {turns:,}.")
    elif not (shifted or kinds["new"]):
        terminal.say(f"No machine or turn changes for its {listed}.")
    else:
        terminal.say(f"It had {listed}.")
    for count, what in shifted:
        terminal.say(f"{what}: {counted(count, 'operation')}.")
    rows, last = [], None
    for entry in soon["changes"]:
        machine, last = entry["machine"] * (entry["machine"] != last), entry["machine"]
        what = _CHANGES[entry["change"]].format(entry["other_machine"])
        if "resources" in entry:
            people = (", ".join(entry[side]) or "nobody" for side in ("resources", "old_resources"))
            what = "; ".join(filter(None, (what, " in place of ".join(people))))
        key = (entry[name] for name in ("order", "lot", "step"))
        rows.append((machine, stamp_text(entry["start"]), *key, what))
    if rows:
        terminal.table(["machine", "start", "order", ">lot", "step", "change"], rows, most)


def _totals(
    changed: Json, moved: list[Json], clock: Clock, most: int | None
) -> list[tuple[str, str]]:
    def names(key: str) -> str:
        found = changed[key]
        cut = most is not None and len(found) > most
        return ", ".join(found[:most]) + f", ... ({len(found)} in all)" * cut

    makespans = (clock.span(clock.ticks(changed["makespan"][side])) for side in ("old", "new"))
    tardiness = " -> ".join(f"{changed['tardiness'][side]:,.10g}" for side in ("old", "new"))
    reassigned = sum(entry["machine"] != entry["old_machine"] for entry in moved)
    past, restaffed = len(changed["moved"]) - len(moved), len(changed["restaffed"])
    return [
        ("Makespan", " -> ".join(makespans)),
        ("Tardiness", tardiness + f" {clock.unit}" * clock.dated),
        ("Became late", names("became_late") or "none"),
        ("Became on time", names("became_on_time") or "none"),
        ("New orders", names("added_orders")),
        ("Changed orders", names("changed_orders")),
        ("Put on hold", names("held_orders")),
        ("Taken up again", names("resumed_orders")),
        ("Dropped orders", names("removed_orders")),
        (
            "Operations",
            f"{len(moved):,} moved ({reassigned:,} to another machine), {changed['unchanged']:,} "
            f"unchanged, {len(changed['added']):,} new, {len(changed['removed']):,} dropped",
        ),
        ("People", f"{counted(restaffed, 'operation')} with someone else" * bool(restaffed)),
        ("In the past", f"{counted(past, 'operation')} ran otherwise than planned" * bool(past)),
    ]
