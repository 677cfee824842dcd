"""What a heading says: its column, and a unit, a divisor or a rate. No part of it is dropped."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from fmsim.reading.values.vocabulary import (
    ALSO,
    HEADING_WORDS,
    LOOSE,
    MAYBE,
    MEASURE,
    UNIT_OF,
    Layout,
    Named,
    is_for_people,
    plain,
    unaccented,
    unslashed,
    words_in,
)
from scheduler.model import ColumnRule
from scheduler.model.rules.rule import Kind

MAPPED, IGNORE = -1, "ignore"
WORKING_DAYS, PER_CYCLE = "working days", "per cycle"
_CYCLES = ("cycle", "shot", "stroke")

_ASIDE = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_TOKEN = re.compile(r"[hms]+(?::[ms]+)+|\d+(?:[.,' ]\d{3})*(?:[.,]\d+)?|[^\W\d_]+|[/%]")
_DATE_STYLE = re.compile(
    r"([dt]{1,2}|m{1,3}|[yja]{2,4})(\W?([dtj]{1,2}|m{1,3}|[yja]{2,4})){2}( hh?:mm(:ss)?)?"
)
_PERCENT = re.compile(
    r"(?i)(?:\bin )?%|(?<![a-z])(?:pct|percent|percentage|prozent)\b|(?-i:Pct|Percent)\b"
)
_LONGEST = 120


class Unit(NamedTuple):
    """`per` is the pieces that a time is for, or the pieces that 1 stands for in a count.

    `style` is `mm:ss`, `week`, `%`, or the pattern of a date such as `ddmmyy`.
    """

    time: str | None = None
    per: float | Literal["lot"] | None = None
    is_rate: bool = False
    style: str | None = None

    def __str__(self) -> str:
        if self.is_rate:
            return f"pieces per {self.time}"
        if self.style == PER_CYCLE:
            return f"{self.time or ''} {self.style}".strip()
        if self.style or self.per is None:
            return self.style or self.time or ""
        per = "lot" if self.per == "lot" else "piece" if self.per == 1 else f"{self.per:g} pieces"
        return f"{self.time or ''} per {per}".strip()


class Meaning(NamedTuple):
    """`unclear` is a part of the heading that is not understood.

    A guess is a row of the `columns` table that nobody has confirmed.
    """

    column: str
    rank: int
    turn: int = 0
    unit: Unit = Unit()
    unclear: str = ""
    is_guess: bool = False


def meaning(layout: Layout, heading: str, rules: Sequence[ColumnRule] = ()) -> Meaning | None:
    """By the planner's `columns` table, or else by the vocabulary."""
    heading = heading[:_LONGEST]
    for rule in reversed(rules):
        if rule.table == layout.name and same_heading(rule.heading[:_LONGEST], heading):
            return _by_rule(layout, heading, rule)._replace(is_guess=not rule.confirmed)
    return _by_vocabulary(layout, heading)


def same_heading(one: str, other: str) -> bool:
    """Whether two headings differ only in how they are written."""
    return (plain(one) or one) == (plain(other) or other)


def _by_rule(layout: Layout, heading: str, rule: ColumnRule) -> Meaning:
    if rule.column not in layout.columns:
        return Meaning(IGNORE, MAPPED)
    kind = layout.columns[rule.column]
    if rule.unit:
        return Meaning(rule.column, MAPPED, 0, unit_of(rule.unit, kind) or Unit())
    if kind in ("count", "share") and _PERCENT.search(heading):
        return Meaning(rule.column, MAPPED, 0, Unit(style="%"))
    unit, rest = _qualified(_tokens(heading), kind)
    # The row says what the column is, but a divisor still needs its unit.
    is_scaled = kind in ("duration", "count") and _scales(rest) and not plain(heading).isalnum()
    is_scaled |= kind == "duration" and bool({"/", *HEADING_WORDS["per"]} & set(rest))
    unclear = heading if is_scaled else ""
    return Meaning(rule.column, MAPPED, 0, unit, unclear)


