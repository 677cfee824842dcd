"""Work on a Dask cluster, with each way in which one can fail put in plain words."""

import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from scheduler.model import InputError

T = TypeVar("T")
CONNECT_SECONDS = 10
# Long enough for a nanny to start a lost worker again.
WORKERLESS_SECONDS = 30
_IN_FLIGHT_PER_THREAD = 4


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs the extra: install fmsim[cluster]") from None
    # Its log is full of tracebacks for failures that are put in plain words here.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask: Any = distributed
    try:
        with warnings.catch_warnings(
            action="ignore", category=dask.versions.VersionMismatchWarning
        ):
            client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield Cluster(dask, client, address)
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _runner() -> Callable[[bytes], bytes | str]:
    """A local function travels as code. A task is then only bytes to the scheduler, and a worker
    without fmsim can say so.
    """

    def run(task: bytes) -> bytes | str:
        try:
            function, arguments = pickle.loads(task)
        except (ImportError, AttributeError) as error:
            return str(error)
        try:
            return pickle.dumps((function(*arguments), None))
        except Exception as error:
            return pickle.dumps((None, error))

    return run


def _version_reader() -> Callable[[], dict[str, str]]:
    """Local for the same reason. It names all that a task's travel or its result depends on."""

    def versions() -> dict[str, str]:
        import sys
        from importlib import metadata

        found = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
        for name in ("fmsim", "distributed", "numba", "numpy", "simpy"):
            found[name] = next((d.version for d in metadata.distributions(name=name)), "missing")
        return found

    return versions


class Cluster:
    def __init__(self, dask: Any, client: Any, address: str) -> None:
        self._dask, self._client, self._address = dask, client, address

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        # Dask does a lost worker's tasks again. Few are in flight, so that results do not pile up.
        in_flight: deque[Any] = deque()
        with self._explained():
            most, run = _IN_FLIGHT_PER_THREAD * self._threads(CONNECT_SECONDS), _runner()
            self._compare_versions()
        for arguments in calls:
            task = pickle.dumps((function, arguments))
            with self._explained():
                in_flight.append(self._client.submit(run, task, pure=False))
            if len(in_flight) > most:
                yield self._result(in_flight.popleft())
        while in_flight:
            yield self._result(in_flight.popleft())

    def _compare_versions(self) -> None:
        versions = _version_reader()
        ours = versions()
        differing = {
            f"{name} {version} (here {ours[name]})"
            for theirs in self._client.run(versions).values()
            for name, version in theirs.items()
            if version != ours[name]
        }
        if differing:
            warnings.warn(
                f"workers at {self._address} have {', '.join(sorted(differing))}, so results may "
                "differ from those of this computer; install the same versions on all",
                stacklevel=1,
            )

    def _threads(self, patience: float) -> int:
        give_up = time.monotonic() + patience
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > give_up:
                raise InputError(f"the Dask cluster at {self._address} has no workers")
            time.sleep(0.2)
        return int(threads)

    def _result(self, future: Any) -> Any:
        with self._explained():
            answer = None
            while answer is None:
                try:
                    answer = future.result(timeout=1)
                except TimeoutError:
                    self._threads(WORKERLESS_SECONDS)
        if isinstance(answer, str):
            raise InputError(f"every Dask worker needs this version of fmsim: {answer}")
        result, error = pickle.loads(answer)
        if error:
            raise error
        return result

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except self._dask.KilledWorker:
            raise InputError(
                f"workers at {self._address} died again and again on one task; see their logs"
            ) from None
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise InputError(f"the Dask scheduler at {self._address} has gone") from None
            raise
