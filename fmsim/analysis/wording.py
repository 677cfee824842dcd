"""Small phrases that the terminal and the reports share."""

from collections.abc import Sequence

from scheduler.model import Clock


def counted(count: int, noun: str) -> str:
    """`1 order` or `2 orders`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int) -> str:
    """The first few of some names."""
    return ", ".join(names[:most]) + ", …" * (len(names) > most)


def between(low: str, high: str) -> str:
    """An interval, or nothing if it has no width."""
    return "" if low == high else f"{low} to {high}"


def amount(number: float, signed: bool = False) -> str:
    """A result with no more digits than a reader can use."""
    digits = 0 if abs(number) >= 1000 else 1 if abs(number) >= 10 else 2
    text = f"{number:{'+' if signed and number else ''},.{digits}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def tardiness_text(ticks: float, clock: Clock) -> str:
    return f"{clock.number(ticks):,.0f} {clock.unit}" if clock.dated else clock.span(ticks)


def chance_text(share: float) -> str:
    """Rounding must not make a certainty of what happened in some runs only."""
    return f"{min(0.99, max(0.01, share)) if 0 < share < 1 else share:.0%}"


def stamp_text(stamp: float | str | None) -> str:
    """An instant from JSON, for people."""
    if stamp is None:
        return ""
    return (
        stamp[:16].replace("T", " ")
        if isinstance(stamp, str)
        else f"{stamp:.3f}".rstrip("0").rstrip(".")
    )
