"""Fixed point, erasures and flash reads, against sums over every input that a decoder can get."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

from rareber import spec
from rareber.certify import Agreement, Truth, Unbiased
from validation.cases import Case, named
from validation.integer_min_sum import integer_min_sum

# A (6,3) code of distance 3, and the Hamming (15,11) code.
SHORT = np.array([[1, 1, 0, 1, 0, 0], [0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1]])
HAMMING = np.arange(1, 16) >> np.arange(4)[:, None] & 1
THREE_BITS = {"bits": 3, "fraction": -3, "message_bits": 3, "belief_bits": 4, "iterations": 3}


def patterns(values, length):
    return np.indices((values,) * length).reshape(length, -1).T


def codewords(matrix):
    words = patterns(2, matrix.shape[1])
    return words[~(words @ matrix.T % 2).any(axis=1)]


def bin_chances(edges, mean, deviation):
    """Each from the tail in which it lies, so that none is lost to rounding."""
    pairs = itertools.pairwise((np.array([-np.inf, *edges, np.inf]) - mean) / deviation)
    return np.array(
        [norm.sf(a) - norm.sf(b) if a > 0 else norm.cdf(b) - norm.cdf(a) for a, b in pairs]
    )


def enumerated_per(llrs, chances, keys):
    """For the short code, where bin j gives llrs[j] and has the chance chances[sent bit, j]."""
    bins = patterns(len(llrs), SHORT.shape[1])
    decided = integer_min_sum(SHORT, np.asarray(llrs)[bins], **keys)
    rates = [
        chances[word, bins[(decided != word).any(axis=1)]].prod(axis=1).sum()
        for word in codewords(SHORT)
    ]
    return Truth(float(np.mean(rates)), "every quantised input, by a plain integer decoder")


@functools.cache
def fixed_point(ebn0_db, **own):
    """The bins are the quantiser's steps, with that of zero split by its sign."""
    keys = THREE_BITS | own
    step, mean = 2.0 ** -keys["fraction"], 2 * 10 ** (ebn0_db / 10)
    edges = step * np.array([-2.5, -1.5, -0.5, 0, 0.5, 1.5, 2.5])
    chances = np.array([bin_chances(edges, sign * mean, math.sqrt(2 * mean)) for sign in (1, -1)])
    truth = enumerated_per(step * np.array([-3, -2, -1, -0.25, 0.25, 1, 2, 3]), chances, keys)
    link = {"code": SHORT, "decoder": spec.write("bp", **keys)}
    return Case(link, {"ebn0_db": ebn0_db, "errors_on": "codeword"}, truth)


@functools.cache
def flash(crossover, thresholds):
    keys = {"bits": 5, "fraction": -1, "message_bits": 5, "belief_bits": 7, "iterations": 3}
    chances = np.array([bin_chances(thresholds, sign, 1 / norm.isf(crossover)) for sign in (1, -1)])
    truth = enumerated_per(np.log(chances[0] / chances[1]), chances, keys)
    channel = f"read:thresholds={'/'.join(map(str, thresholds))}"
    link = {"code": SHORT, "decoder": spec.write("bp", **keys), "channel": channel}
    return Case(link, {"crossover": crossover, "errors_on": "codeword"}, truth)


def hamming_erasures(probability, channel="bec"):
    """ML picks one of the codewords within the erased bits, and all are equally likely."""
    erased, places = np.arange(1 << 15), 1 << np.arange(15)
    hidden = sum((word & ~erased) == 0 for word in codewords(HAMMING) @ places)
    counts = np.bitwise_count(erased)
    rate = (probability**counts * (1 - probability) ** (15 - counts) * (1 - 1 / hidden)).sum()
    truth = Truth(float(rate), "every pattern of erasures")
    link = {"code": HAMMING, "decoder": "ml", "channel": channel}
    return Case(link, {"crossover": probability}, truth)


def peeled_erasures(probability):
    """Belief propagation leaves the largest erased stopping set, and reads it as ones."""
    words, rate = codewords(SHORT), 0.0
    for erased in patterns(2, 6):
        chance = np.where(erased, probability, 1 - probability).prod()
        while (solvable := SHORT[SHORT @ erased == 1]).size:
            erased = erased & ~solvable.any(axis=0)
        rate += chance * ((words == 0) & erased).any(axis=1).mean()
    truth = Truth(float(rate), "every pattern of erasures, by peeling")
    link = {"code": SHORT, "decoder": "bp", "channel": "bec"}
    return Case(link, {"crossover": probability, "errors_on": "codeword"}, truth)


def repetition_erasures(n, probability):
    """A repetition code fails half of the time when all its bits are erased."""
    matrix = np.eye(n - 1, n, dtype=int) + np.eye(n - 1, n, 1, dtype=int)
    truth = Truth(probability**n / 2, "closed form")
    return Case(
        {"code": matrix, "decoder": "ml", "channel": "bec"}, {"crossover": probability}, truth
    )


@pytest.mark.method("auto")
def test_fixed_point_is_unbiased_at_a_deep_rate(certify):
    case = fixed_point(14, schedule="layered")
    certify.check(case.fixed("auto", 200_000), Unbiased(case.truth, cv=0.08, tolerance=0.05))


@pytest.mark.method("anneal")
def test_the_path_of_more_erasures_is_unbiased(certify):
    case = peeled_erasures(1e-4)
    certify.check(case.fixed("anneal", 150_000), Unbiased(case.truth, cv=0.1, tolerance=0.05))


@pytest.mark.method("auto")
@pytest.mark.parametrize(
    "case",
    **named(
        fixed_point_with_ties_to_zero=lambda: fixed_point(12.5, ties="zero"),
        fixed_point_scaled=lambda: fixed_point(15, schedule="layered", scale=0.75),
        erasures_with_ml=lambda: hamming_erasures(1e-5),
        three_reads=lambda: flash(1e-6, (-0.3, 0, 0.3)),
        two_reads_off_centre=lambda: flash(1e-6, (-0.1, 0.25)),
        erasures_with_a_guess=lambda: hamming_erasures(1e-5, "bec:guess=true"),
        most_bits_erased=lambda: repetition_erasures(60, 0.6),
    ),
)
def test_deep_rate_agrees(certify, case):
    case = case()
    claim = Agreement(case.truth, dof=15)
    certify.agree(case.estimator("auto", precision=certify.precision(claim))(certify.seed()), claim)
