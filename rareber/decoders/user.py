"""A user's own decoding function, and the checks that it must pass before any long work."""

import copy
import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from rareber.codes import Code
from rareber.decoders.base import Decoder as BuiltDecoder
from rareber.errors import DecoderError, InputError
from rareber.numerics.buffers import Array, padded_copy, scratch
from rareber.usercode.function import UserFunction, as_array

_TRIAL_FRAMES = 24
_DIGEST_FRAMES, _DIGEST_BITS = 256, 1 << 17
# The noise deviations that a decoder is told of, for the noiseless and the noisy trial frames.
_QUIET_SIGMA, _NOISY_SIGMA = 0.5, 0.8


class Decoder(UserFunction):
    """Your own decoder, with options. A bare function or spec serves where none is needed.

    function: from LLRs `(frames, n)` to bits `(frames, k)` or `(frames, n)`, or to `(bits, ok)`.
        Or its spec, `py:FILE:FUNCTION` or `c:LIBRARY:FUNCTION`.
    name: what results and plots call it.
    threads: whether several threads may call it at once.
    per_thread: whether `function` takes no argument and builds the decoder, once for each thread.

    >>> import rareber as rb
    >>> rb.Link("uncoded:k=4", Decoder(lambda llrs: llrs < 0, name="slicer", threads=True))
    Link(code='uncoded:k=4', decoder='slicer', modulation='bpsk', channel='awgn')
    """

    _role, _error = "decoder", DecoderError
    _is_c: bool

    def __init__(
        self,
        function: Callable[..., Any] | str,
        *,
        name: str | None = None,
        threads: bool | None = None,
        per_thread: bool | None = None,
    ) -> None:
        super().__init__(function, name=name, threads=threads, per_thread=per_thread)
        self._is_c = isinstance(function, Decoder) and function._is_c
        self._is_c |= bool(self._origin and self._origin.language == "c")
        if self._is_c and self._per_thread:
            raise InputError(
                "per_thread is for Python. A thread-safe C function takes threads=true"
            )


