"""Putting a study's results into words."""

from typing import Any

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
    if not (change["low"] or change["high"]):
        return "the same"
    if change["within_noise"]:
        return "within noise" if runs > 1 else "one run: unknown"
    return "better" if change["mean"] < 0 else "worse"
