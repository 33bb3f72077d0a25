"""A frame's loss, given the power gains of its blocks."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.stream import Stream

# From power gains `(frames, blocks)` to ln of a loss that is right on average.
LogLosses = Callable[[Array, Stream], Array]


def block_sizes(task: LinkTask) -> Array:
    """The symbols in each block of a frame."""
    symbols = task.model.symbols
    return np.diff([*range(0, symbols, task.model.channel.block), symbols])


def has_exact_rate(task: LinkTask) -> bool:
    return task.model.is_uncoded and task.model.modulation.antipodal and task.metric == "per"


def exact_losses(task: LinkTask) -> LogLosses:
    """The PER of plain antipodal bits: 1 − Π_b (1 − Q(amplitude·√G_b/σ))^(bits in block b)."""
    link = task.model
    bits = block_sizes(task) * link.modulation.bits_per_symbol
    bits[-1] -= link.fillers
    margin = link.modulation.amplitude / link.sigma

    def log_losses(powers: Array, stream: Stream) -> Array:
        log_right = (log_ndtr(margin * np.sqrt(powers)) * bits).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1(log_right))

    return log_losses


def decoded_losses(task: LinkTask) -> LogLosses:
    """One frame of the link's own messages and noise for each row of gains."""
    link = task.model.given_gains()
    coordinates = block_sizes(task) * link.modulation.dimensions

    def log_losses(powers: Array, stream: Stream) -> Array:
        frames = link.draw(stream, len(powers))
        frames.fading = scratch("fade.gains", frames.noise.shape)
        frames.fading[...] = np.repeat(np.sqrt(powers).astype(np.float32), coordinates, axis=1)
        with np.errstate(divide="ignore"):
            return np.log(task.losses(link.evaluate(frames).wrong))

    return log_losses
