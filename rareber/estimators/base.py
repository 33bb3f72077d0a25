"""What the estimators of an error rate have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar, cast

from rareber.model.base import Model
from rareber.numerics.buffers import Array
from rareber.run.contract import Pilot, Plan

Modelled = TypeVar("Modelled", bound=Model, covariant=True)
# A run with no precision goes on to its limit, and is sized as for this one.
_LONG_RUN_PRECISION = 0.02


@dataclass(frozen=True)
class Task(Generic[Modelled]):
    """One job for an estimator: usually one point, and several for the whole-curve shortcut."""

    models: tuple[Modelled, ...]
    metric: str
    precision: float | None
    max_samples: int | None
    # How many failing frames each chunk may keep for replay.
    keep_failures: int = 0

    @property
    def model(self) -> Modelled:
        """That of the point where failure is rarest."""
        if len(self.models) == 1:
            return self.models[0]
        return max(self.models, key=lambda model: model.place.esn0_db or 0.0)

    @property
    def stresses(self) -> list[float]:
        """Where each point lies on the path of `model`."""
        return [
            1.0 if m is self.model else cast(float, self.model.stress_at(m)) for m in self.models
        ]

    @property
    def aim(self) -> float:
        """The precision for which a plan is sized."""
        return self.precision or _LONG_RUN_PRECISION

    def losses(self, wrong_bits: Array) -> Array:
        """Each frame's share of the metric, from 0 to 1. The metric is their mean."""
        return wrong_bits / self.model.bits if self.metric == "ber" else (wrong_bits > 0) * 1.0


class Cost(NamedTuple):
    """A forecast of the work to reach a task's aim, in the time of plain frames."""

    rate: float
    plain: float
    own: float
    # The fewest samples in which the method gives an answer.
    samples: float = 0.0


class Offer(NamedTuple):
    """A plan, a forecast of its cost, or both."""

    plan: Plan | None
    cost: Cost | None = None


class Estimator(ABC):
    name: str
    # Every setting, defaults included.
    spec: str
    # Whether one task takes all the points of a curve.
    whole_curve: bool = False
    # Whether it may send the all-zero word on a symmetric link.
    shortcut: bool = True
    # Whether it takes any model, and so comes last in the eyes of `auto`.
    general: bool = True

    def identity(self) -> dict[str, str]:
        """What tells it from another estimator of the same spec, for a journal."""
        return {}

    def refusal(self, task: Task) -> str | None:
        """Why it cannot take the task, with advice. The other methods assume that it can."""
        return None

    def warm_up(self, task: Task) -> None:  # noqa: B027
        """Compile kernels, before any clock starts."""

    @abstractmethod
    def prepare(self, task: Task, pilot: Pilot) -> Plan:
        """Tune on the pilot's streams, and freeze the result."""

    def recommendation(self, task: Task) -> str | None:
        """Why `auto` should take it, if it should. The text may be empty."""
        return None

    def probe_frames(self, task: Task) -> int:
        """Plain Monte Carlo beats it if errors are common among this many frames."""
        return 0

    def offers(self, task: Task, pilot: Pilot) -> Iterator[Offer]:
        """`prepare` in stages, each with a better forecast, so that `auto` can stop it early."""
        yield Offer(self.prepare(task, pilot))
