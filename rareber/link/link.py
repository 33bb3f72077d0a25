"""The link: a code, its decoder, a modulation and a channel."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rareber.channels import CHANNELS
from rareber.codes import Code, as_code, concatenated, uncoded
from rareber.codes.identity import Uncoded
from rareber.decoders import as_decoder
from rareber.errors import InputError
from rareber.modulation import as_modulation
from rareber.numerics.buffers import Array, padded_copy, repadded


class Link:
    """Everything between the message that is sent and the message that is decoded.

    code: a spec, the path of a file with H, a numpy or scipy matrix H, or a `rareber.codes` object.
    decoder: a spec, a function from LLRs `(frames, n)` to bits `(frames, k)` or `(frames, n)`, or
        a `rareber.Decoder`. The default is the usual one for the code.
    modulation: a spec, the path of a file of points, or an array of them: complex numbers, real
        levels, or real rows `(points, dimensions)`. Point i has the label i.
    channel: a spec.
    outer: a BCH or Reed-Solomon code outside `code`, as a spec that may end in `depth=`, or as a
        `rareber.codes` object. `decoder` then decodes the inner code.
    priors: weights in proportion to the points' probabilities, for the metric "ser".

    >>> link = Link(code="ccsds:n=128", decoder="bp:rule=minsum,scale=0.75")
    >>> link.n, link.k
    (128, 64)
    """

    def __init__(
        self,
        code: Any = "uncoded",
        decoder: Any = None,
        modulation: Any = "bpsk",
        channel: str = "awgn",
        *,
        outer: Any = None,
        priors: ArrayLike | None = None,
    ) -> None:
        self._modulation = as_modulation(modulation, priors)
        self._channel = CHANNELS.build(channel)
        if self._channel.binary and not self._modulation.antipodal:
            raise InputError(
                f"the {self._channel.spec} carries plain bits, so it takes bpsk or qpsk with no "
                f"priors, not {self._modulation.spec}{'' if priors is None else ' with priors'}"
            )
        self._code = as_code(code)
        if isinstance(self._code, Uncoded) and self._code.fits_one_symbol:
            self._code = uncoded(k=self._modulation.bits_per_symbol)
        if isinstance(self._code, Uncoded):
            self._modulation.require_distinct_points()
        if outer is not None:
            self._code = concatenated(self._code, outer)
        if not self._is_one_symbol:
            self._require_bits(f"it cannot carry {self._code.spec}")
        self._decoder = as_decoder(decoder, self._code)

    def _require_bits(self, consequence: str) -> None:
        modulation = self._modulation
        if not modulation.carries_bits:
            cause = (
                f"{len(modulation.points)} points, which is no power of two"
                if modulation.priors is None
                else "unequal probabilities, which fair bits cannot give"
            )
            raise InputError(
                f"the modulation {modulation.spec} has {cause}, so {consequence}. "
                "It takes the metric ser, with no code."
            )

    def _check_metric(self, metric: str) -> None:
        if metric != "ser":
            self._require_bits(f"it has no {metric.upper()}")
        elif not self._is_one_symbol:
            raise InputError(
                "the metric ser is for uncoded links of one symbol a frame, not "
                f"{self._code.spec}. Leave the code out, or use per or ber."
            )
        elif not self._decoder.passes_signs:
            raise InputError(
                f"the metric ser decides on whole symbols, and would ignore {self._decoder.spec}. "
                "Leave the decoder out."
            )
        elif not self._channel.as_flat():
            raise InputError(
                f"the metric ser needs a channel whose law is known, and {self._channel.spec} "
                "declares none. Use per or ber."
            )

    @property
    def _is_one_symbol(self) -> bool:
        return isinstance(self._code, Uncoded) and self.k == self._modulation.bits_per_symbol

    @property
    def _information(self) -> float:
        """The bits in a symbol that Eb/N0 counts."""
        return self.k / self._symbols if self._modulation.carries_bits else self._modulation.entropy

    @property
    def code(self) -> Code:
        """The code, with its `parity_check` and `message_positions`."""
        return self._code

    @property
    def n(self) -> int:
        """The code bits in a frame."""
        return self._code.n

    @property
    def k(self) -> int:
        """The message bits in a frame."""
        return self._code.k

    @property
    def _symbols(self) -> int:
        return -(-self.n // self._modulation.bits_per_symbol)

    def encode(self, messages: ArrayLike) -> Array:
        """Codewords `(frames, n)` for messages `(frames, k)`."""
        return self._code.encode(np.asarray(messages))

    def decode(self, llrs: ArrayLike, sigma: float | None = None) -> Array:
        """Messages `(frames, k)` for LLRs `(frames, n)`, log P(0)/P(1). They may be infinite.

        `sigma` is the noise's deviation, for a decoder of yours that takes it.
        """
        if sigma is not None and not (isinstance(sigma, numbers.Real) and 0 < sigma < math.inf):
            raise InputError(f"sigma must be a finite number above 0, not {sigma!r}")
        decoder = self._decoder.at(sigma)
        llrs = np.asarray(llrs)
        if llrs.ndim != 2 or llrs.shape[1] != self.n:
            raise InputError(f"LLRs must have shape (frames, {self.n}), not {llrs.shape}")
        if llrs.dtype.kind not in "iuf" or np.isnan(llrs).any():
            raise InputError("LLRs must be real numbers, and not NaN")
        if not len(llrs):
            return np.zeros((0, self.k), np.uint8)
        bits = decoder.decode(padded_copy(np.clip(llrs.astype(np.float64), -1e30, 1e30)))
        return np.array(self._code._messages_of(bits) if self._decoder.returns_words else bits)

    def _describe(self) -> dict[str, Any]:
        """Every setting, as results record it."""
        priors = self._modulation.priors
        return {
            "code": self._code.spec,
            "decoder": self._decoder.spec,
            "modulation": self._modulation.spec,
            "channel": self._channel.spec,
            "n": self.n,
            "k": self.k,
            "filler_bits": self._symbols * self._modulation.bits_per_symbol - self.n,
            "code_note": self._code.note,
            "code_fingerprint": self._code.fingerprint(),
            "modulation_digest": self._modulation.digest,
            "modulation_points": len(self._modulation.points),
            "modulation_dimensions": self._modulation.dimensions,
            "priors": None if priors is None else priors.tolist(),
            "message_bits_per_symbol": self._information,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A link may be pickled, as for a pool of processes."""
        vars(self).update(state)
        repadded(self)

    def __repr__(self) -> str:
        parts = self._describe()
        named = (f"{key}={parts[key]!r}" for key in ("code", "decoder", "modulation", "channel"))
        return f"Link({', '.join(named)})"
