"""Binary heaps of numbers, each in its own stretch of one array, ordered by a shared key."""

import numpy as np

from scheduler.search.kernel.arrays.layout import Array
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, inlined


@bundle
class Heaps(Bundle):
    items: Array
    first: Array
    size: Array
    key: Array


def new_heaps(capacities: Array, key: Array) -> Heaps:
    first = np.cumsum(capacities) - capacities
    return Heaps(np.zeros(capacities.sum(), np.int64), first, np.zeros_like(first), key)


@inlined
def precedes(key: Array, one: int, other: int) -> bool:
    return bool(key[one] < key[other] or (key[one] == key[other] and one < other))


@inlined
def top(heaps: Heaps, heap: int) -> int:
    return int(heaps.items[heaps.first[heap]])


@called
def _settle(heaps: Heaps, heap: int, index: int, item: int) -> None:
    """Put `item` in the hole at `index`, and move it up or down to where it belongs."""
    items, first, size = heaps.items, heaps.first[heap], heaps.size[heap]
    while index and precedes(heaps.key, item, items[first + (index - 1) // 2]):
        items[first + index] = items[first + (index - 1) // 2]
        index = (index - 1) // 2
    while 2 * index + 1 < size:
        child = 2 * index + 1
        if child + 1 < size and precedes(heaps.key, items[first + child + 1], items[first + child]):
            child += 1
        if not precedes(heaps.key, items[first + child], item):
            break
        items[first + index] = items[first + child]
        index = child
    items[first + index] = item


@inlined
def push(heaps: Heaps, heap: int, item: int) -> None:
    heaps.size[heap] += 1
    _settle(heaps, heap, heaps.size[heap] - 1, item)


@inlined
def take(heaps: Heaps, heap: int, index: int) -> int:
    """Remove and return the item at `index`; 0 is the least."""
    first = heaps.first[heap]
    item = heaps.items[first + index]
    heaps.size[heap] -= 1
    if index < heaps.size[heap]:
        _settle(heaps, heap, index, heaps.items[first + heaps.size[heap]])
    return int(item)
