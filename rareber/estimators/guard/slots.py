"""Structures as the channel sees them: each is a row of slots, one for each symbol that it touches.

A slot is a symbol and the bits of it that the structure holds. Its rival is the nearest point on
which those bits differ. With BPSK and QPSK, each coordinate is a symbol of its own.
"""

import numpy as np

from rareber.model.coded import CodedNoise
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array, padded

# What a frame's randomness amounts to at each slot. With m the way to the rival in units of the
# noise deviation: m·z, ‖m‖²/2, whether the rival is the nearer, and Σ x² of the fading's normals.
HARM, ENERGY, FLIP, FADE = range(4)


def _ways_to_rivals(points: Array, masks: Array) -> Array:
    """`(labels, masks, dimensions)`."""
    labels = np.arange(len(points))
    differences = labels[:, None] ^ labels
    distances = np.square(points[:, None] - points).sum(axis=2)
    rivals = [np.where(differences & m == m, distances, np.inf).argmin(axis=1) for m in masks]
    return points[np.transpose(rivals)] - points[:, None]


def _gather(rows: Array, columns: Array) -> Array:
    """Columns `(1 or frames, ...)` of each row."""
    if len(columns) == 1:
        return np.take(rows, columns[0], axis=1)
    return np.take_along_axis(rows, columns.reshape(len(rows), -1), 1).reshape(columns.shape)


class Slots:
    """The slots of some groups of supports. Short rows are filled out with slot 0, which is inert.

    Attributes:
        rows: `(structures, widest)`, the slots of each structure.
        widths: The count of each structure's slots.
        firsts: Where each group's structures start, and then their count.
        sharing: As `rows`: how many of the structure's slots lie in this slot's fading block.
    """

    def __init__(self, link: CodedNoise, groups: list[Array]) -> None:
        self.link, modulation = link, link.modulation
        self._bits = bits = 1 if modulation.antipodal else modulation.bits_per_symbol
        dimensions = 1 if modulation.antipodal else modulation.dimensions
        self.firsts = np.cumsum([0, *map(len, groups)])
        weights = np.repeat([group.shape[1] for group in groups], np.diff(self.firsts))
        owners = np.repeat(np.arange(weights.size), weights)
        symbols, places = np.divmod(np.concatenate([group.ravel() for group in groups]), bits)
        heads = np.flatnonzero(np.diff(owners * link.code.n + symbols, prepend=-1))
        masks = np.add.reduceat(1 << bits - 1 - places.astype(np.int64), heads)
        owners, symbols = owners[heads], symbols[heads].astype(np.int64)
        names, slots = np.unique(np.append(0, symbols << bits | masks), return_inverse=True)

        self.widths = np.bincount(owners)
        filled = np.arange(self.widths.max()) < self.widths[:, None]
        self.rows = np.zeros(filled.shape, np.int32)
        self.rows[filled] = slots[1:]
        self.count = names.size
        self._symbols = names >> bits
        self._coordinates = self._symbols[:, None] * dimensions + np.arange(dimensions)
        masks, self._masks = np.unique(names & (1 << bits) - 1, return_inverse=True)
        points = modulation.points
        if modulation.antipodal:
            points = np.array([[modulation.amplitude], [-modulation.amplitude]])
        self._ways = (_ways_to_rivals(points, masks) / link.sigma).astype(np.float32)
        # ‖m‖²/2 between the nearest points, with no fading.
        self.least_energy = float(np.square(self._ways[:, 1:], dtype=float).sum(axis=2).min()) / 2

        if link.channel.fades:
            block = min(link.channel.block, link.symbols)
            self._blocks = self._coordinates[:, 0] // (block * modulation.dimensions)
            self.normals = link.channel.fading_normals(1)
            pairs = owners * link.code.n + self._blocks[slots[1:]]
            _, which, counts = np.unique(pairs, return_inverse=True, return_counts=True)
            self.sharing = np.zeros(filled.shape, np.float32)
            self.sharing[filled] = counts[which]

    def ways(self, frames: Inputs, slots: Array) -> tuple[Array, Array]:
        """For slots `(1 or frames, width)`: the ways to their rivals, and their coordinates."""
        labels: Array | int = 0
        if (words := self.link.words(frames)) is not None:
            # Filler bits are taken as 0. A wrong rival costs variance, and no bias.
            words = np.pad(words, [(0, 0), (0, self.link.fillers)])
            values = 1 << np.arange(self._bits, dtype=np.uint16)[::-1]
            labels = _gather(
                words.reshape(len(words), -1, self._bits) @ values, self._symbols[slots]
            )
        ways, coordinates = self._ways[labels, self._masks[slots]], self._coordinates[slots]
        if (gains := self.link.gains(frames)) is not None:
            ways = ways * _gather(gains, coordinates)
        return ways, coordinates

    def weaken(self, frames: Inputs, structures: Array, strengths: Array) -> None:
        """Divide the power of each block that a frame's structure touches c times by 1 + κ·c."""
        sharing = self.sharing[structures]
        rows, places = sharing.nonzero()
        blocks = self._blocks[self.rows[structures[rows], places]]
        normals = frames["fading"].reshape(len(frames), -1, self.normals)
        normals[rows, blocks] /= np.sqrt(1 + strengths[rows] * sharing[rows, places])[:, None]

    def features(self, frames: Inputs, planes: list[int]) -> Array:
        """`(frames, planes, slots)`, padded."""
        ways, coordinates = self.ways(frames, np.arange(self.count)[None])
        harms = (ways * _gather(frames.noise, coordinates)).sum(axis=2)
        energies = np.square(ways).sum(axis=2) / 2
        features = padded((len(frames), len(planes), self.count))
        for place, plane in enumerate(planes):
            if plane == FADE:
                powers = (
                    np.square(frames["fading"]).reshape(len(frames), -1, self.normals).sum(axis=2)
                )
                features[:, place, 1:] = powers[:, self._blocks[1:]]
            else:
                features[:, place] = harms > energies if plane == FLIP else (harms, energies)[plane]
        return features
