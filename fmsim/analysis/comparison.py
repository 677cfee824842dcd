"""Putting a study's results into words."""

from typing import Any

from fmsim.analysis.wording import amount

LABELS = {
    "tardiness": "weighted tardiness",
    "late_orders": "late orders",
    "makespan": "makespan",
    "flow_time": "flow time",
}


def measures(results: list[dict[str, Any]]) -> list[str]:
    """Tardiness is worth showing only where something is due."""
    is_due = any(
        r["tardiness"]["mean"] or any(o["due"] is not None for o in r["orders"]) for r in results
    )
    return list(LABELS)[0 if is_due else 2 :]


def verdict(change: dict[str, Any], runs: int) -> str:
    """A scenario's difference from the baseline, in words."""
    if not (change["low"] or change["high"]):
        return "the same"
    if change["within_noise"]:
        return "within noise" if runs > 1 else "one run: unknown"
    return "better" if change["mean"] < 0 else "worse"


def search_alone(result: dict[str, Any]) -> str:
    """What merely searching again would gain over the live plan, if that is more than noise."""
    measure = measures(result["scenarios"])[0]
    change = (result["search_alone"] or {}).get(measure)
    if change is None or change["within_noise"] or change["mean"] >= 0:
        return ""
    return (
        f"Searching again alone changes the {LABELS[measure]} by {amount(change['mean'], True)}. "
        "The intervals allow for that; to narrow them, replan first."
    )
