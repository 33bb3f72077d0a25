"""The checks that every constellation passes, and its scaling to unit mean energy."""

import numpy as np
from numpy.typing import ArrayLike

from rareber.errors import InputError
from rareber.numerics.buffers import Array

MOST_POINTS = 1 << 16
MOST_COORDINATES = 1 << 20
# Kernels work in float32, which cannot place a boundary between closer points of unit energy.
_LEAST_DISTANCE = 1e-5
# A rarer symbol would never be drawn from a float64 uniform.
_LEAST_PRIOR = 1e-15


def _numbers(what: str, given: ArrayLike, kinds: str) -> Array:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array with rows of equal length") from None
    if array.dtype.kind not in kinds or not array.ndim:
        shown = f"values of type {array.dtype}" if array.ndim else type(given).__name__
        real = "" if "c" in kinds else "real "
        raise InputError(f"{what} must be an array of {real}numbers, not {shown}")
    return array


def checked_points(given: ArrayLike) -> Array:
    """float64 `(points, dimensions)`, from complex numbers, real levels or rows of coordinates."""
    array = _numbers("a constellation", given, "iufc")
    if array.ndim > 2 or (array.dtype.kind == "c" and array.size != max(array.shape)):
        raise InputError(
            "a constellation is a flat list of numbers, or real coordinates with one row for "
            f"each point, not a {array.dtype} array of shape {array.shape}"
        )
    if array.dtype.kind == "c":
        array = np.stack([array.real.ravel(), array.imag.ravel()], axis=1)
    if not array.size:
        raise InputError("the constellation has no points")
    if len(array) < 2:
        raise InputError("the constellation has a single point, and needs at least 2")
    if len(array) > MOST_POINTS or array.size > MOST_COORDINATES:
        raise InputError(
            f"the constellation is too large: the limits are {MOST_POINTS:,} points "
            f"and {MOST_COORDINATES:,} coordinates in all"
        )
    points = np.array(array.reshape(len(array), -1), np.float64, order="C")
    if bad := np.flatnonzero(~np.isfinite(points).all(axis=1)).tolist():
        fault = "NaN" if np.isnan(points[bad[0]]).any() else "infinite"
        raise InputError(f"point {bad[0]} of the constellation (counted from 0) is {fault}")
    return points


def checked_priors(given: ArrayLike | None, count: int) -> Array | None:
    """Probabilities in proportion to the given weights, or None if they are equal."""
    if given is None:
        return None
    weights = _numbers("the priors", given, "iuf").astype(np.float64)
    if weights.shape != (count,):
        raise InputError(
            f"the priors must be {count} numbers, one for each point, not of shape {weights.shape}"
        )
    if bad := np.flatnonzero(~(np.isfinite(weights) & (weights > 0))).tolist():
        raise InputError(
            f"priors must be positive and finite, but that of point {bad[0]} (counted from 0) is "
            f"{weights[bad[0]]:g}. Leave out a point that is never sent."
        )
    weights /= weights.max()
    priors = weights / weights.sum()
    if priors.min() < _LEAST_PRIOR:
        raise InputError(
            f"the prior of point {priors.argmin()} (counted from 0) is below {_LEAST_PRIOR:g}, "
            "which is too rare to draw. Leave that point out."
        )
    return None if weights.min() > 1 - 1e-12 else priors


def unit_energy(points: Array, priors: Array | None) -> Array:
    """The points scaled, and not moved, to a mean energy of 1."""
    if not points.any():
        return points
    points = points / np.abs(points).max()
    return points / np.sqrt(np.average(np.square(points).sum(axis=1), weights=priors))


def nearest(points: Array, count: int) -> tuple[Array, Array]:
    """The distances and indices of the `count` points nearest to each, itself included."""
    from scipy.spatial import KDTree  # Slow to import, and not needed for QAM's bits.

    return KDTree(points).query(points, k=min(count, len(points)))


def are_all_duplicates(points: Array) -> bool:
    return bool(np.ptp(points, axis=0).max() < _LEAST_DISTANCE)


def nearest_distances(points: Array) -> Array:
    """Each point's distance to its nearest neighbour. It refuses duplicates."""
    distances, neighbours = nearest(points, 2)
    first = int(distances[:, 1].argmin())
    if distances[first, 1] < _LEAST_DISTANCE:
        second = next(int(other) for other in neighbours[first] if other != first)
        close = f"are closer than {_LEAST_DISTANCE:g} at unit mean energy, so they count as"
        raise InputError(
            f"points {first} and {second} of the constellation (counted from 0) "
            f"{close if distances[first, 1] else 'are'} duplicates. Labels may share a point only "
            "on a coded link, with a power of two of labels and no priors"
        )
    return np.ascontiguousarray(distances[:, 1])