def unit_of(text: str, kind: Kind) -> Unit | None:
    """A unit that stands alone, in the `columns` table or in a row under the header."""
    written = unaccented(text).strip(" ()[]")
    if kind == "instant" and _DATE_STYLE.fullmatch(written):
        return _date_style(written)
    if kind in ("count", "share") and _PERCENT.fullmatch(written):
        return Unit(style="%")
    tokens = _tokens(text)
    if kind == "count" and len(tokens) == 1 and tokens[0][0].isdigit():
        return Unit(per=_number(tokens[0]))
    unit, rest = _qualified(tokens, kind)
    return None if any(token not in HEADING_WORDS["filler"] for token in rest) else unit


def unit_within(heading: str, kind: Kind) -> Unit:
    """The unit that a heading gives, whatever else it says."""
    return _qualified(_tokens(heading), kind)[0]


def measure(heading: str) -> str:
    """The weight, length or volume that a heading counts in, such as `kg`. Blank for pieces."""
    found = (MEASURE.get(token, "pcs") for token in _tokens(heading)[1:])
    return next((unit for unit in found if unit != "pcs"), "")


def is_scale(unclear: str) -> bool:
    """Whether a part of a heading looks as if it changed the size of the numbers."""
    return _scales(_tokens(unclear))


def _scales(tokens: list[str]) -> bool:
    marks = {"/", "%"} | HEADING_WORDS["per"] | HEADING_WORDS["scale"]
    return any(token in marks or token[0].isdigit() for token in tokens)


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(unslashed(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


def _number(token: str) -> float:
    return float(re.sub(r"[.,' ](?=\d{3}\b)", "", token).replace(",", "."))


def _date_style(written: str) -> Unit:
    pattern = written.partition(" ")[0]
    year = "j" if "t" in pattern else "a"
    pattern = pattern.replace(year, "y").replace("t", "d").replace("j", "d")
    return Unit(style=re.sub(r"\W", "", pattern))


@lru_cache(maxsize=4096)
def _by_vocabulary(layout: Layout, heading: str) -> Meaning | None:
    if _PERCENT.search(heading):
        bare = _PERCENT.sub(" ", heading)
        found = _by_vocabulary(layout, bare) or _by_vocabulary(layout, f"{bare} qty")
        is_share = found and layout.columns[found.column] in ("count", "share")
        return found._replace(unit=Unit(style="%")) if found and is_share else None
    # Odoo heads the lines of a document as in `Operations/Duration`.
    table, slash, own = heading.partition("/")
    if slash and plain(table) in layout.names[1:] and not layout.named(heading):
        return _by_vocabulary(layout, own)
    asides = [aside for aside in _ASIDE.findall(heading) if aside.strip()]
    if not asides and (named := layout.named(heading)):
        return Meaning(*named)
    main = _ASIDE.sub(" ", heading)
    if named := layout.named(main):
        return _with_asides(layout, named, Unit(), asides)
    tokens = _tokens(main)
    for kind in ("duration", "instant", "count"):
        unit, rest = _qualified(tokens, kind)
        named = layout.named("".join(rest)) or _implied(layout, kind, rest, heading)
        if named and layout.columns[named.column] == kind:
            return _with_asides(layout, named, unit, asides)
    # A known time that goes on with a divisor, as in `time per cavity`.
    for cut, token in enumerate(tokens):
        if cut and (token == "/" or token in HEADING_WORDS["per"]):
            named = layout.named("".join(_qualified(tokens[:cut], "duration")[1]))
            if named and layout.columns[named.column] == "duration":
                return Meaning(named.column, ALSO, 0, Unit(), " ".join(tokens[cut:]))
    return None if is_for_people(heading, "past") else _loosely(layout, main, asides)


def _loosely(layout: Layout, main: str, asides: list[str]) -> Meaning | None:
    if named := layout.loosely_named(words_in(main)):
        unit = Unit()
    for kind in () if named else ("duration", "instant", "count"):
        unit, rest = _qualified(_tokens(main), kind)
        words = words_in(" ".join(rest))
        named = layout.loosely_named(words)
        named = named or _implied(layout, kind, [w for w in words if w not in layout.about], main)
        if named and layout.columns[named.column] == kind:
            break
        named = None
    found = _with_asides(layout, named, unit, asides) if named else None
    if found and (layout.name, found.column, found.unit.per) == ("routings", "time", None):
        # `Est Run Hours` may be for one piece or for the whole order.
        return found._replace(rank=MAYBE, turn=LOOSE)
    return found and found._replace(turn=max(LOOSE, found.turn))


def _implied(layout: Layout, kind: Kind, rest: list[str], heading: str) -> Named | None:
    """`Minutes`, `min/pc` and `Rate (pcs/h)` are a table's time, without saying so."""
    unit = _qualified(_tokens(heading), "duration")[0]
    is_time = "".join(rest) in HEADING_WORDS["rate"] if rest and unit.per else not rest
    column = next((name for name in ("time", "duration") if name in layout.columns), None)
    if kind == "duration" and column and unit.time and is_time:
        return Named(column, ALSO, 1000)
    return None


def _with_asides(layout: Layout, named: Named, unit: Unit, asides: list[str]) -> Meaning | None:
    kind, unclear = layout.columns[named.column], []
    for aside in asides:
        found = unit_of(aside, kind) if kind != "count" or not is_scale(aside) else None
        other, same = layout.named(aside), (named.column, *["quantity"] * (kind == "count"))
        if found is not None and not (found.time and unit.time and found.time != unit.time):
            unit = Unit(*(new or old for new, old in zip(found, unit, strict=True)))  # type: ignore[arg-type]
        elif kind == "duration" and re.fullmatch(r"(?i)\s*(work(ing)?|business) ?days\s*", aside):
            unit = unit._replace(time="d", style=WORKING_DAYS)
        elif plain(aside) not in HEADING_WORDS["filler"] and not (other and other[0] in same):
            unclear.append(aside.strip())
    if named.column == "weight" and asides and plain(asides[0]) in ("kg", "g", "t", "lb", "lbs"):
        return None
    return Meaning(*named, unit, ", ".join(unclear))


def _qualified(tokens: list[str], kind: Kind) -> tuple[Unit, list[str]]:
    """The unit that the tokens give for this kind of value, and the tokens that are left."""
    if kind == "duration":
        return _timed(tokens)
    if kind == "count":
        return Unit(), [
            t
            for n, t in enumerate(tokens)
            if t not in HEADING_WORDS["piece"] or (n == 0 and len(tokens) > 1)
        ]
    if kind == "instant":
        if any(token in HEADING_WORDS["week"] for token in tokens):
            return Unit(style="week"), [t for t in tokens if t not in HEADING_WORDS["week"]]
        unit, rest = _timed(tokens)
        return (Unit(unit.time), rest) if unit.per is None else (Unit(), tokens)
    return Unit(), [token for token in tokens if not (kind == "clock" and ":" in token)]


def _timed(tokens: list[str]) -> tuple[Unit, list[str]]:
    unit, rest, pieces = Unit(), list[str](), HEADING_WORDS["piece"]
    tokens = [token for token in tokens if token not in ("in", "en")]
    # As in `Pieces per Machine Hour`.
    idle = {
        n
        for n in range(1, len(tokens) - 1)
        if tokens[n - 1] in ("per", "/") and tokens[n] in ("machine", "mach", "mch")
    }
    tokens = [token for n, token in enumerate(tokens) if n not in idle]
    index = 0
    while index < len(tokens):
        token, after = tokens[index], [*tokens[index + 1 : index + 3], "", ""]
        index += 1
        if (token == "/" or token in HEADING_WORDS["per"]) and unit.per is None and after[0]:
            if after[0] in UNIT_OF and not unit.time and rest and rest[-1] in pieces | {"qty"}:
                unit = Unit(UNIT_OF[after[0]], 1, True)
                rest.pop()
            elif after[0][0].isdigit() and _number(after[0]) > 0:
                unit = unit._replace(per=_number(after[0]))
                index += after[1] in pieces
            elif after[0] in _CYCLES:
                unit = unit._replace(style=PER_CYCLE)
            elif after[0] in pieces | HEADING_WORDS["lot"]:
                unit = unit._replace(per=1 if after[0] in pieces else "lot")
            else:
                return unit, rest + tokens[index - 1 :]
            index += 1
        elif token in ("each", "ea") and unit.time and unit.per is None:
            unit = unit._replace(per=1)
        elif ":" in token:
            unit = unit._replace(style="mm:ss" if token[0] == "m" else None)
        elif (
            token in UNIT_OF
            and not unit.time
            and not (token == "std" and index == 1 and after[0] not in ("", "/"))
        ):
            unit = unit._replace(time=UNIT_OF[token])
        else:
            rest.append(token)
    return unit, rest
