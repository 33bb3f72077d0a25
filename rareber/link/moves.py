"""A link's own moves under more noise, which use what it knows of its symbols and fading."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rareber.channels import FlatChannel
from rareber.model import proposals
from rareber.model.base import Move
from rareber.model.more_noise import Radius, Step, Subset
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.elementary import flip_sign
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, store, view
from rareber.numerics.stream import Stream


@dataclass(frozen=True)
class Mild(Move):
    """The noise that does least harm is drawn afresh: `outward`, or else that nearest zero."""

    outward: bool
    name = "mild"
    # It gains from the last per cent, as its window nears a hard decision's threshold.
    first_logit, largest_logit = 1.0, 7.0

    def propose(
        self, inputs: Any, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        fresh = proposals.fresh_like(inputs.noise, stream)
        mild = proposals.redraw_mild(
            inputs.noise, stress, size, fresh, self.outward, inputs.symbols
        )
        return {"noise": mild}


@kernel
def _mirror(noise: Array, old_symbols: Array, new_symbols: Array, out: Array) -> None:
    """Negate the noise wherever a symbol changes sign, so that it does the same harm."""
    for index in range(0, noise.size, LANES):
        old, new = load(old_symbols, index), load(new_symbols, index)
        store(
            out, index, flip_sign(load(noise, index), view(old, np.uint32) ^ view(new, np.uint32))
        )


@dataclass(frozen=True)
class Message(Move):
    """Other messages, with the noise mirrored to suit. Both changes are their own reverse."""

    # It has `vary_messages`.
    model: Any
    name = "message"

    def propose(
        self, inputs: Any, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        sent = self.model.vary_messages(inputs, size, stream)
        noise = scratch("proposal.noise", inputs.noise.shape)
        _mirror(inputs.noise, inputs.symbols, sent["symbols"], noise)
        return sent | {"noise": noise}


@kernel
def _scale_blocks(
    noise: Array,
    fading: Array,
    run: int,
    quantile_shape: float,
    scale: float,
    steps: Array,
    thresholds: Array,
) -> None:
    """A Metropolis step in ln(factor) for each block, with the Jacobian of the scaling."""
    frames, blocks = steps.shape
    normals = fading.shape[1] // blocks
    for frame in range(frames):
        for block in range(blocks):
            step = steps[frame, block]
            factor = math.exp(step)
            columns = range(block * run, min((block + 1) * run, noise.shape[1]))
            own = range(block * normals, (block + 1) * normals)
            noise_energy = fading_energy = 0.0
            for column in columns:
                noise_energy += noise[frame, column] ** 2
            for column in own:
                fading_energy += fading[frame, column] ** 2
            fading_factor = factor
            log_jacobian = (len(columns) + normals) * step
            if quantile_shape:
                # In a deep fade ln(amplitude) is near −x²/(4·shape), for the one normal x < 0.
                square = fading_energy - 4 * quantile_shape * step
                if fading[frame, block] >= 0 or square <= 0:
                    continue
                fading_factor = math.sqrt(square / fading_energy)
                log_jacobian = len(columns) * step - math.log(fading_factor)
            added = (factor**2 - 1) * noise_energy / scale**2
            added += (fading_factor**2 - 1) * fading_energy
            if added / 2 - log_jacobian < thresholds[frame, block]:
                for column in columns:
                    noise[frame, column] *= factor
                for column in own:
                    fading[frame, column] *= fading_factor


@dataclass(frozen=True)
class JointScale(Move):
    """Each block's fading and noise are scaled together.

    That keeps every hard decision, so it is often accepted, and it lets a deep fade follow the
    noise down. Moves of one alone leave the fade behind, and the weights get a heavy tail.
    """

    channel: FlatChannel
    symbols: int
    name = "joint"

    def propose(
        self, inputs: Any, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        channel, (frames, width) = self.channel, inputs.noise.shape
        run = min(channel.block, self.symbols) * (width // self.symbols)
        shape = frames, -(-self.symbols // channel.block)
        steps = stream.normals(scratch("proposal.steps", shape))
        # At size 1, the best random walk for the logarithm of a chi variate with these freedoms.
        steps *= size * 2.4 / math.sqrt(2 * (run + 2 * channel.shape * channel.branches))
        noise = scratch("proposal.noise", inputs.noise.shape)
        fading = scratch("proposal.fading", inputs.fading.shape)
        noise[...], fading[...] = inputs.noise, inputs.fading
        thresholds = stream.numpy.standard_exponential(shape)
        _scale_blocks(noise, fading, run, channel.quantile_shape, stress, steps, thresholds)
        return {"noise": noise, "fading": fading}


def cycle_of(
    mild: Mild, fades: bool, joint: JointScale | None, message: Message | None
) -> tuple[tuple[Move, ...], Move]:
    """A link's cycle of moves, and its step."""
    step, subset, radius = Step("step"), Subset("subset"), Radius()
    listed: tuple[Move | None, ...] = (mild, step, radius, subset, step, radius)
    if fades:
        fading_step, fading_subset = (
            Step("fading step", "fading"),
            Subset("fading subset", "fading"),
        )
        listed = (joint, fading_step, radius, joint, subset, fading_subset)
        listed += (joint, step, fading_step, mild)
    moves = tuple(move for move in listed if move)
    return (*moves, *moves, message) if message else moves, step
