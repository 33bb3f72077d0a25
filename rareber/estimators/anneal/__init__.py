"""Annealing: sequential Monte Carlo on the set of frames that fail."""

from collections.abc import Iterator

from rareber.errors import InputError
from rareber.estimators.anneal.plan import forecast
from rareber.estimators.anneal.population import Population
from rareber.estimators.anneal.routes import Survey
from rareber.estimators.anneal.sizing import TARGET_VARIANCE, first_schedule, size_populations
from rareber.estimators.anneal.steering import compile_steering, steered_survey, unsteered_plan
from rareber.estimators.anneal.survey import survey
from rareber.estimators.base import Estimator, Offer, Task
from rareber.estimators.mc import SHORT_PROBE, MonteCarloPlan, common_errors
from rareber.numerics.simd import LANES
from rareber.numerics.stream import seeded_stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import OverBudget, Pilot, Plan

# With errors common among this many frames, plain Monte Carlo beats the smallest annealing run.
_PROBE_FRAMES = 1 << 14


class Anneal(Estimator):
    """Follow failing frames from a harsher law down to the real one. It serves any system.

    Let F be the inputs on which the receiver fails, and P(s) their probability under the law q_s:
    for a link, noise that is s times stronger. Plain draws give P(s₀) and a population from F. Then

        P(1) = P(s₀) · Π E[q_(s_i)(z) / q_(s_(i−1))(z) | z in F, at s_(i−1)],

    where weighted means over the population stand for the expectations, and Metropolis moves
    within F renew it after each step. This is a sequential Monte Carlo sampler in the sense of
    Del Moral, Doucet and Jasra, and the product is unbiased once a pilot has frozen the steps.

    With curve=true one descent gives all the points, which are then correlated.
    """

    name = "anneal"

    def __init__(self, *, curve: bool = False) -> None:
        self.spec = "anneal:curve=true" if curve else "anneal"
        self.whole_curve = curve

    def refusal(self, task: Task) -> str | None:
        if self.whole_curve and isinstance(needs := task.model.stress_at(task.model), str):
            return f"anneal:curve=true needs {needs}. Use plain anneal."
        if self.whole_curve and task.keep_failures:
            return "anneal:curve=true cannot save failing frames. Use plain anneal."
        return None

    def warm_up(self, task: Task) -> None:
        model, stream = task.model, seeded_stream(0)
        if (path := model.path()) is None:
            return compile_steering()
        frames = model.draw(stream, LANES)
        population = Population(path, 1.0, 0.0, frames, model.evaluate(frames).wrong, stream)
        population.cool(1.0)
        for move in dict.fromkeys(path.moves):
            population.move(move, 0.5)

    def probe_frames(self, task: Task) -> int:
        return _PROBE_FRAMES

    def prepare(self, task: Task, pilot: Pilot) -> Plan:
        try:
            if len(task.models) == 1 and common_errors(task, pilot, SHORT_PROBE):
                return _no_step(task)
        except OverBudget:
            return _too_few_samples(task)
        *_, (plan, _) = self.offers(task, pilot)
        assert plan is not None
        return plan

    def offers(self, task: Task, pilot: Pilot) -> Iterator[Offer]:
        try:
            path = task.model.path()
            seen = steered_survey(task, pilot) if path is None else survey(task, pilot, path)
            if seen.reached_target and not seen.is_flat:
                schedules = [first_schedule(task, route) for route in seen.routes]
                yield Offer(None, forecast(task, seen.log_rate, schedules, TARGET_VARIANCE))
            yield self.offer_after(seen, task, pilot)
        except OverBudget:
            yield Offer(_too_few_samples(task))

    def offer_after(self, seen: Survey, task: Task, pilot: Pilot) -> Offer:
        """The plan for a survey. It may raise `OverBudget`."""
        if not seen.routes:
            return Offer(unsteered_plan(task, pilot))
        if not seen.reached_target:
            return Offer(_underflow(task))
        if seen.is_flat:
            return Offer(_no_step(task))
        plan = size_populations(task, pilot, seen)
        if (
            task.max_samples is not None
            and pilot.samples + plan.chunk_samples(0) > task.max_samples
        ):
            raise OverBudget
        return Offer(plan, plan.cost)


def _no_step(task: Task) -> Plan:
    if len(task.models) > 1:
        raise InputError("the points of anneal:curve=true must differ in SNR")
    return MonteCarloPlan(task, method="anneal", reason="failures are common, so no step is needed")


def _too_few_samples(task: Task) -> Plan:
    if len(task.models) > 1:
        raise InputError("the limit on samples is too low for the pilot of anneal:curve=true")
    return MonteCarloPlan(
        task,
        reason="annealing does not fit in the limit on samples",
        warnings=("the limit on samples is too low to anneal, so this is plain Monte Carlo",),
    )


def _underflow(task: Task) -> Plan:
    if len(task.models) > 1:
        raise InputError(f"the curve falls below {SMALLEST_RATE:g}: leave out its highest SNR")
    return MonteCarloPlan(
        task,
        method="anneal",
        reason=f"the pilot's rate fell below {SMALLEST_RATE:g} on the way",
        futile="underflow",
        warnings=(f"the rate seems to be below {SMALLEST_RATE:g}, where rareber stops",),
    )
