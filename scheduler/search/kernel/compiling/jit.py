"""How the kernel is compiled."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel never allocates. Without reference counts, threads share no cache line that they write.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# These two reach into Numba's internals, and only save time. Another version may have moved those.
try:
    from scheduler.search.kernel.compiling.cache import keep_compiled
    from scheduler.search.kernel.compiling.pipeline import Compiler

    IS_TAILORED = True
except (ImportError, AttributeError, TypeError):
    IS_TAILORED = False
    warnings.warn(
        f"fmsim does not know Numba {numba.__version__}, so the search is compiled slowly and on "
        "every run; install a version that fmsim asks for",
        stacklevel=1,
    )


@contextmanager
def _enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own code. The kernel cannot run as plain Python."""
    was, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    with _enabled():
        pipeline: dict[str, Any] = {"pipeline_class": Compiler} if IS_TAILORED else {}
        dispatcher: Any = numba.njit(**pipeline, **options, **_OPTIONS)(function)
    resolve, build = dispatcher.get_call_template, dispatcher.compile

    def compile_enabled(signature: Any) -> Any:
        with global_compiler_lock, _enabled():
            return build(signature)

    # Numba would compile a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)  # type: ignore[attr-defined]
    dispatcher.compile = compile_enabled
    return dispatcher


def compiled(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = _jit(function)
    if IS_TAILORED:
        keep_compiled(dispatcher)
    return cast(Function, dispatcher)


def called(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    # Left unsaid, `forceinline` would be taken over from the first caller.
    return cast(Function, _jit(function, no_cpython_wrapper=True, forceinline=False))


def inlined(function: Function) -> Function:
    """Compile a function that is too small or too hot to be worth a call."""
    return cast(Function, _jit(function, no_cpython_wrapper=True, forceinline=True))


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self.announce = announce
        self.heard = False
        # Numba tells every listener of every thread's compiling.
        self.thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if not self.heard and threading.current_thread() is self.thread:
            self.heard = True
            self.announce()

    def on_end(self, _: object) -> None:
        pass


class _LockClock(event.Listener):  # type: ignore[misc]
    """The time that this thread spends holding Numba's lock, or waiting for it."""

    def __init__(self) -> None:
        self.thread, self.depth, self.seconds = threading.current_thread(), 0, 0.0

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self.thread:
            self.seconds -= time.perf_counter() * (self.depth == 0)
            self.depth += 1

    def on_end(self, _: object) -> None:
        if threading.current_thread() is self.thread:
            self.depth -= 1
            self.seconds += time.perf_counter() * (self.depth == 0)


@contextmanager
def compiling(announce: Callable[[], None], took: Callable[[float], None]) -> Iterator[None]:
    """Call `announce` once if code in the block must be compiled, and not just loaded.

    `took` hears of the seconds that went on either.
    """
    clock = _LockClock()
    with (
        event.install_listener("numba:compile", _Listener(announce)),
        event.install_listener("numba:compiler_lock", clock),
    ):
        yield
    took(clock.seconds)
