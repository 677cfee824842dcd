"""The names that a shop has, by which a column can be told from its values."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from scheduler.model import Shop

# What each column of these tables names.
NAMING = {
    "machines": {"machine": "machine", "group": "machine", "calendar": "calendar"},
    "routings": {"part": "part", "machine": "machine", "needs": "need", "setup_needs": "need"},
    "resources": {"resource": "person", "calendar": "calendar"},
    "orders": {"order": "order"},
    "bom": {"item": "item"},
}


class ShopNames:
    """Names of each kind, as far as the tables that have been read give them."""

    def __init__(
        self, shop: Shop | None = None, cells_of: Callable[[str], set[str]] = lambda _: set()
    ) -> None:
        """`cells_of` gives the texts in a table that is yet to be read."""
        self.cells_of = cells_of
        self._of: dict[str, set[str]] = defaultdict(set)
        self._by_code: dict[str, dict[str, str]] = {}
        if shop:
            self.add("order", (*shop.order, *shop.held_order))
            self.add("part", shop.part)
            self.add("machine", (name for machine in shop.machines for name in machine.names[:-1]))
            self.add("person", shop.resource)
            self.add("item", (line.item for line in shop.bom))

    def __getitem__(self, kind: str) -> set[str]:
        return self._of[kind]

    def add(self, kind: str, names: Iterable[str]) -> None:
        if kind == "need":
            names = (n.strip() for name in names for n in re.split(r"[,;|+&]|\s[x×]\s", name))
        self._by_code.pop(kind, None)
        self._of[kind].update(filter(None, names))

    def spelt(self, name: str, kind: str) -> str:
        """One table may have a code alone, and another `[code] name` or `family : code`."""
        if name in self._of[kind]:
            return name
        if (own := _code(name)) in self._of[kind]:
            return own
        if kind not in self._by_code:
            self._by_code[kind] = {}
            for known in self._of[kind]:
                # A code that two names share tells neither.
                code = _code(known)
                self._by_code[kind][code] = code if code in self._by_code[kind] else known
        return self._by_code[kind].get(name, name)

    def among(self, values: set[str], *kinds: str) -> bool:
        """Whether most of the values are such names. Short numbers could be anything."""
        known = {name.casefold() for kind in kinds for name in self._of[kind]}
        found = [value for value in values if {value.casefold(), _code(value).casefold()} & known]
        is_telling = any(len(value) > 3 or not value.isdecimal() for value in found)
        return is_telling and 2 * len(found) >= len(values)


def _code(name: str) -> str:
    parts = re.fullmatch(r"\[(.+?)\] .+|(\S+) [-–] .+|.+ : (.+)", name)
    return parts[parts.lastindex or 0] if parts else name
