"""Orders of a polar transform's inputs: by the Gaussian approximation, or from a user's file.

Each order has the least reliable input first.
"""

import re
from pathlib import Path

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rareber.errors import InputError
from rareber.numerics.buffers import Array

# ln φ(m) is a power law (Chung, Richardson and Urbanke 2001), and a parabola below their crossing.
_FACTOR, _POWER, _CONSTANT = 0.4527, 0.86, 0.0218
_SQUARE, _LINEAR, _CROSSING = 0.0564, 0.4856, 0.867861
_USUAL_PER = 1e-3
DESIGN_RANGE_DB = (-10, 30)
_LARGEST_FILE = 1 << 24


def _log_phi(means: Array) -> Array:
    parabola = means * (_SQUARE * means - _LINEAR)
    return np.where(means < _CROSSING, parabola, _CONSTANT - _FACTOR * means**_POWER)


def _inverse_log_phi(logs: Array) -> Array:
    border = _log_phi(np.array(_CROSSING))
    root = np.sqrt(_LINEAR**2 + 4 * _SQUARE * np.maximum(logs, border))
    power_law = ((_CONSTANT - logs) / _FACTOR) ** (1 / _POWER)
    return np.where(logs > border, -2 * logs / (_LINEAR + root), power_law)


def mean_llrs(n: int, rate: float, ebn0_db: float) -> Array:
    """The mean LLR of each input, taken as Gaussian with twice that variance (Trifonov 2012).

    The channel's is 4·R·Eb/N0. Each stage turns a mean m into φ⁻¹(1 − (1 − φ(m))²) and 2m, where
    φ(m) = 1 − E[tanh(LLR/2)].

    >>> mean_llrs(4, 0.5, 0.0).round(2).tolist()
    [0.2, 1.64, 2.28, 8.0]
    """
    means = np.array([4 * rate * 10 ** (ebn0_db / 10)])
    while means.size < n:
        logs = _log_phi(means)
        lack = -np.expm1(logs)
        # Both are ln(1 − (1 − φ)²). Each keeps its digits at one end.
        near_one = np.log1p(-(np.minimum(lack, 0.5) ** 2))
        worse = np.where(lack < 0.5, near_one, logs + np.log1p(lack))
        means = np.column_stack([_inverse_log_phi(worse), 2 * means]).ravel()
    return means


def gaussian_order(n: int, rate: float, ebn0_db: float) -> Array:
    """The order for BPSK in AWGN at this Eb/N0."""
    return np.argsort(mean_llrs(n, rate, ebn0_db), kind="stable")


def usual_design(n: int, k: int, carried: int) -> float:
    """The least Eb/N0, in tenths of a dB, at which the approximation gives `sc` a PER of 1e-3."""
    low, high = (10 * end for end in DESIGN_RANGE_DB)
    while high - low > 1:
        middle = (low + high) // 2
        best = np.sort(mean_llrs(n, k / n, middle / 10))[-carried:]
        if logsumexp(log_ndtr(-np.sqrt(best / 2))) > np.log(_USUAL_PER):
            low = middle
        else:
            high = middle
    return high / 10


def _words_of(path: str) -> list[str]:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"polar order must be 5g, ga or a file, and {path}: {cause}") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is too large for an order of polar inputs")
    utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = re.sub(r"[#%].*", "", data.decode("utf-16" if utf16 else "utf-8-sig", "replace"))
    return re.findall(r"[^\s,;\[\]{}]+", text)


def read_order(path: str, n: int) -> tuple[Array, str]:
    """The order in a text file, and how it was read.

    The file lists every input once, from 0 or from 1, after AFF3CT's header if it has one. The
    first input is the worst on any channel and the last is the best, which shows the direction.
    A longer order gives its inputs below n.
    """
    words = _words_of(path)
    if len(words) > 3 and words[1].isalpha() and words[0] == str(len(words) - 3):
        words = words[3:]
    try:
        order = np.array(words, float)
    except ValueError as error:
        raise InputError(f"{path} must list a polar code's inputs as numbers: {error}") from None
    if order.size < n:
        raise InputError(
            f"{path} has {order.size:,} numbers, and an order for n={n} lists all {n:,} inputs"
        )
    start = int(order.min() == 1)
    if (missing := np.setdiff1d(np.arange(order.size) + start, order)).size:
        raise InputError(
            f"{path} must list each input from {start} to {order.size - 1 + start:,} once, "
            f"and it lacks {missing[0]}"
        )
    order = order[order < n + start].astype(np.int64) - start
    best_first = order.argmax() < order.argmin()
    note = f"order from {start}, the {'most' if best_first else 'least'} reliable first"
    return order[::-1] if best_first else order, note
