"""Where work is done: in this process, in several, or on a Dask cluster. Results come in order."""

import atexit
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from itertools import islice, starmap
from typing import Any, TypeVar

from fmsim.whatif.cluster import connected

T = TypeVar("T")
_IN_FLIGHT_PER_PROCESS, _IDLE_SECONDS = 4, 300
# Each process has one core, so NumPy's threads would only be in each other's way.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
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
        with _processes(count, initializer) as processes:
            yield processes.map
    else:
        yield starmap


class _Processes:
    """If one of them is killed, the main process does all that is left."""

    def __init__(self, count: int, initializer: Callable[[], None] | None) -> None:
        from loky import ProcessPoolExecutor

        self._window, self.is_broken = _IN_FLIGHT_PER_PROCESS * count, False
        self.executor = ProcessPoolExecutor(
            count, timeout=_IDLE_SECONDS, initializer=initializer, env=_ONE_THREAD
        )

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The work begins at once."""
        waiting, in_flight = iter(calls), deque[tuple[tuple[Any, ...], Any]]()

        def send(count: int) -> None:
            for arguments in islice(waiting, count):
                future = None
                with suppress(BrokenExecutor):
                    future = self.executor.submit(function, *arguments)
                in_flight.append((arguments, future))

        def collected() -> Iterator[T]:
            while in_flight:
                send(1)
                yield self._result(function, *in_flight.popleft())

        send(self._window)
        return collected()

    def _result(self, function: Callable[..., T], arguments: tuple[Any, ...], future: Any) -> Any:
        if future is not None:
            with suppress(BrokenExecutor):
                return future.result()
        if not self.is_broken:
            self.is_broken = True
            warnings.warn(
                "a worker process was killed, perhaps for lack of memory, so the main one does "
                "its work; fewer workers need less memory",
                stacklevel=1,
            )
        return function(*arguments)


# Processes take a second to start, so those of a study that is over are kept for the next.
_IDLE: dict[object, list[_Processes]] = defaultdict(list)
# An executor that outlives its own module prints a traceback as Python ends.
atexit.register(_IDLE.clear)


@contextmanager
def _processes(count: int, initializer: Callable[[], None] | None) -> Iterator[_Processes]:
    """Processes that no other study is using, so that stopping one cannot harm another."""
    try:
        own = _IDLE[count, initializer].pop()
    except IndexError:
        own = _Processes(count, initializer)
    try:
        yield own
    except BaseException:
        own.executor.shutdown(wait=False, kill_workers=True)
        raise
    if not own.is_broken:
        _IDLE[count, initializer].append(own)
