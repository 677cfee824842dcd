"""Dealing people out among needs: bipartite matching, by augmenting paths."""

from collections import defaultdict
from collections.abc import Mapping, Sequence


def matched(able: Sequence[Sequence[str]], units: Mapping[str, int]) -> list[str] | None:
    """One name for each need, the earlier listed preferred, and none more often than its `units`.

    None if that cannot be done.
    """
    chosen, holders = [""] * len(able), defaultdict[str, list[int]](list)
    for need in range(len(able)):
        # Each name that is reached, with the need that could turn to it.
        wanted_by, waiting, free = dict[str, int](), [need], None
        for asker in waiting:
            for name in (n for n in able[asker] if n not in wanted_by and units.get(n, 0) > 0):
                wanted_by[name] = asker
                if len(holders[name]) < units[name]:
                    free = name
                    break
                waiting += holders[name]
            if free:
                break
        if free is None:
            return None
        while free:
            asker = wanted_by[free]
            holders[free].append(asker)
            chosen[asker], free = free, chosen[asker]
            if free:
                holders[free].remove(asker)
    return chosen
