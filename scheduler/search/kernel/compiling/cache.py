"""Where the machine code is kept between runs. A cache that fails costs time, and never a plan."""

import hashlib
import os
import pickle
import tempfile
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


@cache
def _go_without(why: str) -> None:
    warnings.warn(
        f"the compiled search cannot be kept ({why}), so it is compiled on every run; set "
        "NUMBA_CACHE_DIR to a folder that can be written",
        stacklevel=1,
    )


@cache
def _folder() -> str | None:
    """A writable folder named after Numba's version and all the kernel's source.

    Numba's own cache misses a change in a file that a compiled function only calls into.
    """
    digest = hashlib.sha256(repr((numba.__version__, numba.config.BOUNDSCHECK)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for root in (numba.config.CACHE_DIR, home, Path(__file__).parent / "__pycache__"):
        with suppress(OSError, RuntimeError):
            if root:
                folder = Path(root).expanduser() / "fmsim" / digest.hexdigest()[:16]
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
    return None


class _CheckedFiles:
    """Numba's cache files, with a checksum and the key in each entry.

    Two processes that save at once can leave one's key pointing at the other's code.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        try:
            if (entry := self._files.load(key)) and zlib.crc32(entry[1]) == entry[0]:
                own_key, data = pickle.loads(entry[1])
                return data if own_key == key else None
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
        return None

    def save(self, key: Any, data: Any) -> None:
        body = dumps((key, data))
        self._files.save(key, (zlib.crc32(body), body))


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            _go_without(getattr(error, "strerror", None) or str(error))


def keep_compiled(dispatcher: Any) -> None:
    # Numba reads this setting as it makes a cache; the user's own functions must not see it.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _folder()
    try:
        if numba.config.CACHE_DIR is not None:
            dispatcher._cache = _Cache(dispatcher.py_func)
            return
    except RuntimeError:  # Numba found no room for a folder of its own.
        pass
    finally:
        numba.config.CACHE_DIR = theirs
    _go_without("no folder can be written")
