"""The user's own constellations."""

import os

from numpy.typing import ArrayLike

from rareber import spec
from rareber.files.points import read_points
from rareber.files.source import located
from rareber.modulation.base import Demapper, Modulation
from rareber.modulation.constellation import OwnConstellation


def from_points(points: ArrayLike, *, demapper: Demapper = "exact") -> Modulation:
    """A modulation from complex numbers, real levels, or real rows `(points, dimensions)`.

    Point i has the label i, highest bit first. The points are scaled to unit mean energy.

    >>> from_points([1, 1j, -1j, -1], demapper="maxlog").spec
    'points:m=4,dimensions=2,demapper=maxlog'
    """
    modulation = OwnConstellation("", points, demapper)
    m, dimensions = modulation.points.shape
    modulation.spec = spec.write("points", m=m, dimensions=dimensions, demapper=demapper)
    return modulation


def from_file(given: str | os.PathLike[str]) -> Modulation:
    """The modulation for `FILE` or `FILE:key=value,...`."""
    path, keys = spec.path_and_keys(given)
    demapper = keys.pop("demapper", "exact").lower()
    with located(path):
        points, priors = read_points(path, keys)
        name = spec.write_file(path, keys | {"demapper": demapper})
        return OwnConstellation(name, points, demapper, priors)
