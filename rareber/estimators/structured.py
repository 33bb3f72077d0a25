"""What the methods that know where a link fails have in common."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import TypeAlias

from rareber.estimators.base import Cost, Estimator, Offer, Task
from rareber.estimators.mc import SHORT_PROBE, MonteCarloPlan
from rareber.link.model import FlatLink
from rareber.numerics.stream import seeded_stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import OverBudget, Pilot, Plan, Tally

LinkTask: TypeAlias = Task[FlatLink]
# Roughly the plain frames that one decoded and weighed frame costs.
WEIGHED_FRAME = 4.0


def compile_plan(plan: Plan) -> None:
    plan.run(1, seeded_stream(0), lambda: None)


class Structured(Estimator):
    """It asks the model for the view `FlatLink`, and declines without one."""

    general = False
    saves_failures = False

    @abstractmethod
    def misfit(self, task: LinkTask) -> str | None:
        """Why it cannot take this link, with advice."""

    def refusal(self, task: Task) -> str | None:
        if task.model.view(FlatLink) is None:
            return (
                f"{self.name} needs a built-in link whose channel is known to be AWGN, the BSC or "
                "flat fading. Use auto, anneal or mc."
            )
        if task.keep_failures and not self.saves_failures:
            return f"{self.name} cannot save failing frames. Use auto, anneal or mc."
        return self.misfit(task)

    def probe_frames(self, task: LinkTask) -> int:
        return SHORT_PROBE

    def offers(self, task: LinkTask, pilot: Pilot) -> Iterator[Offer]:
        """The cost comes from a short trial of the plan."""
        plan = self.prepare(task, pilot)
        offer = Offer(plan)
        if not (plan.futile or isinstance(plan, MonteCarloPlan)):
            samples = SHORT_PROBE if plan.divisible else plan.chunk_samples(0)
            with contextlib.suppress(OverBudget):
                pilot.spend(samples)
                offer = self.costed(task, plan, plan.run(samples, pilot.stream(), pilot.check))
        yield offer

    def costed(self, task: LinkTask, plan: Plan, trial: Tally) -> Offer:
        (seen,) = plan.estimates(trial)
        if seen.value < SMALLEST_RATE:
            return Offer(plan)
        growth = seen.std_error / seen.value / task.aim
        samples = max(plan.chunk_samples(0), trial.samples * growth * growth)
        plain = seen.plain_frames * growth * growth
        return Offer(plan, Cost(seen.value, plain, samples * WEIGHED_FRAME))
