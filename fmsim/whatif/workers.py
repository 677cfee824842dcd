"""Where work is done: in this process, in several, or on a Dask cluster. Results come in order."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from itertools import starmap
from typing import Any, TypeVar

from fmsim.whatif.cluster import connected

T = TypeVar("T")
Map = Callable[[Callable[..., T], Iterable[tuple[Any, ...]]], Iterator[T]]


@contextmanager
def workers(
    count: int, cluster: str | None = None, initializer: Callable[[], None] | None = None
) -> Iterator[Map[Any]]:
    """`initializer` is called in each process that is started on this computer."""
    if cluster is not None:
        with connected(cluster) as on_cluster:
            yield on_cluster.map
    elif count > 1:
        yield partial(_in_processes, count, initializer)
    else:
        yield starmap


def _in_processes(
    count: int,
    initializer: Callable[[], None] | None,
    function: Callable[..., T],
    calls: Iterable[tuple[Any, ...]],
) -> Iterator[T]:
    """The work begins at once. If a process is killed, this one does the rest."""
    from joblib import Parallel, delayed

    listed = list(calls)
    parallel = Parallel(count, return_as="generator", batch_size=1, initializer=initializer)
    results = parallel(delayed(function)(*arguments) for arguments in listed)

    def collected() -> Iterator[T]:
        done = 0
        try:
            for result in results:
                done += 1
                yield result
        except BrokenExecutor:
            warnings.warn(
                "a worker process was killed, perhaps for lack of memory, so the main one does "
                "its work; fewer workers need less memory",
                stacklevel=1,
            )
            yield from starmap(function, listed[done:])

    return collected()
