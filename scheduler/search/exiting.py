"""Leaving the interpreter while a daemon thread may still be compiling the search."""

import atexit


def hold_the_compiler_at_exit() -> None:
    """Have the exit wait for a call of LLVM that is under way, and let no other thread begin one.

    The exit frees LLVM's globals, which crashes a thread that is inside it. Numba's own lock would
    do as well, but is held for the whole of a compile.
    """
    from llvmlite.binding import ffi

    atexit.register(ffi.lib._lock.__enter__)
