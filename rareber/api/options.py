"""The seed and the workers of a run."""

import os

from rareber.numerics import seeds
from rareber.numerics.seeds import Rng
from rareber.run.crew import cores
from rareber.run.journal import stored_seed
from rareber.spec import whole_number

_MOST_WORKERS = 1024


def seed_of(rng: Rng, journal: str | os.PathLike[str] | None = None) -> int:
    """With no `rng`, a run takes up the seed of its journal."""
    return seeds.seed_of(stored_seed(journal) if rng is None and journal is not None else rng)


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return whole_number("the count of workers", workers, 1, _MOST_WORKERS)
    return cores()
