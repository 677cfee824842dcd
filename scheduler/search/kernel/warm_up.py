"""Compiling or loading the whole kernel at once, before any search's clock starts."""

from collections.abc import Callable

import numpy as np

from scheduler.model import Alternative, Machine, Order, Part, Resource, Shop, Step
from scheduler.search.kernel.arrays.layout import Start
from scheduler.search.kernel.compiling.jit import on_compile
from scheduler.search.kernel.space import Space

_warm = False


def warm_up(announce: Callable[[], None]) -> None:
    """Run each compiled function once. `announce` is called if there is compiling to do."""
    global _warm
    if _warm:
        return
    with on_compile(announce):
        for resources in ((), (Resource("pallet", 1, "lot"),)):
            step = Step("1", (Alternative("M", 1, needs=tuple(r.name for r in resources)),))
            tables = (Machine("M"),), (Part("P", (step,)),), (Order("1", "P"),)
            space = Space(Shop("warm-up", *tables, resources=resources))
            start = space.by_rule("spt")
            space.local_search(np.random.default_rng(0)).start(Start(start.order, start.choice))
    _warm = True
