"""Random numbers for the kernel. Each walk owns its generator, so threads repeat exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler.search.kernel.jit import i64, inlined

Dice = NDArray[np.uint64]


def new_dice(rng: np.random.Generator) -> Dice:
    # Padded to a cache line of its own.
    return rng.integers(2**63, size=16, dtype=np.uint64)


@inlined
def _bits(dice: Dice) -> Any:
    """32 random bits: the top half of a 64-bit linear congruential generator."""
    dice[8] = dice[8] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return i64(dice[8] >> np.uint64(32))


@inlined
def below(dice: Dice, count: int) -> int:
    return i64((_bits(dice) * i64(count)) >> 32)


@inlined
def fraction(dice: Dice) -> float:
    """Uniform, strictly between 0 and 1."""
    return float((_bits(dice) + 0.5) / 4294967296.0)


@inlined
def few(dice: Dice, more: float) -> int:
    """1, or with chance `more` one more, and so on."""
    count = 1
    while fraction(dice) < more:
        count += 1
    return count
