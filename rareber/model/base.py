"""The interface between a system and the estimators, and the paths that annealing follows."""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

from rareber.model.inputs import Block, Inputs, Outcome
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.results.points import Place

View = TypeVar("View")
# The key under which a proposal marks the frames for which Metropolis's rule has refused it.
REFUSED = "refused"


class Model(ABC):
    """A system at one operating point: a deterministic map from each frame's inputs to its outcome.

    Every shortcut is opt-in, so a model that overrides nothing gets the general methods.
    """

    place: Place
    blocks: tuple[Block, ...]
    # The bits of a frame that count, over which BER is taken.
    bits: int
    # Roughly the work of a frame, in code bits.
    length: int
    # How many frames to evaluate at once.
    batch: int
    # Roughly how many times longer a frame near failure takes than a typical one.
    failure_cost: float = 1.0

    @abstractmethod
    def draw(self, stream: Stream, count: int) -> Inputs:
        """Frames from the true law, valid until this thread draws again."""

    @abstractmethod
    def evaluate(self, inputs: Any) -> Outcome:
        """The outcome of frames from `draw`, which may have been changed since."""

    @abstractmethod
    def columns(self, inputs: Any) -> dict[str, Array]:
        """What a user needs to replay these frames, by name."""

    def path(self) -> "Path | None":
        """A path known to lead to its failures, with its own moves. Annealing else finds one."""
        return None

    def view(self, kind: type[View]) -> View | None:
        """The structure of this kind, where that is known to hold."""
        return self if isinstance(self, kind) else None

    def stress_at(self, other: Any) -> float | str:
        """The stress on `path` at which this model fails as `other` does, or why none is known."""
        return "a built-in link"

    def audit(self, inputs: Any) -> None:  # noqa: B027
        """Raise if these frames, which are near failure, show that it breaks its contract."""

    def fingerprint(self) -> str:
        """What tells it from another model of the same description, for a journal."""
        return ""

    def blind_spots(self) -> tuple[str, ...]:
        """Warnings of failures too rare for a pilot to meet, which no diagnostic can show."""
        return ()


class Move(ABC):
    """A random change that is reversible under a path's law.

    Accepting it exactly where the frame still fails therefore keeps that law, given failure.
    """

    name: str
    # Sizes adapt as logits, from the first. One that saturates must come down in a few steps.
    first_logit, largest_logit = -1.0, 2.5

    @abstractmethod
    def propose(
        self, inputs: Any, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        """The arrays that change, as scratch buffers. `size` is from 0, no change, to 1."""


class Path(ABC):
    """Laws of the inputs, from the true one at a stress of 1 to those under which frames fail.

    The ratio of any two of their densities is exponential in one statistic, a frame's energy.
    """

    model: Model
    # The cycle of moves, one for each step. The acceptance of `step` tells how well they mix.
    moves: tuple[Move, ...]
    step: Move
    # Whether `draw` takes any stress, and not only that of the survey's start.
    starts_anywhere: bool
    # Whether its moves know nothing of the model, so that they may take many steps to mix.
    blind: bool = False

    @abstractmethod
    def describe(self, stress: float) -> str: ...

    @abstractmethod
    def draw(self, stress: float, stream: Stream, count: int) -> Inputs:
        """Frames from the law at this stress, valid until this thread draws again."""

    @abstractmethod
    def energies(self, inputs: Inputs) -> Array: ...

    @abstractmethod
    def accept(self, inputs: Any, energies: Array, proposed: dict[str, Array], rows: Array) -> None:
        """Copy these rows of a proposal into the frames, and renew their energies."""

    @abstractmethod
    def cooling(self, old: float, new: float) -> tuple[float, float]:
        """a and b, where the density at `new` over that at `old` is exp(−a·energy − b)."""

    @abstractmethod
    def spread(self, deviation: float, stress: float) -> float:
        """The deviation of ln weight for each unit of ln stress, from that of the energies."""