def _takes_sigma(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    # A PyTorch module's own arguments are those of `forward`.
    if "sigma" not in parameters and callable(forward := getattr(function, "forward", None)):
        parameters = inspect.signature(forward).parameters
    return (
        "sigma" in list(parameters)[1:] and parameters["sigma"].default is inspect.Parameter.empty
    )


def _noisy_llrs(words: Array, random: np.random.Generator) -> Array:
    """From easy frames to hopeless ones, where a hidden state, a random choice or an edit shows."""
    sigmas = np.geomspace(0.35, 2.0, len(words))[:, None]
    received = 1.0 - 2.0 * words + sigmas * random.standard_normal(words.shape)
    return (2.0 * received / sigmas**2).astype(np.float32)


class UserDecoder(BuiltDecoder):
    """A user's function, bound to a code."""

    opaque = True

    def __init__(self, code: Code, own: Decoder) -> None:
        self.spec, self._code, self._own = own.name, code, own
        self._widths = {code.k, code.n}
        self._sigma: float | None = None
        with own._calling() as function:
            self._takes_sigma = not own._is_c and _takes_sigma(function)
        random = np.random.default_rng(0)
        messages = random.integers(2, size=(_TRIAL_FRAMES, code.k))
        words = code.encode(messages)
        self._check_noiseless(messages, words)
        self._check_repeatable(words, random)

    def at(self, sigma: float | None) -> "UserDecoder":
        if self._takes_sigma and sigma is None:
            raise InputError(f"the decoder {self.spec} needs sigma, the noise's deviation")
        bound = copy.copy(self)
        bound._sigma = sigma
        return bound

    def __copy__(self) -> "UserDecoder":
        twin = object.__new__(UserDecoder)
        vars(twin).update(vars(self))
        return twin

    def _fault(self, what: str) -> InputError:
        return self._own._fault(what)

    def _in_c(self, llrs: Array) -> Array:
        bits = scratch("user.bits", llrs.shape, np.uint8)
        with self._own._calling(len(llrs)) as function:
            status = function(llrs.ctypes.data, bits.ctypes.data, *llrs.shape)
        if status:
            raise self._fault(f"returned the status {status}, and any but 0 is an error")
        if bits.max() > 1:
            raise self._fault(f"wrote {bits.max()}, but it must write n bits, 0 or 1, for a frame")
        return bits

    def _in_python(self, llrs: Array, sigma: float | None) -> tuple[Array, Array | None]:
        with self._own._calling(len(llrs)) as function:
            result = function(
                llrs.astype(np.float64), **{"sigma": sigma} if self._takes_sigma else {}
            )
            paired = isinstance(result, tuple) and len(result) == 2 and np.ndim(result[0]) == 2
            bits, ok = map(as_array, result) if paired else (as_array(result), None)
        shapes = [(len(llrs), width) for width in sorted(self._widths)]
        if bits.shape not in shapes:
            got = f"shape {bits.shape}" if bits.ndim else repr(bits.item())
            wanted = " or ".join(map(str, shapes))
            raise self._fault(f"returned {got} for LLRs of shape {llrs.shape}, not {wanted}")
        if bits.dtype != np.bool_ and (other := bits[(bits != 0) & (bits != 1)]).size:
            raise self._fault(f"returned {other[0]}, but it must return bits, 0 or 1")
        out = scratch("user.bits", bits.shape, np.uint8)
        out[...] = bits
        return out, None if ok is None else self._own._flags(ok, len(llrs))

    def _at_once(self, llrs: Array) -> tuple[Array, Array | None]:
        return (self._in_c(llrs), None) if self._own._is_c else self._in_python(llrs, self._sigma)

    def decide(self, llrs: Array) -> tuple[Array, Array | None]:
        if self._own._is_brief(len(llrs)):
            return self._at_once(llrs)

        def part(rows: slice) -> tuple[Array, Array | None]:
            # A C function may count on the alignment that a whole batch has.
            return self._at_once(padded_copy(llrs[rows]) if rows.start else llrs[rows])

        parts = []
        for rows, (bits, ok) in self._own._in_parts(len(llrs), part):
            if rows == slice(0, len(llrs)):
                return bits, ok
            parts.append((bits.copy(), ok))
        all_bits, oks = zip(*parts, strict=True)
        accepted = None if any(ok is None for ok in oks) else np.concatenate(oks)
        return padded_copy(np.concatenate(all_bits), np.uint8), accepted

    def decode(self, llrs: Array) -> Array:
        return self.decide(llrs)[0]

    def _call(self, llrs: Array, sigma: float = _NOISY_SIGMA) -> Array:
        """A trial, on a copy. What a C function leaves unwritten shows as no bit."""
        scratch("user.bits", llrs.shape, np.uint8)[...] = 255
        return self.at(sigma).decode(padded_copy(llrs)).copy()

    def _check_noiseless(self, messages: Array, words: Array) -> None:
        llrs = (8.0 - 16.0 * words).astype(np.float32)
        bits = self._call(llrs, _QUIET_SIGMA)
        self._widths = {bits.shape[1]}
        self.returns_words = bits.shape[1] != messages.shape[1]
        sent = words if self.returns_words else messages
        if (bits == sent).all():
            return
        if (self._call(-llrs, _QUIET_SIGMA) == sent).all():
            hint = "It works with the LLR sign reversed, so negate its input"
        elif self.returns_words:
            hint = "Check that it decodes this code, in this bit order, and the LLR sign"
        else:
            hint = (
                "Check that it returns the link's message bits (for a code given by H, the "
                "leftmost information set; or return all n bits), and the LLR sign"
            )
        raise self._fault(f"fails on a noiseless frame. {hint}: here LLR = log P(0)/P(1).")

    def _check_repeatable(self, words: Array, random: np.random.Generator) -> None:
        llrs = _noisy_llrs(words, random)
        bits = self._call(llrs)
        if (self._call(llrs) != bits).any():
            raise self._fault(
                "is not deterministic: the same LLRs gave different bits. "
                "Derive any randomness from the frame's own LLRs, and keep no state between calls."
            )
        parts = [self._call(part[::-1])[::-1] for part in np.array_split(llrs, 3)]
        if (np.concatenate(parts) != bits).any():
            raise self._fault(
                "is not deterministic: a frame's bits depend on the other frames of its batch, "
                "or on its place among them."
            )

    def _output_digest(self) -> str:
        # RandomState's numbers, unlike a Generator's, stay the same in every release of numpy.
        random: Any = np.random.RandomState(0)
        count = min(max(_DIGEST_BITS // self._code.n, _TRIAL_FRAMES), _DIGEST_FRAMES)
        words = self._code.encode(random.randint(2, size=(count, self._code.k), dtype=np.uint8))
        return hashlib.sha256(self._call(_noisy_llrs(words, random)).tobytes()).hexdigest()[:12]

    def identity(self) -> dict[str, str]:
        output = self._output_digest()
        return {
            "decoder_source": self._own._source_digest(self._output_digest),
            "decoder_output": output,
        }

    def __getstate__(self) -> tuple[dict[str, Any], str]:
        return vars(self), self._output_digest()

    def __setstate__(self, state: tuple[dict[str, Any], str]) -> None:
        vars(self).update(state[0])
        if self._output_digest() != state[1]:
            raise self._fault("is not the same on a worker as here: its output differs")
