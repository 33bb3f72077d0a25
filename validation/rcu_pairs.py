"""The package's outer samples, each scored by more than one inner probability."""

import functools

import numpy as np

import rareber as rb
from rareber.bounds.rcu.pairwise import FIRST_HALF, KAPPA, SAMPLED, SECOND_HALF
from rareber.bounds.rcu.plan import RcuPlan
from rareber.bounds.setting import settings_of
from rareber.certify import Run
from rareber.numerics.buffers import scratch
from rareber.numerics.simd import LANES
from rareber.numerics.stream import seeded_stream
from rareber.run.limits import Limits
from rareber.run.runner import Job, Runner
from validation.rcu_truths import inverted_pep


@functools.cache
def plan_for(n, k, ebn0_db, n1=0, precision=0.01, **link):
    (setting,) = settings_of(rb.Link(**link), [(n, k)])
    setting = setting.at(ebn0_db + 10 * np.log10(k / n))
    return setting, RcuPlan.of(setting, n1, Limits(precision, None, None))


def on_runner(plan, precision=None, samples=None):
    """An estimator that skips what `rb.bound` sets up anew for each seed."""

    def run(seed):
        with Runner(seed, 1) as runner:
            job = Job(runner, 0, Limits(precision, None, samples), lambda progress: None)
            (done,) = job.run(lambda pilot: plan).estimates
        return Run(done.value, done.std_error, done.ci_low, done.ci_high)

    return run


def paired(plan, seed, frames):
    """The `Scores` of the default mode and of the paper's, on the same frames."""
    return plan.scores(plan.frames.draw(frames, seeded_stream(seed), lambda: None))


def against_exact(setting, plan, seed, frames, nodes=48):
    """Each frame's score with the inverted transform, the default mode's error, and its way.

    Sampling gives an unbiased probability, so the error leaves out the part that is linear in it.
    """
    stream, priors, columns, leads = seeded_stream(seed), setting.alphabet.priors, [], []
    blocks, letters = -(-setting.letters // LANES), setting.letters
    for _ in range(frames):
        columns.append(plan.frames.draw(1, stream, lambda: None))
        metrics = scratch("rcu.metrics", (blocks * len(priors) * LANES,))
        metrics = metrics.reshape(blocks, -1, LANES).swapaxes(0, 1).reshape(len(priors), -1)
        leads.append(metrics[:, :letters] - scratch("rcu.sent", (letters,)))
    drawn = np.concatenate(columns, axis=1)
    log_unions = setting.log_rivals + inverted_pep(np.stack(leads, axis=1), priors, nodes)
    log_weights, sampled = plan.log_weights(drawn[KAPPA]), drawn[SAMPLED] > 0
    exact = np.exp(np.minimum(log_unions, 0) + log_weights)
    errors, linear = plan.scores(drawn).default - exact, sampled & (log_unions < 0)
    halves = setting.log_rivals + drawn[[FIRST_HALF, SECOND_HALF]] + log_weights
    errors[linear] -= np.exp(halves[:, linear]).mean(axis=0) - exact[linear]
    return exact, errors, sampled
