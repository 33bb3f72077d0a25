"""What a job asks of the place where its work is kept from one run to the next."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rareber.run.contract import Estimate, Plan, Tally
from rareber.run.limits import Limits


class Chunk(NamedTuple):
    index: int  # type: ignore[assignment]
    size: int

    @property
    def stop(self) -> int:
        return self.index + 1


class Held(NamedTuple):
    """The chunks from `start` up to `stop`, as an earlier run left them."""

    start: int
    stop: int
    size: int
    tally: Tally


class Tuned(NamedTuple):
    """What a pilot leaves behind."""

    plan: Plan
    samples: int
    fallback: list[Estimate] | None


# Runs a chunk of a plan again, to see whether it repeats.
Replay = Callable[[Plan, Chunk], Tally]


class Ledger:
    """This one keeps nothing."""

    # The time of earlier runs under the plan, and the index after their last chunk.
    seconds: float = 0.0
    reach: int = 0

    def recall(self, limits: Limits, replay: Replay) -> Tuned | None:
        """An earlier run's pilot, if its plan serves."""
        return None

    def begin(self, tuned: Tuned, limits: Limits, replay: Replay, seconds: float) -> None:
        """Note a new pilot."""

    def held(self, plan: Plan, first: Chunk, room: float) -> Held | None:
        """The most chunks from `first` on whose sizes come to `room` or less."""
        return None

    def scoring(self, plan: Plan, held: Held) -> Iterator[Chunk]:
        """Those of these chunks that may have met a failure, in order."""
        return iter(())

    def add(
        self, plan: Plan, step: Chunk | Held, tally: Tally, total: Tally, seconds: float
    ) -> None:
        """Note the job's next step, with its tally and the total that includes it."""

    def flush(self, seconds: float, last: bool) -> None:
        """Store what has waited long enough, or at last all."""
