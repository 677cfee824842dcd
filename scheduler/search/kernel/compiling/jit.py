"""How the kernel is compiled, and where the machine code is kept between runs."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from scheduler.search.kernel.compiling.pipeline import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel never allocates. Without reference counts, threads share no cache line that they write.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> str | None:
    """A writable folder named after all the kernel's source.

    Numba's own cache misses a change in a file that a compiled function only calls into.
    """
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for root in (numba.config.CACHE_DIR, home, Path(__file__).parent / "__pycache__"):
        try:
            if root:
                folder = Path(root).expanduser() / "fmsim" / digest.hexdigest()[:16]
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
        except (OSError, RuntimeError):
            continue
    warnings.warn(
        "no folder can be written to keep the compiled search, so it is compiled on every run; "
        "set NUMBA_CACHE_DIR to a writable folder",
        stacklevel=1,
    )
    return None


_CACHE = _cache_folder()


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(pipeline_class=Compiler, **options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)  # type: ignore[attr-defined]
    return dispatcher


def compiled(function: Function) -> Function:
    """Compile a function that Python calls."""
    # Numba reads this setting as it decorates; the user's own functions must not see it.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        return cast(Function, _jit(function, cache=_CACHE is not None))
    finally:
        numba.config.CACHE_DIR = theirs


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
