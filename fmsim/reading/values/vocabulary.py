"""The words of `vocabulary.toml`, ready to be looked up."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.resources import files
from itertools import combinations
from typing import Any, NamedTuple

from scheduler.model.rules import SHOP_RULES
from scheduler.model.rules.rule import Kind

# How sure a name is of its column: the lower, the surer.
OWN, IS, LABEL, ALSO, MAYBE = range(5)
# The first turn of a name that is not listed as it stands.
LOOSE = 2000
_MOST_IDLE = 6
# These are everyday words, which mean something else as part of a longer heading.
_ONLY_AS_LISTED = ("line", "after", "needs", "per", "weight", "lot", "held", "next", "position")

_DATA = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def unaccented(text: str) -> str:
    """In lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("°", " ").replace("º", " "))
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unaccented(name))


def phrases(listed: str) -> list[str]:
    return [phrase for written in listed.split(",") if (phrase := " ".join(written.split()))]


def _words(listed: str) -> list[str]:
    """With ä also as ae."""
    spelt = (each for one in phrases(listed) for each in (one, one.translate(_UMLAUTS)))
    return list(dict.fromkeys(map(plain, spelt)))


def _meanings(section: str) -> dict[str, str]:
    return {word: key for key, listed in _DATA[section].items() for word in _words(listed)}


def _sets(section: str) -> dict[str, frozenset[str]]:
    return {key: frozenset(_words(listed)) for key, listed in _DATA[section].items()}


HEADING_WORDS, CELL_WORDS, DAY_WORDS = _sets("headings"), _sets("cells"), _sets("days")
DAY_PHRASES = {key: list(map(unaccented, phrases(text))) for key, text in _DATA["days"].items()}
UNIT_OF, ORDER_STATUS, BOOKED_STATUS = map(_meanings, ("units", "order_status", "booked_status"))
RECEIPT_STATUS = ORDER_STATUS | _meanings("receipt_status")
MEASURE = dict.fromkeys(HEADING_WORDS["piece"], "pcs") | _meanings("measures")
PRIORITY = {word: float(weight) for word, weight in _meanings("priority").items()}
WEEKDAYS, MONTHS = (
    {language: list(map(plain, phrases(text))) for language, text in _DATA[section].items()}
    for section in ("weekdays", "months")
)
OUT_OF_USE, TIME_CODES = _sets("out_of_use"), _meanings("time_codes")
EVENTS, _CODES = _meanings("events"), _sets("status_codes")["sap"]
_WRITTEN_OUT = _meanings("abbreviations")
_AFTER = re.compile(f"({'|'.join(HEADING_WORDS['after'])})$")
_BEFORE = re.compile(rf"^({'|'.join(HEADING_WORDS['before'])})\W+(d[eu]?\W+)?")


def unslashed(text: str) -> str:
    """Unaccented, with `S/U` and `M/C` as words. The slash of `hrs/unit` stays."""
    spelt = {"s/u": "su", "m/c": "machine"}
    return re.sub(r"(?<![a-z])(s/u|m/c)(?![a-z])", lambda found: spelt[found[0]], unaccented(text))


def words_in(heading: str) -> list[str]:
    """The words of a heading such as `JobOper_OprSeq`, with abbreviations written out."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading)
    joined = re.sub(r"['’](?=d\b)", "", parted.replace("#", " number"))
    words = re.findall(r"[^\W_]+", unslashed(joined))
    return [_WRITTEN_OUT.get(word, word) for word in words]


def _bag(words: Iterable[str]) -> str:
    return " ".join(sorted(words))


class Named(NamedTuple):
    """`rank` says how sure it is, and `turn` where the name stands in its list."""

    column: str
    rank: int
    turn: int = 0


@dataclass(frozen=True, eq=False)
class Layout:
    """A table. `helpers` are the columns that only a reshaping or an ERP's export has."""

    name: str
    own_names: tuple[str, ...]
    names: tuple[str, ...]
    required: tuple[str, ...]
    columns: dict[str, Kind]
    helpers: frozenset[str]
    words: dict[str, Named]
    bags: dict[str, Named]
    about: frozenset[str]

    def named(self, heading: str) -> Named | None:
        """The column that a heading names, also as in `Order No.` or `machine_id`."""
        word = plain(heading)
        if found := self.words.get(word):
            return found
        stem = _AFTER.sub("", word)
        # German joins its words with an s, as in Auftragsnummer.
        for bare in (stem, stem.removesuffix("s"), plain(_BEFORE.sub("", unaccented(heading)))):
            if bare not in (word, word[:-1]) and (found := self.words.get(bare)):
                return found._replace(rank=max(found.rank, LABEL if word.endswith("name") else IS))
        return None

    def loosely_named(self, words: list[str]) -> Named | None:
        """By its words in any order, less as few as may be of those that say nothing here."""
        idle = self.about | HEADING_WORDS["after"] - {"name"} | {"quantity"}
        places = [n for n, word in enumerate(words) if word in idle][:_MOST_IDLE]
        for dropped in (c for size in range(len(places) + 1) for c in combinations(places, size)):
            kept = [word for n, word in enumerate(words) if n not in dropped]
            if found := self.bags.get(_bag(kept)):
                # `Order Type No` is no order, and `Setup No` no time.
                is_label = any(words[n] in HEADING_WORDS["after"] for n in dropped)
                is_count = any(words[n] == "quantity" for n in dropped)
                kind = self.columns[found.column]
                if (not is_label or kind in ("name", "word")) and (not is_count or kind == "count"):
                    return Named(found.column, max(found.rank, ALSO), LOOSE + len(dropped))
        # A name may have its symbol beside it, as in `Rüstzeit tr`.
        each = [found for word in words if (found := self.bags.get(word)) and found.rank < MAYBE]
        if len(each) == len(words) == 2 and each[0].column == each[1].column:
            return Named(each[0].column, ALSO, LOOSE)
        return None

    def named_within(self, words: list[str]) -> set[str]:
        """The columns that have the longest names among the words."""
        for size in range(min(len(words), 4), 0, -1):
            bags = (self.bags.get(_bag(some)) for some in combinations(words[:8], size))
            if columns := {named.column for named in bags if named}:
                return columns
        return set()

    def column(self, heading: str) -> str | None:
        found = self.named(heading)
        return found.column if found and found.rank < ALSO else None


