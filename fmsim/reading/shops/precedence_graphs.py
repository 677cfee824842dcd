"""Flexible job shops whose operations form a graph, as Birgin and others (2014) write them.

The header gives the numbers of operations, arcs and machines. Then comes a line for each arc, and
one for each operation: its number of machines, and a machine and a time for each.
"""

from collections import defaultdict
from collections.abc import Sequence

from scheduler.model import Alternative, Machine, Order, Part, Shop, Step


def is_graph(header: list[str], rows: Sequence[list[str]]) -> bool:
    if len(header) != 3 or not all(word.isdecimal() and len(word) < 9 for word in header):
        return False
    operations, arcs = int(header[0]), int(header[1])
    is_whole = arcs > 0 and len(rows) == operations + arcs
    return is_whole and all(len(words) == 2 for words in rows[:arcs])


def graph_shop(
    name: str,
    operations: Sequence[tuple[Alternative, ...]],
    arcs: set[tuple[int, int]],
    machines: range,
) -> Shop:
    """Each unbranched chain is an order, named for its first step. Steps keep their numbers."""
    before: dict[int, list[int]] = defaultdict(list)
    after: dict[int, list[int]] = defaultdict(list)
    for first, second in sorted(arcs):
        before[second].append(first)
        after[first].append(second)
    following = {
        one: nexts[0] for one, nexts in after.items() if len(nexts) == len(before[nexts[0]]) == 1
    }
    chains = [[first] for first in sorted(set(range(len(operations))) - set(following.values()))]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    order_of = {operation: str(chain[0]) for chain in chains for operation in chain}
    if len(order_of) < len(operations):
        raise ValueError("its arcs form a circle")
    parts = (Part(str(c[0]), tuple(Step(str(n), operations[n]) for n in c)) for c in chains)
    orders = (
        Order(str(first), str(first), after=tuple(order_of[one] for one in before[first]))
        for first, *_ in chains
    )
    return Shop(name, tuple(Machine(str(n)) for n in machines), tuple(parts), tuple(orders))
