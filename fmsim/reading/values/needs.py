"""A cell that names resources or skills: `a; b`, `a|b`, `2 x a`, `0.5 x a`."""

import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction

from scheduler.model.staff import EITHER

_MOST_UNITS = 1000
_AMOUNT = r"\d{1,9}(?:[./]\d{1,9}|\s?%)?|\.\d{1,9}|[½⅓¼]"
_UNITS = re.compile(
    rf"({_AMOUNT})\s*(?:[×*]|[xX]\s)\s*(.+)|(.+?)(?:\s[xX]|\s*[×*])\s*({_AMOUNT})|({_AMOUNT})[xX](.+)"
)
# A comma separates needs, but not the one in `0,5 x a` or in `a x 0,5`.
_DECIMAL_COMMA = re.compile(r"(?:^|(?<=[\s;+&×*]))(0|\d(?=,\d+\s*[×*xX]\s)),(?=\d)")


def names_in(written: str, known: Collection[str] = ()) -> list[str]:
    """The names in a list. A `known` name is one name, even with a comma in it."""
    if written in known:
        return [written]
    return [name for name in map(str.strip, re.split(r"[,;+&\n]", written)) if name.strip("-")]


def needs_in(written: str, known: Collection[str]) -> tuple[str, ...]:
    """One entry for each unit, or share of one."""
    return tuple(need for need, _ in shares_in(written, known))


def shares_in(written: str, known: Collection[str]) -> list[tuple[str, float]]:
    """Each unit that is needed, with the share of it. Shares count in thousandths."""
    needs: list[tuple[str, float]] = []
    for need in names_in(
        written if written in known else _DECIMAL_COMMA.sub(r"\1.", written), known
    ):
        amount = Fraction(1)
        if need not in known and (counted := _UNITS.fullmatch(need)):
            amount = _amount(counted[1] or counted[4] or counted[5])
            need = counted[2] or counted[3] or counted[6]
        if not Fraction(1, 1000) <= amount <= _MOST_UNITS:
            raise ValueError(f"a step can need from 0.001 to {_MOST_UNITS:,} of '{need}'")
        whole, part = divmod(int(1000 * amount), 1000)
        choices = [need] if need in known else re.split(r"\s*\|\s*|\s+or\s+", need.strip("() "))
        names, words = [EITHER.join(filter(None, choices))], need.split()
        if len(choices) == 1 and need not in known and any(word in known for word in words):
            names = words
        needs += ((name, s) for s in [1.0] * whole + [part / 1000] * (part > 0) for name in names)
    return needs


def _amount(written: str) -> Fraction:
    if written.endswith("%"):
        return Fraction(written.rstrip("% ")) / 100
    try:
        return Fraction(unicodedata.normalize("NFKC", written).replace("\u2044", "/"))
    except ZeroDivisionError:
        return Fraction(0)