def _layout(name: str, table: dict[str, Any]) -> Layout:
    columns = {
        column: _DATA["shared"].get(entry.get("like"), {}) | entry
        for column, entry in table["columns"].items()
    }
    for declared in (c for rule in SHOP_RULES for c in rule.columns if c.table == name):
        columns[declared.name] = columns.get(declared.name, {}) | {"kind": declared.kind}
    words = {plain(column): Named(column, OWN) for column in columns}
    for rank, key in ((IS, "is"), (ALSO, "also"), (MAYBE, "maybe")):
        for column, entry in columns.items():
            for turn, word in enumerate(_words(entry.get(key, ""))):
                words.setdefault(word, Named(column, rank, turn * (rank > IS)))
    bags: dict[str, Named] = {}
    for column, entry in columns.items():
        listed = ",".join(entry.get(key, "") for key in ("is", "also", "maybe"))
        for phrase in (column, *phrases(listed)):
            named = words[plain(phrase)]
            is_vague = named.rank == MAYBE and " " not in phrase and phrase != "resource"
            is_vague |= column in _ONLY_AS_LISTED and (" " not in phrase or column != "needs")
            if named.column == column and not is_vague:
                bags.setdefault(_bag(words_in(phrase)), named)
    return Layout(
        name,
        (name, *_words(table.get("is", ""))),
        (name, *_words(table.get("is", "")), *_words(table.get("also", ""))),
        tuple(table["required"]),
        {column: columns[column]["kind"] for column in (*table["required"], *columns)},
        frozenset(column for column, entry in columns.items() if entry.get("helper")),
        words,
        bags,
        frozenset(words_in(table.get("about", ""))),
    )


SHOP_TABLES = {name: _layout(name, table) for name, table in _DATA["tables"].items()}
OPERATIONS, PROGRESS = (_layout(name, _DATA["files"][name]) for name in ("schedule", "progress"))
SHOP_TABLES["progress"] = replace(PROGRESS, own_names=("progress",), names=("progress",))
LAYOUTS = SHOP_TABLES | {"schedule": OPERATIONS, "progress": PROGRESS}


def shop_table(name: str) -> str | None:
    """The table that a file or sheet of this name holds."""
    word = plain(name)
    return next((table for table, layout in SHOP_TABLES.items() if word in layout.names), None)


def is_for_people(heading: str, *kinds: str) -> bool:
    """Whether a heading plainly has nothing to do with planning."""
    word = plain(heading)
    kinds = kinds or ("remark", "unplanned", "past")
    return any(part in word for kind in kinds for part in HEADING_WORDS[kind])


def status_of(written: str, meanings: dict[str, str]) -> str | None:
    """Only a whole phrase counts, perhaps beside its code, as in `90 - Closed`.

    Of SAP's list of codes, such as `REL PCNF PRT`, the furthest on holds.
    """
    phrase = re.sub(r"^\s*(\d+\W+|\w\s*[-=:]\s+)|\s*\((\d+|\w)\)\s*$", "", written)
    if whole := meanings.get(plain(written)) or meanings.get(plain(phrase)):
        return whole
    words = set(map(plain, written.split()))
    if not written.isupper() or "not" in words or any(len(word) > 4 for word in words):
        return None
    return next((meaning for word, meaning in meanings.items() if word in words & _CODES), None)
