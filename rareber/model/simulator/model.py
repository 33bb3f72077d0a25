"""A simulator at one point as a model: its draws are learnt from a first call."""

import hashlib
import threading
import tracemalloc
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rareber.errors import SimulatorError
from rareber.model.base import Model
from rareber.model.inputs import Inputs, Outcome
from rareber.model.simulator.draw import Call, Draw, Source
from rareber.model.simulator.layout import Slot, laid_out
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.stream import Stream, seeded_stream
from rareber.results.points import Place
from rareber.usercode.function import UserFunction, as_array

# The frames of the first calls. They differ, so that a shape which does not follow them shows.
_FIRST_FRAMES, _TRACED_FRAMES = 2, (3, 19)
# A call has a fixed cost that may be that of a Python loop, so even long frames come many at once.
_BATCH_NORMALS, _LEAST_BATCH, _MOST_NORMALS = 1 << 17, 1024, 1 << 23
# What a frame takes for each of its normals, where its memory cannot be traced, as PyTorch's.
_LEAST_BYTES = 128
_ONE_TRACE_AT_A_TIME = threading.Lock()


def results_of(
    function: UserFunction, at: float, frames: int, source: Source
) -> tuple[Array, Array | None]:
    """What is wrong, as booleans `(frames,)` or `(frames, bits)`, and `ok` if there is one."""
    with function._calling(frames) as own, np.errstate(all="ignore"):
        result = own(Draw(frames, source), at)
        paired = isinstance(result, tuple) and len(result) == 2
        wrong, ok = map(as_array, result) if paired else (as_array(result), None)
    if wrong.shape[:1] != (frames,) or not wrong.size:
        got = f"shape {wrong.shape}" if wrong.ndim else repr(wrong.item())
        raise function._fault(
            f"returned {got} for {frames} frames, not the shape ({frames},) or ({frames}, bits)"
        )
    if wrong.dtype.kind not in "biuf" or (wrong.dtype.kind == "f" and np.isnan(wrong).any()):
        got = "NaN" if wrong.dtype.kind == "f" else f"values of the type {wrong.dtype}"
        raise function._fault(f"returned {got}, but it must return what is wrong, as 0 or not 0")
    wrong = wrong.astype(bool, copy=False).reshape((frames, -1) if wrong.ndim > 1 else frames)
    return wrong, None if ok is None else function._flags(ok, frames)


def _peak_bytes(work: Callable[[], object]) -> int:
    with _ONE_TRACE_AT_A_TIME:
        traced_already = tracemalloc.is_tracing()
        tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            work()
            return tracemalloc.get_traced_memory()[1] - before
        finally:
            if not traced_already:
                tracemalloc.stop()


