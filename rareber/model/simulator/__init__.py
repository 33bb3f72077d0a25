"""`rareber.Simulator`: a user's whole system, as one function."""

import math
import numbers
import os
import sys
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rareber.codes import as_code
from rareber.errors import InputError, SimulatorError
from rareber.model.simulator.coded import CodedSimulatorModel
from rareber.model.simulator.model import SimulatorModel
from rareber.numerics.buffers import Array
from rareber.numerics.stream import seeded_stream
from rareber.results.points import Place
from rareber.spec import whole_number
from rareber.usercode.function import UserFunction

_USUAL_MEMORY = 256e6
_AUDITED_FRAMES, _QUIET_FRAMES = 128, 32


class Simulator(UserFunction):
    """Any system that you can write, for `rareber.estimate` and `rareber.plan`.

    function: `function(draw, at)` simulates `draw.frames` frames at the point `at`, and takes all
        its randomness from `draw.noise`, `normal`, `uniform`, `bits`, `integers` and `events`. It
        returns what is wrong, `(frames,)` or `(frames, bits)`, or `(wrong, ok)`. Or its spec,
        `py:FILE:FUNCTION`.
    code: as for `Link`, if the first block of noise holds one real coordinate for each bit of
        that code. The floor guard then looks for its weak structures.
    name: what results and plots call it.
    memory: the bytes that one call may take, 256e6 by default. It sets the frames in a call.
    batch: the most frames in a call. Neither of the two changes a number.
    threads: whether several threads may call it at once.
    per_thread: whether `function` takes no argument and builds the system, once for each thread.

    >>> import rareber as rb
    >>> def threshold(draw, level):
    ...     return draw.noise(4).sum(axis=1) > 2 * level
    >>> f"{rb.estimate(Simulator(threshold), at=7, precision=0.03, rng=1)[0].value:.0e}"
    '1e-12'
    """

    _role, _error = "simulator", SimulatorError
    _keys = (*UserFunction._keys, "memory", "batch")

    def __init__(
        self,
        function: Callable[..., Any] | str,
        *,
        code: Any = None,
        name: str | None = None,
        memory: float | None = None,
        batch: int | None = None,
        threads: bool | None = None,
        per_thread: bool | None = None,
    ) -> None:
        if isinstance(function, str) and not function.lstrip().lower().startswith("py:"):
            raise InputError(f"a simulator is written py:FILE:FUNCTION, not '{function}'")
        options = {"name": name, "memory": memory, "batch": batch, "threads": threads}
        super().__init__(function, code=code, per_thread=per_thread, **options)
        code, memory = self._options.get("code"), self._options.get("memory", _USUAL_MEMORY)
        self._code = None if code is None else as_code(code)
        self._cap = whole_number("the batch", self._options.get("batch", sys.maxsize), 1)
        if not (isinstance(memory, numbers.Real) and 1e3 <= float(memory) < math.inf):
            raise InputError(f"the memory is a count of bytes, such as 256e6, not {memory!r}")
        self._memory = float(memory)

    def _model(self, place: Place) -> SimulatorModel:
        if self._code is None:
            return SimulatorModel(self, place, self._cap, self._memory)
        model = CodedSimulatorModel(self, place, self._cap, self._memory)
        model.find_signs(self._code)
        return model

    def _models(self, places: Sequence[Place], metric: str) -> list[SimulatorModel]:
        """One for each place, with the checks that need no long work."""
        if metric == "ser":
            raise InputError(
                "a simulator takes the metric per or ber. If it returns its wrong symbols, ber is "
                "their rate."
            )
        models = [self._model(place) for place in places]
        if metric == "ber" and not all(model.has_bits for model in models):
            raise self._fault("returns the shape (frames,), and BER needs (frames, bits)")
        for model in {id(model): model for model in (models[0], models[-1])}.values():
            inputs = model.draw(seeded_stream(1), _AUDITED_FRAMES)
            try:
                model.evaluate(stressed := model.stressed(_AUDITED_FRAMES))
                inputs = stressed
            except SimulatorError as error:
                # It may raise on inputs that are all but impossible, but not break its contract.
                if error.__cause__ is None:
                    raise
            model.audit(inputs)
        if all(model.always_fails(_QUIET_FRAMES, metric == "ber") for model in models):
            raise self._fault(
                "always fails, even with no noise. It must return what is wrong, and not what is "
                "right. Check its signs, and the order of its bits."
            )
        return models

    def _describe(self) -> dict[str, Any]:
        code = self._code
        return {
            "simulator": self.name,
            "code": code and code.spec,
            "code_note": code and code.note,
            "code_fingerprint": code and code.fingerprint(),
        }

    def replay(self, failures: str | os.PathLike[str]) -> Array:
        """Run the function on the frames that `save_failures` kept, and give what is wrong."""
        try:
            with np.load(failures) as file:
                saved = dict(file)
        except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot read saved failures from {failures}: {error}") from None
        if "at" not in saved:
            raise InputError(f"{failures} holds no frames of a simulator")
        places = saved["at"]
        # A point's frames lie together.
        runs = np.split(np.arange(places.size), np.flatnonzero(np.diff(places)) + 1)
        parts = [
            SimulatorModel(self, Place(at=float(places[rows[0]])), self._cap, self._memory).replay(
                saved, rows
            )
            for rows in runs
            if rows.size
        ]
        return np.concatenate(parts) if parts else np.zeros(0, bool)
