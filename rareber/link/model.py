"""A link at one SNR as a model, and the views that it offers."""

import copy
import math
from typing import cast

import numpy as np

from rareber.channels import Awgn, FlatChannel
from rareber.codes.identity import Uncoded
from rareber.link.link import Link
from rareber.link.moves import JointScale, Message, Mild, cycle_of
from rareber.link.snr import Snr
from rareber.model.base import Model, Path, View
from rareber.model.coded import CodedNoise
from rareber.model.inputs import Block, Inputs, Outcome
from rareber.model.more_noise import MoreNoise
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, convert, fma, load, splat, store, total
from rareber.numerics.stream import Stream

_ABSENT = padded((0, 0))
_ZERO_WORD = padded((0, 0), np.uint8)
# An erased block this short takes each pattern of errors often enough for a pilot to see it.
_SHORT_BLOCK_BITS = 8
# How much rarer than usual one deep fade must be, before an unseen kind can come to dominate.
_LOG_RARE_FADE = math.log(1000)


class Frames(Inputs):
    """`noise` is in units of the link's noise deviation, and `fading` holds the standard normals
    from which the channel makes its gains. The last three are None for the all-zero word.
    """

    fading: Array | None = None
    messages: Array | None = None
    words: Array | None = None
    symbols: Array | None = None


@kernel
def _receive(
    symbols: Array, amplitude: float, gains: Array, noise: Array, sigma: float, received: Array
) -> None:
    for index in range(0, noise.size, LANES):
        signal = load(symbols, index) if symbols.size else splat(np.float32(amplitude))
        if gains.size:
            signal *= load(gains, index)
        store(received, index, fma(load(noise, index), sigma, signal))


@kernel
def _count_wrong(decided: Array, sent: Array, counted: Array, wrong: Array) -> None:
    """`counted` is 1 at the bits that matter, and its padding masks the next row out."""
    frames, width = decided.shape
    for frame in range(frames):
        count = splat(np.int32(0))
        for column in range(0, width, LANES):
            bits = load(decided, frame * width + column)
            if sent.size:
                bits ^= load(sent, frame * width + column)
            count += convert(bits & load(counted, column), np.int32)
        wrong[frame] = total(count)


