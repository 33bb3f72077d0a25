"""Vector access to a stretch of a row, whose length need not be a multiple of the lanes."""

from rareber.link.model import Frames
from rareber.numerics.buffers import Array, padded
from rareber.numerics.jit import inlined
from rareber.numerics.simd import LANES, Vec, mask_of

_ZERO_WORD = padded((0, 0))


def symbols_of(frames: Frames) -> Array:
    """The symbols as kernels take them: empty for the all-zero word, whose symbols are positive."""
    return _ZERO_WORD if frames.symbols is None else frames.symbols


@inlined
def before(stop: int, index: int) -> Vec:
    """The lanes from `index` on that lie before `stop`."""
    return mask_of((1 << min(stop - index, LANES)) - 1)
