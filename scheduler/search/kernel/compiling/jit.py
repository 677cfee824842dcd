"""How the kernel is compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from scheduler.search.kernel.compiling.cache import keep_compiled
from scheduler.search.kernel.compiling.pipeline import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel never allocates. Without reference counts, threads share no cache line that they write.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(pipeline_class=Compiler, **options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)  # type: ignore[attr-defined]
    return dispatcher


def compiled(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = _jit(function)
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

    def on_start(self, _: object) -> None:
        if not self.heard:
            self.heard = True
            self.announce()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling(announce: Callable[[], None], took: Callable[[float], None]) -> Iterator[None]:
    """Call `announce` once if code in the block must be compiled, and not just loaded.

    `took` hears of the seconds that went on either.
    """
    with (
        event.install_listener("numba:compile", _Listener(announce)),
        event.install_timer("numba:compiler_lock", took),
    ):
        yield
