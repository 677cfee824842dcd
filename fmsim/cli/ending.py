"""How the program ends when its reader has gone, or something unforeseen has happened."""

import errno
import io
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fmsim.packages import NameClashError, check_package

BAD_INPUT, UNFORESEEN = 2, 3


class _Outlet(io.FileIO):
    """Once its reader has gone it drops what is written, and the command keeps its own status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            with io.FileIO(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
            # A closed pipe is EINVAL on Windows.
            if error.errno in (errno.EPIPE, errno.EINVAL):
                return len(data)
            raise


def _outlasting(stream: Any) -> Any:
    if stream not in (sys.__stdout__, sys.__stderr__) or stream is None or stream.isatty():
        return stream
    outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(outlet, stream.encoding, stream.errors, line_buffering=True)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    from fmsim.cli.terminal import warn

    warn(str(message))


@contextmanager
def plain_endings() -> Iterator[None]:
    """Run a command so that no failure ends in a traceback."""
    sys.stdout, sys.stderr = _outlasting(sys.stdout), _outlasting(sys.stderr)
    warnings.showwarning = _show_warning
    try:
        check_package("scheduler")
        try:
            yield
        except ImportError:
            check_package("db")
            raise
    except Exception as error:
        from fmsim.cli.terminal import complain

        if isinstance(error, NameClashError):
            complain(str(error))
            sys.exit(BAD_INPUT)
        what = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
        complain(f"fmsim failed in a way that it did not foresee ({what})")
        if os.environ.get("FMSIM_TRACEBACK", "0") in ("", "0"):
            complain("for a bug report, run it again with FMSIM_TRACEBACK=1 in the environment")
        else:
            traceback.print_exc()
        sys.exit(UNFORESEEN)