class LinkModel(Model):
    """The transmitter, channel and receiver of a link. The receiver is set for `snr`."""

    def __init__(self, link: Link, snr: Snr, errors_on: str, shortcut: bool = True) -> None:
        self.link, self.snr, self.place, self.sigma = link, snr, snr, snr.sigma
        self.code, self.decoder = link._code, link._decoder.at(self.sigma)
        self.modulation, self.channel = link._modulation, link._channel
        self.symbols, self.length = link._symbols, link.n
        self.dimensions = self.symbols * self.modulation.dimensions
        self.fading_dimensions = self.channel.fading_normals(self.symbols)
        self.blocks = (Block("noise", self.dimensions, "noise"),)
        if self.fading_dimensions:
            self.blocks += (Block("fading", self.fading_dimensions, "normal"),)
        self.fillers = self.symbols * self.modulation.bits_per_symbol - link.n
        self.bits = link.n if errors_on == "codeword" else link.k
        # Enough frames to keep a decoder's lanes full, and few enough to stay in the caches.
        self.batch = max((1 << 17) // link.n, min(256, (1 << 21) // link.n), self.decoder.lanes)

        decoder, channel = self.decoder, self.channel
        self.failure_cost = decoder.failure_cost
        symmetric = decoder.symmetric_with_ties if channel.quantised else decoder.symmetric
        self.zero_word = shortcut and symmetric and channel.symmetric and self.modulation.antipodal

        positions = self.code.message_positions
        in_place = errors_on == "message" and decoder.returns_words and positions is not None
        self._compare_words = errors_on == "codeword" or in_place
        self._counted = padded((link.n if self._compare_words else link.k,), np.uint8)
        self._counted[positions if in_place else slice(None)] = 1

    def send(self, messages: Array, stream: Stream) -> tuple[Array, Array]:
        """The words and symbols of these messages. Filler bits are random."""
        words = bits = self.code._encode(messages)
        if self.fillers:
            bits = stream.bits(padded((len(words), self.code.n + self.fillers), np.uint8))
            bits[:, : self.code.n] = words
        return words, self.modulation.modulate(bits)

    def vary_messages(self, frames: Frames, share: float, stream: Stream) -> dict[str, Array]:
        """New messages, words and symbols, with each message bit redrawn at this probability."""
        assert frames.messages is not None
        flips = stream.numpy.random(frames.messages.shape, np.float32) < share / 2
        messages = np.bitwise_xor(frames.messages, flips, out=padded(flips.shape, np.uint8))
        words, symbols = self.send(messages, stream)
        return {"messages": messages, "words": words, "symbols": symbols}

    def draw(self, stream: Stream, count: int) -> Frames:
        frames = Frames(noise=stream.normals(scratch("link.noise", (count, self.dimensions))))
        if self.fading_dimensions:
            frames.fading = stream.normals(scratch("link.fading", (count, self.fading_dimensions)))
        if not self.zero_word:
            frames.messages = stream.bits(scratch("link.messages", (count, self.code.k), np.uint8))
            frames.words, frames.symbols = self.send(frames.messages, stream)
        return frames

    def gains(self, frames: Frames) -> Array | None:
        if frames.fading is None:
            return None
        return self.channel.gains(frames.fading, self.symbols, self.modulation.dimensions)

    def llrs(self, frames: Frames) -> Array:
        """The decoder's input `(frames, n)`, in a scratch buffer."""
        gains = self.gains(frames)
        received = scratch("link.received", frames.noise.shape)
        _receive(
            _ABSENT if frames.symbols is None else frames.symbols,
            self.modulation.amplitude,
            _ABSENT if gains is None else gains,
            frames.noise,
            self.sigma,
            received,
        )
        llrs = self.channel.llrs(self.modulation, received, gains, self.sigma)
        if self.fillers:
            filled, llrs = llrs, scratch("link.llrs", (len(frames), self.code.n))
            llrs[...] = filled[:, : self.code.n]
        return llrs

    def evaluate(self, frames: Frames) -> Outcome:
        decided, accepted = self.decoder.decide(self.llrs(frames))
        if self._compare_words and not self.decoder.returns_words:
            decided = self.code._encode(decided)
        elif self.decoder.returns_words and not self._compare_words:
            decided = self.code._messages_of(decided)
        sent = frames.words if self._compare_words else frames.messages
        wrong = np.empty(len(frames), np.int32)
        _count_wrong(decided, _ZERO_WORD if sent is None else sent, self._counted, wrong)
        return Outcome(wrong, accepted)

    def wrong_words(self, frames: Frames) -> Array:
        """The decided word plus the sent one. A decided message stands for its codeword."""
        decided = self.decoder.decode(self.llrs(frames))
        if not self.decoder.returns_words:
            decided = self.code._encode(decided)
        return decided.copy() if frames.words is None else decided ^ frames.words

    def _channel_columns(self, frames: Frames) -> dict[str, Array]:
        gains = self.gains(frames)
        return {
            "ebn0_db": np.full(len(frames), self.snr.ebn0_db),
            "esn0_db": np.full(len(frames), self.snr.esn0_db),
            "noise": frames.noise * np.float32(self.sigma),
            "fading": np.ones_like(frames.noise) if gains is None else gains.copy(),
        }

    def columns(self, frames: Frames) -> dict[str, Array]:
        wrong, accepted = self.evaluate(frames)
        columns = self._channel_columns(frames) | {
            "message": np.zeros((len(frames), self.code.k), np.uint8),
            "word": np.zeros((len(frames), self.code.n), np.uint8),
            "llrs": self.llrs(frames).copy(),
            "wrong_bits": wrong,
        }
        if frames.messages is not None and frames.words is not None:
            columns |= {"message": frames.messages, "word": frames.words}
        return columns if accepted is None else columns | {"ok": accepted}

    def path(self) -> Path:
        flat, fades = self.channel.as_flat(), self.fading_dimensions > 0
        joint = JointScale(flat, self.symbols) if flat else None
        message = None if self.zero_word else Message(self)
        return MoreNoise(self, *cycle_of(Mild(self.modulation.antipodal), fades, joint, message))

    def view(self, kind: type[View]) -> View | None:
        return cast(View, _Coded(self)) if kind is CodedNoise else super().view(kind)

    def blind_spots(self) -> tuple[str, ...]:
        if not self.decoder.chaotic:
            return ()
        return (
            "this decoder also fails by not settling, and annealing meets those frames unevenly: "
            "this may be too low by a third or more. Compare another seed",
        )

    def _scaling_part(self) -> str | None:
        """The first part that may heed the scale of the LLRs."""
        parts = self.decoder, self.modulation, self.channel
        return next((part.spec for part in parts if not part.scale_free), None)

    def stress_at(self, other: "LinkModel") -> float | str:
        if part := self._scaling_part():
            return f"a receiver known to ignore the scale of the LLRs, and {part} is not"
        return other.sigma / self.sigma


class FlatLink(LinkModel):
    """The view of a link whose channel is known to be AWGN, the BSC, or flat fading."""

    channel: FlatChannel

    @property
    def is_uncoded(self) -> bool:
        """Whether each symbol is decided on its own, by the signs of its LLRs."""
        optimal = self.decoder.most_likely_word or self.decoder.most_likely_bits
        return isinstance(self.code, Uncoded) and optimal

    @property
    def in_awgn(self) -> bool:
        return not (self.channel.fades or self.channel.binary)

    @property
    def margin(self) -> float:
        """How many noise deviations an antipodal value lies from the boundary."""
        return self.modulation.amplitude / self.sigma

    def given_gains(self) -> "FlatLink":
        """The same link, whose frames bring each coordinate's gain in place of the normals."""
        held = copy.copy(self)
        held.channel, held.fading_dimensions = _GivenGains(), 0
        return held

    def blind_spots(self) -> tuple[str, ...]:
        """A failure with one deep fade less gains on the others as (Es/N0)^(m · branches)."""
        channel = self.channel
        block_bits = channel.block * self.modulation.bits_per_symbol
        log_gain = channel.shape * channel.branches * self.snr.esn0_db * math.log(10) / 10
        if (
            channel.fades
            and not isinstance(self.code, Uncoded)
            and _SHORT_BLOCK_BITS < block_bits < self.code.n
            and log_gain > _LOG_RARE_FADE
        ):
            return (
                "if the decoder can fail, however rarely, with fewer blocks in a deep fade than it "
                "usually takes, that can dominate at this SNR and be missed: this may be too low",
                *super().blind_spots(),
            )
        return super().blind_spots()


class _GivenGains(FlatChannel):
    def gains(self, fading: Array, symbols: int, dimensions: int) -> Array:
        return fading


class _Coded(CodedNoise):
    model: LinkModel

    def __init__(self, model: LinkModel) -> None:
        self.model, self.code, self.modulation = model, model.code, model.modulation
        self.sigma, self.symbols, self.fillers = model.sigma, model.symbols, model.fillers
        self.channel = model.channel.as_flat() or Awgn()
        self.fails_alike = model.decoder.fails_alike
        self.may_be_hard = model.decoder.opaque or not model.channel.flat

    def words(self, inputs: Frames) -> Array | None:
        return inputs.words

    def gains(self, inputs: Frames) -> Array | None:
        return self.model.gains(inputs) if self.channel.fades else None
