"""The Gaussian probability of a union of half-spaces, by ALOE."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rareber.errors import InputError
from rareber.estimators.halfspaces.bounded import BoundedMean
from rareber.estimators.halfspaces.mixture import Cells, HalfSpaceMixture
from rareber.numerics.buffers import Array
from rareber.numerics.seeds import Rng, seed_of
from rareber.results.points import SMALLEST_RATE
from rareber.spec import whole_number

_BATCH_COORDINATES = 1 << 18
_ROUNDING = 1e-10
# The square of a threshold must stay finite.
_FARTHEST = 1e150


@dataclass(frozen=True)
class UnionProbability:
    """An estimate with its 95% interval.

    `lower_bound` is the likeliest half-space's probability and `union_bound` the sum over all,
    which may pass 1. `std_error_bound` is the root of the variance bound (16) at the estimate.
    Below 1e-300 only `log_value`, the natural logarithm, is of use, and `ci_high` is 1e-300.
    """

    value: float
    std_error: float
    ci_low: float
    ci_high: float
    lower_bound: float
    union_bound: float
    std_error_bound: float
    log_value: float
    samples: int
    seed: int


def _real(name: str, given: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    try:
        array = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be an array of real numbers") from None
    if shape is not None and array.shape != shape:
        raise InputError(f"the {name} must have shape {shape}, not {array.shape}")
    if np.isnan(array).any() or (name != "offsets" and np.isinf(array).any()):
        raise InputError(f"the {name} must be finite, and not NaN")
    return array


def _root(covariance: Array) -> Array:
    """R with R Rᵀ = Σ. It factors the correlations, so that the axes' units do not matter."""
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    units = np.where(deviations > 0, deviations, 1.0)
    correlation = covariance / units / units[:, None]
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise InputError("the covariance must be symmetric")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -_ROUNDING * len(values):
        raise InputError("the covariance must be positive semi-definite")
    values[values < 4 * np.finfo(float).eps * len(values) * values[-1]] = 0
    return deviations[:, None] * vectors * np.sqrt(values)


def _whitened(
    normals: ArrayLike, offsets: ArrayLike, mean: ArrayLike | None, covariance: ArrayLike | None
) -> tuple[Array, Array]:
    """Unit normals ω and thresholds τ, as in (20). A sure half-space has τ = −∞."""
    rows = _real("normals", normals)
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"the normals must have shape (half-spaces, dimensions), not {rows.shape}")
    count, dimensions = rows.shape
    sizes = np.abs(rows).max(axis=1)
    if not sizes.all():
        raise InputError(f"normal {sizes.argmin()} is zero, so it bounds no half-space")
    rows = rows / sizes[:, None]
    with np.errstate(over="ignore"):
        gaps = _real("offsets", offsets, (count,)) / sizes
        if mean is not None:
            gaps -= rows @ _real("mean", mean, (dimensions,))
        if covariance is not None:
            rows = rows @ _root(_real("covariance", covariance, (dimensions, dimensions)))
        spreads = np.hypot.reduce(np.abs(rows), axis=1)
        thresholds = np.where(gaps > 0, np.inf, -np.inf)
        np.divide(gaps, spreads, out=thresholds, where=spreads > 0)
    return rows / np.where(spreads > 0, spreads, 1.0)[:, None], thresholds


def union_probability(
    normals: ArrayLike,
    offsets: ArrayLike,
    *,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    samples: int = 10_000,
    rng: Rng = None,
) -> UnionProbability:
    """P(normals[k]·x ≥ offsets[k] for some k), for x ~ N(mean, covariance), by default N(0, I).

    The estimate is p̄/N · Σ 1/C(x_n), (15) of Elvira and Santamaría: p̄ is the union bound, each x_n
    is drawn inside a half-space, and C counts the half-spaces that hold it. It is unbiased, with a
    variance of at most p(p̄ − p)/N (16). The covariance may be singular, and an offset infinite.

    >>> corner = union_probability([[1, 0], [0, 1]], [7, 7], rng=1)
    >>> f"{corner.value:.3e}"
    '2.560e-12'
    """
    directions, thresholds = _whitened(normals, offsets, mean, covariance)
    samples, seed = whole_number("the count of samples", samples, 1), seed_of(rng)
    if thresholds.min() == -np.inf:
        return UnionProbability(1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0, seed)
    possible = thresholds < np.inf
    if not possible.any():
        return UnionProbability(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -math.inf, 0, seed)

    count, dimensions = int(possible.sum()), directions.shape[1]
    points = np.ascontiguousarray(np.vstack([np.zeros(dimensions), directions[possible]]))
    cell = Cells(points, np.zeros(1, np.int64), np.array([0, count]), np.arange(1, count + 1))
    slopes = np.clip(thresholds[possible], -_FARTHEST, _FARTHEST)
    mixture = HalfSpaceMixture(cell, np.zeros(1), slopes, np.zeros(count))

    generator, batch = np.random.default_rng(seed), max(1, _BATCH_COORDINATES // dimensions)
    total = square = 0.0
    for done in range(0, samples, batch):
        scores = mixture.draw(generator, min(batch, samples - done)).scores
        total, square = total + float(scores.sum()), square + float(np.square(scores).sum())
    share = total / samples
    scored = BoundedMean(share, max(square - total * share, 0.0) / max(samples - 1, 1), samples)

    ceiling = math.exp(mixture.log_ceiling)
    error_bound = max(math.sqrt(share * (1 - share) / samples), scored.std_error)
    return UnionProbability(
        value=min(ceiling * share, 1.0),
        std_error=ceiling * scored.std_error if ceiling >= SMALLEST_RATE else SMALLEST_RATE,
        ci_low=min(ceiling * scored.low, 1.0),
        ci_high=min(max(ceiling * scored.high, SMALLEST_RATE), 1.0),
        lower_bound=ceiling * mixture.floor_share,
        union_bound=ceiling,
        std_error_bound=ceiling * error_bound if ceiling >= SMALLEST_RATE else SMALLEST_RATE,
        log_value=min(mixture.log_ceiling + math.log(share), 0.0),
        samples=samples,
        seed=seed,
    )
