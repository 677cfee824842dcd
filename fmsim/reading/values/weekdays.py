"""Days of the week, in each language of the vocabulary. Monday is 0."""

import re
from collections.abc import Iterable, Sequence

from fmsim.reading.values.vocabulary import DAY_PHRASES, WEEKDAYS, unaccented

_STRETCHES = {"all": "0-6", "working": "0-4", "weekend": "5-6", "to": "-", "and": ","}


def days_of(written: str, languages: Sequence[str] = tuple(WEEKDAYS)) -> tuple[int, ...]:
    """`Mon-Fri`, `Sat`, `Mon, Wed`, `Sun-Thu` or `daily`."""
    found = {name: days for name in languages if (days := in_language(written, name))}
    if not found:
        raise ValueError(f"'{written}' is not a list of days; write Mon-Fri or Sat,Sun")
    if "en" not in found and len(set(found.values())) > 1:
        raise ValueError(f"'{written}' is another day in another language; write it out")
    return next(iter(found.values()))


def languages_of(column: Iterable[str]) -> Sequence[str]:
    """Those that fit all cells. `Do` is Thursday beside `Mo`, and Sunday beside `Lu`."""
    written = set(filter(None, column))
    return [name for name in WEEKDAYS if all(in_language(t, name) for t in written)] or list(
        WEEKDAYS
    )


def in_language(text: str, language: str) -> tuple[int, ...] | None:
    """The days that a text names in one language, or None if it is not of that."""
    written = unaccented(text[:200]).replace("*", "daily")
    if re.search(r"\d", written):
        return None
    for key, stand_in in _STRETCHES.items():
        longest_first = sorted(DAY_PHRASES[key], key=len, reverse=True)
        written = re.sub(rf"\b({'|'.join(longest_first).replace(' ', ' ?')})\b", stand_in, written)
    written = re.sub(r"\s*(?:[-–—]|\.\.)\s*", "-", re.sub(r"^(du|de|von|nur) | only$", "", written))

    def day(word: str) -> int | None:
        word = word.rstrip(".")
        names = enumerate(WEEKDAYS[language])
        matches = [n for n, name in names if word and (name + "s").startswith(word)]
        # Letters as in M-F and M-Th, where Tuesday has to be T.
        matches = [1] if (language, word) == ("en", "t") else matches
        matches = matches or [3] * (language == "en" and word == "thurs") + [2] * (word == "weds")
        return int(word) if word.isdecimal() else matches[0] if len(matches) == 1 else None

    found: set[int] = set()
    for stretch in re.split(r"[\s,;/+&|]+", written.strip(" ,;")):
        first, dash, last = stretch.partition("-")
        start, end = day(first), day(last if dash else first)
        if start is None or end is None:
            return None
        found.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return tuple(sorted(found))
