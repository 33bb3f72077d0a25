"""Bit-true fixed-point min-sum, as hardware runs it."""

import numpy as np
from scipy.sparse import csr_array

from rareber import spec
from rareber.decoders.base import Decoder
from rareber.decoders.fixed_point.arithmetic import SCALE_BITS, Arithmetic, largest
from rareber.decoders.fixed_point.sweeps import Buffers, Settings, decode_frames
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.narrow import VECTOR_BYTES
from rareber.numerics.simd import LANES


class FixedPointMinSum(Decoder):
    """Min-sum in the integers of `arithmetic`: 8-bit lanes if the beliefs fit, else 16-bit.

    Rounding and saturation are odd functions, so only the rule for ties can favour a word.
    """

    def __init__(
        self,
        matrix: csr_array,
        arithmetic: Arithmetic,
        schedule: str,
        iterations: int,
        early_stop: bool,
    ) -> None:
        self.arithmetic = arithmetic
        self.spec = spec.write(
            "bp",
            rule="minsum",
            scale=arithmetic.scale,
            offset=arithmetic.offset,
            schedule=schedule,
            iterations=iterations,
            early_stop=early_stop,
            bits=arithmetic.bits,
            fraction=arithmetic.fraction,
            message_bits=arithmetic.message_bits,
            belief_bits=arithmetic.belief_bits,
            rounding=arithmetic.rounding,
            ties=arithmetic.ties,
        )
        self.symmetric = self.symmetric_with_ties = arithmetic.ties == "channel"
        self.failure_cost = max(1.0, iterations / 5) if early_stop else 1.0
        self.lanes = VECTOR_BYTES // np.dtype(arithmetic.dtype).itemsize
        self._settings = Settings(
            layered=schedule == "layered",
            early_stop=bool(early_stop),
            iterations=int(iterations),
            gain=2.0**arithmetic.fraction,
            channel_top=largest(arithmetic.bits),
            message_top=largest(arithmetic.message_bits),
            belief_top=largest(arithmetic.belief_bits),
            numerator=round(arithmetic.scale * (1 << SCALE_BITS)),
            bias=1 << SCALE_BITS - 1 if arithmetic.rounding == "nearest" else 0,
            by_shifts=arithmetic.rounding == "shifts",
            offset=round(arithmetic.offset * 2.0**arithmetic.fraction),
            ties_follow_channel=arithmetic.ties == "channel",
        )
        variables = matrix.indices.astype(np.uint32)
        self._graph = matrix.indptr.astype(np.int64), variables * self.lanes, variables
        self._degree = int(np.diff(matrix.indptr).max(initial=1))

    def _buffers(self, n: int) -> Buffers:
        lanes, filled = self.lanes, n + -n % LANES

        def integers(name: str, *shape: int) -> Array:
            return scratch(f"fixed{lanes}.{name}", shape, self.arithmetic.dtype)

        return Buffers(
            # Rows a power of two apart would all compete for a few lines of the cache.
            rows=integers("rows", lanes, filled + lanes),
            channel=integers("channel", filled, lanes),
            beliefs=integers("beliefs", 2, n, lanes),
            messages=integers("messages", self._graph[1].size, lanes),
            inputs=integers("inputs", self._degree, lanes),
            kept=integers("kept", lanes),
            decisions=scratch("fixed.decisions", (n,), np.int64),
        )

    def decode(self, llrs: Array) -> Array:
        words = scratch("fixed.words", llrs.shape, np.uint8)
        decode_frames(llrs, words, self._graph, self._buffers(llrs.shape[1]), self._settings)
        return words
