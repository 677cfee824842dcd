"""Where work is done: in this process, in several, or on a Dask cluster. Results come in order."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from scheduler.model import InputError

T = TypeVar("T")
Map = Callable[[Callable[..., T], Iterable[tuple[Any, ...]]], Iterator[T]]

_CONNECT_SECONDS = 10
_IN_FLIGHT_PER_THREAD = 4


@contextmanager
def workers(
    count: int, cluster: str | None = None, initializer: Callable[[], None] | None = None
) -> Iterator[Map[Any]]:
    """`initializer` is called in each process that is started on this computer."""
    if cluster is not None:
        with _cluster(cluster) as on_cluster:
            yield on_cluster
    elif count > 1:
        from joblib import Parallel, delayed

        options = {"return_as": "generator", "batch_size": 1, "initializer": initializer}
        yield lambda function, calls: Parallel(count, **options)(
            delayed(function)(*arguments) for arguments in calls
        )
    else:
        yield lambda function, calls: (function(*arguments) for arguments in calls)


@contextmanager
def _cluster(address: str) -> Iterator[Map[Any]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs the extra: install fmsim[cluster]") from None
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def on_cluster(function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        # Dask does a lost worker's tasks again. Few are in flight, so that results do not pile up.
        in_flight: deque[Any] = deque()
        most = _IN_FLIGHT_PER_THREAD * sum(client.nthreads().values())
        for arguments in calls:
            in_flight.append(client.submit(_Call(function, arguments), pure=False))
            if len(in_flight) > most:
                yield in_flight.popleft().result()
        while in_flight:
            yield in_flight.popleft().result()

    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {address} has no workers") from None
        try:
            yield on_cluster
        except ImportError as error:
            raise InputError(f"every Dask worker needs this version of fmsim: {error}") from None


class _Call:
    """Keeps Dask from searching the arguments for tasks of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)
