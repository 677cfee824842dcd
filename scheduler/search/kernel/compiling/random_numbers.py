"""Random numbers for the kernel. Each walk owns its generator, so threads repeat exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler.search.kernel.compiling.jit import inlined

RandomState = NDArray[np.uint64]


def new_random_state(rng: np.random.Generator) -> RandomState:
    """A generator for compiled code, seeded from NumPy's."""
    # Padded to a cache line of its own.
    return rng.integers(2**63, size=16, dtype=np.uint64)


@inlined
def _bits(random: RandomState) -> Any:
    """32 random bits: the top half of a 64-bit linear congruential generator."""
    random[8] = random[8] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(random[8] >> np.uint64(32))


@inlined
def below(random: RandomState, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return int((_bits(random) * count) >> 32)


@inlined
def fraction(random: RandomState) -> float:
    """Uniform, strictly between 0 and 1."""
    return float((_bits(random) + 0.5) / 4294967296.0)


@inlined
def few(random: RandomState, more: float) -> int:
    """1, or with chance `more` one more, and so on."""
    count = 1
    while fraction(random) < more:
        count += 1
    return count
