"""Importance sampling with stronger noise, the baseline of Elvira and Santamaría."""

import math
import numbers

import numpy as np

from rareber import spec
from rareber.errors import InputError
from rareber.estimators.aloe.packets import uncoded_plan
from rareber.estimators.aloe.symbols import Receiver, SymbolErrors
from rareber.estimators.structured import LinkTask, Structured, compile_plan
from rareber.numerics.buffers import Array
from rareber.run.contract import Pilot, Plan

_LARGEST_ALPHA = 1000.0
# The weights reach α^dimensions, and must stay finite.
_LARGEST_LOG_WEIGHT = 300.0


class ScaledErrors(SymbolErrors):
    """No error is nearer than the nearest face, so the weight there is the ceiling."""

    def __init__(self, receiver: Receiver, alpha: float | None) -> None:
        cover, dimensions = receiver.cover(share_cells=True), receiver.points.shape[1]
        distances = np.maximum(cover.slopes + cover.shifts, 0.0)
        if alpha is None:
            # The mean square of the noise, beyond the likeliest face.
            alpha = math.sqrt(1 + (distances[cover.log_faces.argmax()] ** 2 + 1) / dimensions)
        self._receiver, self._alpha, self._nearest = receiver, alpha, float(distances.min())
        self._decay, self._edges = (1 - alpha**-2) / 2, np.cumsum(receiver.priors)
        self.log_ceiling = dimensions * math.log(alpha) - self._decay * self._nearest**2
        if self.log_ceiling > _LARGEST_LOG_WEIGHT:
            raise InputError(f"alpha={alpha:g} is too large for {dimensions} dimensions. Use aloe.")
        self.log_bound = cover.log_ceiling
        self.cost = 100 + receiver.points.size * (1 + 4 * receiver.bitwise)
        self.description = f"the noise is {alpha:.3g} times stronger"

    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        receiver = self._receiver
        noise = self._alpha * rng.standard_normal((strata.size, receiver.points.shape[1]))
        beyond = np.einsum("ij,ij->i", noise, noise) - self._nearest**2
        # Shorter noise cannot cause an error, so it needs no symbol.
        far = np.flatnonzero(beyond >= 0)
        sent = self._edges.searchsorted(rng.random(far.size) * self._edges[-1])
        weights, wrong = np.zeros(strata.size), np.zeros(strata.size, np.int64)
        weights[far] = np.exp(-self._decay * beyond[far])
        wrong[far] = receiver.wrong_labels(sent, noise.take(far, axis=0), np.ones(far.size))
        return weights, wrong


class Scaled(Structured):
    """Noise alpha times stronger, on uncoded links: the baseline for aloe.

    A symbol's noise z, in d dimensions, is drawn from N(0, α²I) and weighed by

        w = α^d · exp(−|z|² (1 − 1/α²) / 2),

    as in (4) and section III of Elvira and Santamaría. By default α² = 1 + (τ² + 1)/d, where τ is
    the distance to the likeliest face in noise deviations, so that z has the size of an error.
    """

    name = "scaled"

    def __init__(self, *, alpha: float | None = None) -> None:
        if alpha is not None:
            real = isinstance(alpha, numbers.Real) and not isinstance(alpha, bool)
            if not real or not 1 <= alpha <= _LARGEST_ALPHA:
                raise InputError(
                    f"scaled alpha must be from 1 to {_LARGEST_ALPHA:g}, not {alpha!r}"
                )
        self._alpha = None if alpha is None else float(alpha)
        self.spec = "scaled" if alpha is None else spec.write("scaled", alpha=self._alpha)

    def _plan(self, task: LinkTask) -> Plan:
        return uncoded_plan(task, ScaledErrors(Receiver(task), self._alpha), "scaled")

    def misfit(self, task: LinkTask) -> str | None:
        if not task.model.is_uncoded:
            return "scaled needs an uncoded link with hard decisions. Use anneal."
        if task.model.channel.fades:
            return "scaled does not make deep fades any more common. Use fade."
        return None

    def warm_up(self, task: LinkTask) -> None:
        compile_plan(self._plan(task))

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        return self._plan(task)