class SimulatorModel(Model):
    """How many frames go into one call changes no number: `batch` depends on the draws alone."""

    def __init__(self, function: UserFunction, place: Place, cap: int, memory: float) -> None:
        assert place.at is not None
        self._function, self.place, self._at = function, place, place.at
        stream, calls, edges = seeded_stream(0), list[Call](), list[float | None]()
        frames = min(_FIRST_FRAMES, cap)

        def learn(call: Call, values: Callable[[Array], Array], edge: float | None) -> Array:
            calls.append(call)
            edges.append(edge)
            return values(stream.normals(padded((frames, call.size))))

        wrong, ok = results_of(function, self._at, frames, learn)
        self.slots, self.blocks = laid_out(calls, edges)
        if not self.blocks:
            raise function._fault(
                "draws nothing from `draw`. If it has randomness of its own, take that from `draw`."
            )
        self._shape, self.says_ok = wrong.shape[1:], ok is not None
        self.has_bits, self.bits = wrong.ndim > 1, wrong[0].size
        self.length = sum(block.size for block in self.blocks)
        wanted = max(_BATCH_NORMALS // self.length, _LEAST_BATCH)
        self.batch = max(min(wanted, _MOST_NORMALS // self.length), 1)
        self._size_calls(cap, memory, stream)

    def _size_calls(self, cap: int, memory: float, stream: Stream) -> None:
        """The memory of a frame is the growth of the peak from one call to a larger one."""
        self.frames_per_call, before = cap, (0, 0)
        for frames in _TRACED_FRAMES:
            if (frames := min(frames, self.frames_per_call)) > before[0]:
                inputs = self.draw(stream, frames)
                peak = _peak_bytes(lambda inputs=inputs: self.evaluate(inputs))  # type: ignore[misc]
                each = max((peak - before[1]) / (frames - before[0]), _LEAST_BYTES * self.length)
                self.frames_per_call, before = max(min(int(memory / each), cap), 1), (frames, peak)

    def fault(self, what: str) -> Exception:
        return self._function._fault(what)

    def draw(self, stream: Stream, count: int) -> Inputs:
        return Inputs(
            **{
                block.name: stream.normals(scratch(f"simulator.{block.name}", (count, block.size)))
                for block in self.blocks
            }
        )

    def _other_draws(self, index: int, got: object) -> Exception:
        first = self.slots[index].call if index < len(self.slots) else "nothing"
        return self.fault(
            f"draws other blocks on another call: its draw number {index + 1} was {first}, and now "
            f"it is {got}. Draw all that any frame may need on every call, with shapes that leave "
            "draw.frames out."
        )

    def _call(self, frames: int, serve: Callable[[Slot, Any], Array]) -> tuple[Array, Array | None]:
        served = 0

        def source(call: Call, values: Callable[[Array], Array], edge: float | None) -> Array:
            nonlocal served
            if served >= len(self.slots) or call != self.slots[served].call:
                raise self._other_draws(served, call)
            served += 1
            return serve(self.slots[served - 1], values)

        wrong, ok = results_of(self._function, self._at, frames, source)
        if served < len(self.slots):
            raise self._other_draws(served, "missing")
        if wrong.shape[1:] != self._shape or (ok is not None) != self.says_ok:
            first = f"{(frames, *self._shape)}{' with ok' * self.says_ok}"
            raise self.fault(f"returned the shape {wrong.shape}, where its first call gave {first}")
        return wrong, ok

    def _results(
        self, inputs: Inputs, rows: slice, seen: dict[str, list[Array]] | None
    ) -> tuple[Array, Array | None]:
        def serve(slot: Slot, values: Callable[[Array], Array]) -> Array:
            given = values(inputs[slot.block][rows, slot.start : slot.start + slot.call.size])
            if seen is not None:
                seen.setdefault(slot.name, []).append(
                    given.reshape(frames, *slot.call.shape).copy()
                )
            return given

        frames = len(range(len(inputs))[rows])
        return self._call(frames, serve)

    def evaluate(self, inputs: Inputs, seen: dict[str, list[Array]] | None = None) -> Outcome:
        """`seen` gathers what each draw gave."""
        counts = np.empty(len(inputs), np.int32)
        accepted = np.empty(len(inputs), bool) if self.says_ok else None
        for rows, (wrong, ok) in self._function._in_parts(
            len(inputs), lambda rows: self._results(inputs, rows, seen), self.frames_per_call
        ):
            counts[rows] = np.count_nonzero(wrong, axis=1) if self.bits > 1 else wrong.ravel()
            if accepted is not None:
                accepted[rows] = ok
        return Outcome(counts, accepted)

    def columns(self, inputs: Inputs) -> dict[str, Array]:
        seen: dict[str, list[Array]] = {}
        wrong, accepted = self.evaluate(inputs, seen)
        columns = {name: np.concatenate(parts) for name, parts in seen.items()}
        columns |= {"at": np.full(len(inputs), self._at), "wrong_bits": wrong}
        return columns if accepted is None else columns | {"ok": accepted}

    def replay(self, saved: Mapping[str, Array], rows: Array) -> Array:
        """What is wrong in these rows of `columns`."""
        for slot in self.slots:
            if slot.name not in saved or saved[slot.name].shape[1:] != slot.call.shape:
                raise self.fault(f"draws {slot.call}, and the saved frames hold no such draw")
        parts = np.array_split(rows, -(-rows.size // self.frames_per_call))
        return np.concatenate(
            [self._call(p.size, lambda slot, _, p=p: saved[slot.name][p])[0] for p in parts]  # type: ignore[misc]
        )

    def stressed(self, count: int) -> Inputs:
        """Fixed frames, from plain ones to those in which each block may be far from its law."""
        stream = seeded_stream(1)
        inputs = self.draw(stream, count).take(np.arange(count))
        reach = np.linspace(0, 1, count, dtype=np.float32)[:, None]
        for block in self.blocks:
            normals, luck = inputs[block.name], stream.numpy.random((count, 1), np.float32)
            if block.kind == "noise":
                normals *= 100 ** (reach**2)
            elif block.kind == "normal":
                normals *= 100 ** (reach * (2 * luck - 1.5))
            else:
                normals += reach * (6 * luck if block.kind == "events" else 6 * luck - 3)
        return inputs

    def audit(self, inputs: Inputs) -> None:
        """Frames near failure show randomness or mixing. One may differ by rounding alone."""
        order = np.arange(len(inputs))[::-1]
        failed = self.evaluate(inputs).wrong > 0
        if ((self.evaluate(inputs).wrong > 0) != failed).any():
            raise self.fault(
                "uses randomness of its own, or keeps a state: the same draws gave another "
                "outcome. Take every random number from `draw`."
            )
        parts = [self.evaluate(inputs.take(rows)).wrong > 0 for rows in np.array_split(order, 3)]
        if (np.concatenate(parts) != failed[order]).sum() > 1:
            raise self.fault(
                "mixes frames: a frame's outcome depends on the others in its batch, or on its "
                "place among them. Look for a mean, a sum or a shift with no axis, or for a "
                "generator of its own with a fixed seed."
            )

    def fingerprint(self) -> str:
        try:
            wrong = self.evaluate(self.stressed(64)).wrong
        except SimulatorError:
            wrong = self.evaluate(self.draw(seeded_stream(1), 64)).wrong
        return hashlib.sha256(repr((self.slots, wrong.tolist())).encode()).hexdigest()[:12]

    def always_fails(self, count: int, every_bit: bool) -> bool:
        """Whether plain frames all fail, and so do frames with no noise and no event."""
        inputs, least = self.draw(seeded_stream(2), count), self.bits if every_bit else 1
        plain = self.evaluate(inputs).wrong
        harmful = [block for block in self.blocks if block.kind in ("noise", "events")]
        for block in harmful or [block for block in self.blocks if block.kind == "normal"]:
            inputs[block.name][...] = -40.0 if block.kind == "events" else 0.0
        if (plain if not every_bit else plain * 2 // self.bits).min() < 1:
            return False
        return bool(self.evaluate(inputs).wrong.min() >= least)

    def __getstate__(self) -> tuple[dict[str, Any], str]:
        return vars(self), self.fingerprint()

    def __setstate__(self, state: tuple[dict[str, Any], str]) -> None:
        vars(self).update(state[0])
        if self.fingerprint() != state[1]:
            raise self.fault("is not the same on a worker as here: its output differs")
