"""The seed that a user's `rng` stands for."""

import secrets
from typing import TypeAlias

import numpy as np

from rareber.spec import whole_number

Rng: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def seed_of(rng: Rng) -> int:
    """The integer that a result records, and that repeats its run."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        # 53 bits survive every JSON reader.
        return int(np.random.default_rng(rng).integers(1 << 53))
    return whole_number("the seed", rng, 0)
