"""Where the machine code is kept between runs. A cache that fails costs time, and never a plan."""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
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


class _Cache(NullCache):  # type: ignore[misc]
    """One file for each function and signature, with a checksum.

    Numba's own cache shares an index, which loses entries when two processes save at once. It also
    goes by the source's path and date, so every new installation would compile again.
    """

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        self._name, self._folder = f"{function.__module__}.{function.__qualname__}", Path(folder)

    def _file(self, signature: Any, context: Any) -> Path:
        key = self._name, str(signature), context.codegen().magic_tuple(), sys.version_info[:2]
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return self._folder / f"{self._name.rpartition('.')[2]}-{digest}.code"

    def load_overload(self, signature: Any, context: Any) -> Any:
        file = self._file(signature, context)
        # A file that is missing or damaged is built again, and unpickling one can raise anything.
        with suppress(Exception):
            checksum, body = pickle.loads(file.read_bytes())
            if checksum == zlib.crc32(file.name.encode() + body):
                return CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._file(signature, compiled.target_context)
        draft = file.with_suffix(f".{uuid.uuid4().hex}")
        try:
            body = dumps(compiled._reduce())
            draft.write_bytes(pickle.dumps((zlib.crc32(file.name.encode() + body), body)))
            draft.replace(file)
        except Exception as error:
            with suppress(OSError):
                draft.unlink()
            _go_without(getattr(error, "strerror", None) or str(error))


def keep_compiled(dispatcher: Any) -> None:
    """Have a function load its machine code from the cache, and save it there."""
    if (folder := _folder()) is None:
        _go_without("no folder can be written")
    else:
        dispatcher._cache = _Cache(dispatcher.py_func, folder)
