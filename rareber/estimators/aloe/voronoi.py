"""The faces of a constellation's decision regions, and which regions are congruent.

The region of point m is {x: δ_j·x ≤ (|δ_j|² + h_j − h_m)/2 for all j}, with δ_j = s_j − s_m and x
measured from s_m. The heights h = −2σ² ln(prior) turn Voronoi cells into MAP regions.

A needless face costs ALOE variance and a missing one biases it, so every doubt keeps the face.
"""

import math
from collections.abc import Hashable

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull, QhullError

from rareber.errors import InputError
from rareber.estimators.halfspaces.mixture import Cells
from rareber.numerics.buffers import Array

_MOST_FACES = 1 << 22
# Hulls grow exponentially with the dimension, and a few points need none.
_HIGHEST_HULL_RANK, _FEW_POINTS = 5, 16
# Qhull's joggle could reorder points that are closer than this share of the whole.
_CLOSEST_FOR_HULL = 1e-4
_MOST_PRUNING_TESTS, _MOST_MATCHING_WORK = 30_000, 2e8
_ROUNDING = 1e-11


def _cells(points: Array, centres: Array, rivals: list[Array]) -> Cells:
    starts = np.cumsum([0, *map(len, rivals)])
    return Cells(points, centres, starts, np.concatenate(rivals).astype(np.int64))


def _all_others(count: int) -> list[Array]:
    if count * (count - 1) > _MOST_FACES:
        raise InputError(f"{count:,} points give too many half-spaces here. Use anneal or mc.")
    return [np.delete(np.arange(count), point) for point in range(count)]


def all_pairs(points: Array) -> Cells:
    """Each point's cell with a face for every other point."""
    return _cells(points, np.arange(len(points)), _all_others(len(points)))


def _neighbours(points: Array, heights: Array) -> list[Array]:
    """A superset of each cell's faces: the edges of the lower hull of the lifted points."""
    count = len(points)
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    flat = (left * sizes)[:, sizes > _ROUNDING * sizes[0]]
    if count <= _FEW_POINTS or flat.shape[1] > _HIGHEST_HULL_RANK:
        return _all_others(count)
    lifts = np.square(flat).sum(axis=1) + heights - heights.min()
    try:
        hull = ConvexHull(np.column_stack([flat, lifts]), qhull_options="QJ")
    except QhullError:
        return _all_others(count)
    simplices = hull.simplices[hull.equations[:, -2] < 0].astype(np.int64)
    tails, heads = np.divmod(np.unique(simplices[:, :, None] * count + simplices[:, None]), count)
    tails, heads = tails[tails != heads], heads[tails != heads]
    squares = np.square(flat[tails] - flat[heads]).sum(axis=1)
    if not squares.size or squares.min() < _CLOSEST_FOR_HULL**2 * lifts.max():
        return _all_others(count)
    found = np.split(heads, tails.searchsorted(np.arange(1, count)))
    # A point off the hull is never decided for: the half-spaces of all the others cover space.
    return [r if r.size else np.delete(np.arange(count), m) for m, r in enumerate(found)]


def _faces(points: Array, heights: Array, centre: int, rivals: Array) -> tuple[Array, Array]:
    steps = points[rivals] - points[centre]
    return steps, (np.square(steps).sum(axis=1) + heights[rivals] - heights[centre]) / 2


def _standard_form(steps: Array, offsets: Array) -> tuple[Hashable, Array]:
    """A key that only congruent cells share, and the order of the faces in it.

    It is the faces' coordinates along axes that the faces themselves pick, so that a rotation or
    a reflection leaves it alone.
    """
    unit = np.linalg.norm(steps, axis=1).min()
    keys, rest = [np.rint(offsets / unit**2 / _ROUNDING)], steps / unit
    while True:
        order = np.lexsort(keys[::-1])
        squares = np.square(rest).sum(axis=1)[order]
        if len(keys) > steps.shape[1] or squares.max() < _ROUNDING**2:
            # Adding zero merges −0.0 with 0.0.
            table = (np.column_stack(keys)[order] + 0.0).tobytes()
            return (round(math.log(unit) / _ROUNDING), len(keys), table), order
        pivot = np.argmax(squares > 1e-3 * squares.max())
        axis = rest[order[pivot]] / np.sqrt(squares[pivot])
        along = rest @ axis
        rest -= along[:, None] * axis
        keys.append(np.rint(along / _ROUNDING))


def _needed(steps: Array, offsets: Array) -> Array:
    """Which faces the others do not imply.

    By Farkas's lemma, an implied face is a non-negative sum of the others and of 0·x ≤ 1.
    """
    unit = np.linalg.norm(steps, axis=1).min()
    faces = np.vstack([np.column_stack([steps, offsets / unit]), [0] * steps.shape[1] + [1]])
    faces /= np.linalg.norm(faces, axis=1, keepdims=True)
    needed = np.ones(len(faces), bool)
    for face in np.argsort(-offsets, kind="stable"):
        needed[face] = False
        others = faces[needed].T
        try:
            missed = np.abs(others @ nnls(others, faces[face])[0] - faces[face]).max()
        except RuntimeError:
            missed = np.inf
        needed[face] = missed > _ROUNDING
    return needed[:-1]


def _congruent(points: Array, heights: Array, rivals: list[Array]) -> list[list[int]]:
    """Groups of congruent cells. It puts each cell's rivals in the order that its group shares."""
    if sum(map(len, rivals)) * points.shape[1] ** 2 > _MOST_MATCHING_WORK:
        return [[centre] for centre in range(len(points))]
    groups: dict[Hashable, list[int]] = {}
    for centre in range(len(points)):
        key, order = _standard_form(*_faces(points, heights, centre, rivals[centre]))
        rivals[centre] = rivals[centre][order]
        groups.setdefault(key, []).append(centre)
    return list(groups.values())


class Regions:
    """`each` holds every point's region, and `distinct` one for each of the congruent `groups`."""

    def __init__(self, points: Array, heights: Array) -> None:
        rivals = _neighbours(points, heights)
        self.groups = _congruent(points, heights, rivals)
        if sum(len(rivals[group[0]]) for group in self.groups) <= _MOST_PRUNING_TESTS:
            for group in self.groups:
                needed = _needed(*_faces(points, heights, group[0], rivals[group[0]]))
                for centre in group:
                    rivals[centre] = rivals[centre][needed]
            self.groups = _congruent(points, heights, rivals)
        firsts = np.array([group[0] for group in self.groups])
        self.each = _cells(points, np.arange(len(points)), rivals)
        self.distinct = _cells(points, firsts, [rivals[first] for first in firsts])
