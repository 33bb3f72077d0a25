"""The contract between the runner and whatever it runs.

A method prepares a plan, turns (plan, chunk) into a tally, and turns the sum of the tallies into
estimates. It decides from counted work and seeded streams alone, never from the clock.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from rareber.numerics.stream import Stream
from rareber.results.points import Place

Item = TypeVar("Item")
Result = TypeVar("Result")
Sums = TypeVar("Sums", bound=tuple[Any, ...])


class Halted(Exception):
    """The runner wants no more of this work. Raised by the `check` that methods call often."""


class OverBudget(Exception):
    """A pilot has used the samples that it may."""


@dataclass(frozen=True)
class Kept:
    """Some of one chunk's failing frames, for replay."""

    frames: Any
    # How much each counts, in any unit that the plan's chunks share.
    weight: float


def added(first: Any, second: Any) -> Any:
    """Sums add field by field."""
    if isinstance(first, tuple):
        return tuple.__new__(type(first), map(added, first, second))
    return first + second


def _leaves(sums: Any) -> Iterator[Any]:
    if isinstance(sums, tuple):
        for part in sums:
            yield from _leaves(part)
    elif isinstance(sums, np.ndarray):
        yield from sums.ravel().tolist()
    else:
        yield float(sums)


def _filled(like: Any, numbers: Iterator[float]) -> Any:
    if isinstance(like, tuple):
        return tuple.__new__(type(like), [_filled(part, numbers) for part in like])
    if isinstance(like, np.ndarray):
        return np.fromiter(numbers, float, like.size).reshape(like.shape)
    return next(numbers)


@dataclass(frozen=True)
class Tally(Generic[Sums]):
    """What chunks have measured. `sums` is a named tuple of numbers, arrays and such tuples."""

    samples: int
    sums: Sums
    # The runner takes these from each chunk. They do not add.
    failures: Kept | None = None

    def __add__(self, other: "Tally[Sums]") -> "Tally[Sums]":
        return Tally(self.samples + other.samples, added(self.sums, other.sums))

    def numbers(self) -> list[float]:
        """The sums in the order of their fields, as a journal stores them."""
        return list(_leaves(self.sums))


@dataclass(frozen=True)
class Estimate:
    value: float
    std_error: float
    ci_low: float
    ci_high: float
    # The frames that plain Monte Carlo needs for the same variance.
    plain_frames: float
    # False while there is too little data to stop on this error bar.
    settled: bool = True
    warnings: tuple[str, ...] = ()
    # Further finite figures that only this method has, by name.
    details: Mapping[str, float] = field(default_factory=dict, hash=False)
    # One table that only this method has, by column: finite numbers, text, or tuples of integers.
    table: Mapping[str, tuple[Any, ...]] = field(default_factory=dict, hash=False)
    # Where the point lies, if the plan solved for that.
    place: Place | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(ABC, Generic[Sums]):
    """A frozen recipe for chunks, which are independent and run on any thread or machine.

    Journals store it and clusters send it. So it holds only its task, parts of that task, and
    plain data: numbers, text, arrays, containers, and this package's objects made of those.
    """

    method: str
    # Why this method runs, and how it was tuned.
    reason: str = ""
    warnings: tuple[str, ...] = ()
    # Set where a plan knows that no chunk can help, to the `stop` to report.
    futile: str | None = None
    # Where it neglects something small beside the precision asked for, the finest that it serves.
    finest_precision: float = 0.0

    @property
    def divisible(self) -> bool:
        """Whether a chunk may be cut short to fit a limit on samples."""
        return False

    @property
    def upper_limit(self) -> float | None:
        """For a futile plan, an upper limit on the rate, where one is proved."""
        return None

    @abstractmethod
    def no_sums(self) -> Sums:
        """The sums of no chunk at all."""

    def tally_of(self, samples: int, numbers: Iterable[float]) -> Tally[Sums]:
        """The inverse of `Tally.numbers`."""
        return Tally(samples, _filled(self.no_sums(), iter(numbers)))

    @abstractmethod
    def chunk_samples(self, index: int) -> int:
        """The exact count of samples that chunk `index` takes."""

    @abstractmethod
    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally[Sums]:
        """One chunk. It calls `check` often, which raises `Halted` to abandon it."""

    @abstractmethod
    def estimates(self, tally: Tally[Sums]) -> list[Estimate]:
        """One estimate for each of the plan's points, from at least one chunk."""


class Pilot(ABC):
    """What the runner lends to a method while it prepares a plan."""

    # Samples spent so far. They count in the result.
    samples: int
    # Valid estimates from the pilot's own samples, reported if no chunk ever finishes.
    fallback: list[Estimate] | None = None
    fallback_method: str = "mc"

    @abstractmethod
    def stream(self) -> Stream:
        """A new stream. Ask for them in a fixed order, from the preparing thread."""

    @abstractmethod
    def spend(self, samples: int) -> None:
        """Count samples before they are drawn, from the preparing thread.

        It raises `OverBudget`, and counts nothing, if they would pass half of the limit on
        samples, and raises `Halted` as `check` does.
        """

    @abstractmethod
    def check(self) -> None:
        """Raise `Halted` if time is up or the user has interrupted. Any thread may call it."""

    @abstractmethod
    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `function` on the workers, keeping the order."""
