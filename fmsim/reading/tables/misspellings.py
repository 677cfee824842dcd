"""Headings that are a column's name but for a slip of the finger, or a prefix."""

from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values.vocabulary import MAYBE, plain

_OWN_FIELD = ("zz_", "z_", "x_", "u_", "custom_", "udf_", "uf_")


def misspelt(sheet: Sheet, heading: str, columns: list[str]) -> str | None:
    words = {
        word: named.column
        for word, named in sheet.layout.words.items()
        if named.column in columns and named.rank < MAYBE and (len(word) > 4 or not named.rank)
    }
    # A firm's own field has a prefix, as in ZZ_MENGE or x_studio_qty.
    own = plain(heading.rpartition("_")[2]) if heading.lower().startswith(_OWN_FIELD) else ""
    if (named := sheet.layout.words.get(own)) and named.column in columns:
        return named.column
    typed = plain(heading)
    slips = {word: _slips(typed, word) for word in words if word[0] == typed[:1]}
    fewest = min([*slips.values(), 1 + (len(typed) > 8)])
    # A heading that is as near to two columns' names tells nothing.
    near = {words[word] for word, count in slips.items() if count == fewest}
    return near.pop() if len(near) == 1 else None


def _slips(typed: str, word: str) -> int:
    """The letters left out, added, changed or swapped: the optimal string alignment distance."""
    rows = [list(range(len(word) + 1))]
    for i, letter in enumerate(typed, 1):
        row = [i]
        for j, own in enumerate(word, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != own)))
            if i > 1 and j > 1 and (letter, typed[i - 2]) == (word[j - 2], own):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
