"""Writing a file so that a reader finds the old one or the new one, never a part."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from scheduler.model import InputError


def check_target(path: Path, suffixes: Collection[str]) -> str:
    """The file's kind. Called before long work, so that a slip costs nothing."""
    suffix = path.suffix.casefold()
    if suffix not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"{path}: cannot be written, as it is a folder or its folder does not exist"
        )
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written, as its folder is read-only")
    return suffix


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a file to write, which takes `path`'s place if the block ends well."""
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        draft.touch(
            target.stat().st_mode & 0o777 | 0o200 if target.exists() else 0o666, exist_ok=False
        )
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()
