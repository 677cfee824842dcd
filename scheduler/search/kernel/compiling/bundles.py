"""Bundles: named arrays and numbers that compiled code receives as one pointer.

Numba passes a tuple of arrays word by word, seven words an array, which makes every call slow and
every function slow to compile. In compiled code a bundle's array is a `table`, which has only `len`
and indexing from 0. Every integer that is read from a table or a record has 64 bits.
"""

import hashlib
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, ClassVar, TypeVar, dataclass_transform

import numpy as np

from scheduler.search.kernel.compiling import numba_types

Class = TypeVar("Class")


class Bundle:
    """A subclass is made with `@bundle`. Its arrays are changed in place, and never resized."""

    # Each profile is a set of flags, the smallest first. Code is compiled for the first that holds
    # all flags that are set, and any other flag of a profile is then the constant False.
    profiles: ClassVar[tuple[frozenset[str], ...]] = (frozenset(),)

    @cached_property
    def _words(self) -> Any:
        words: list[Any] = []
        for value in map(self.__dict__.get, self.__dataclass_fields__):  # type: ignore[attr-defined]
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous
                words += [value.ctypes.data, *value.shape]
            elif isinstance(value, float):
                words.append(int(np.float64(value).view(np.int64)))
            else:
                words.append(value.address if isinstance(value, Bundle) else value)
        return np.array(words, np.int64)

    @cached_property
    def address(self) -> int:
        return int(self._words.ctypes.data)

    @cached_property
    def _numba_type_(self) -> Any:
        members = tuple(
            (field.name, _kind(getattr(self, field.name), field.type))
            for field in fields(self)  # type: ignore[arg-type]
        )
        known = frozenset().union(*self.profiles)
        used = {flag for flag in known if getattr(self, flag)}
        profile = next(profile for profile in self.profiles if used <= profile)
        return _type(type(self).__name__, members, tuple(sorted(known - profile)))

    def __reduce__(self) -> Any:
        # A copy has its own arrays, at other addresses.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]


def _kind(value: Any, annotation: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim
    if isinstance(value, Bundle):
        return value._numba_type_
    assert (annotation is float) == isinstance(value, float)
    return annotation


@cache
def _type(name: str, members: tuple[tuple[str, Any], ...], absent: tuple[str, ...]) -> Any:
    typed = tuple((member, numba_types.of(kind)) for member, kind in members)
    digest = hashlib.sha256(repr((typed, absent)).encode()).hexdigest()[:8]
    return numba_types.BundleType(f"{name}_{digest}", typed, absent)


@dataclass_transform(frozen_default=True)
def bundle(kind: type[Class]) -> type[Class]:
    """Make a subclass of `Bundle` a frozen dataclass."""
    return dataclass(frozen=True, eq=False)(kind)
