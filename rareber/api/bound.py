"""`rareber.bound`: from sizes and SNRs, or targets, to a curve."""

import dataclasses
import functools
import math
import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rareber.api import options
from rareber.api.released_plans import upgraded
from rareber.bounds import BOUNDS
from rareber.bounds.setting import (
    HIGHEST_DB,
    LONGEST,
    LOWEST_DB,
    SHORTEST,
    settings_of,
)
from rareber.errors import InputError
from rareber.link.link import Link
from rareber.link.snr import number_list, operating_points
from rareber.results.curve import Curve
from rareber.results.points import SMALLEST_RATE
from rareber.run.sweep import Interrupted, Request, Resources, sweep
from rareber.spec import whole_number

_MOST_POINTS = 100_000
_HIGHEST_TARGET = 0.9


def _whole_numbers(what: str, given: Any, low: int, high: float = math.inf) -> list[int]:
    listed = np.ravel(np.asarray(given, object)).tolist()
    if not listed:
        raise InputError(f"{what} must have at least one value")
    plain = (int(v) if isinstance(v, float) and v.is_integer() else v for v in listed)
    return [whole_number(what, value, low, high) for value in plain]


def _sizes(n: Any, k: Any, rate: float | None) -> list[tuple[int, int]]:
    lengths = _whole_numbers("n, the count of symbols,", n, SHORTEST, LONGEST)
    if (k is None) == (rate is None):
        raise InputError("give exactly one of k and the rate")
    if rate is not None:
        if isinstance(rate, bool) or not isinstance(rate, numbers.Real) or not 0 < rate < 1e6:
            raise InputError(f"the rate is in bits a symbol, and must be above 0, not {rate!r}")
        k = [round(rate * length) for length in lengths]
        if not min(k):
            raise InputError(f"the rate {rate:g} leaves no message bit at n={min(lengths)}")
    bits = _whole_numbers("k, the count of message bits,", k, 1)
    if len(bits) != len(lengths) and 1 not in (len(bits), len(lengths)):
        raise InputError(f"n has {len(lengths)} values and k has {len(bits)}: give one, or as many")
    count = max(len(bits), len(lengths))
    return [(lengths[i % len(lengths)], bits[i % len(bits)]) for i in range(count)]


def _targets(given: ArrayLike) -> list[float]:
    targets = number_list("the target", given)
    for target in targets:
        if not 1e10 * SMALLEST_RATE <= target <= _HIGHEST_TARGET:
            raise InputError(
                f"a target is an error rate from {1e10 * SMALLEST_RATE:g} to {_HIGHEST_TARGET:g}, "
                f"not {target:g}"
            )
    return targets


def _described(link: Link, sizes: Sequence[tuple[int, int]]) -> dict[str, Any]:
    kept = ("modulation", "channel", "priors")
    parts = {key: value for key, value in link._describe().items() if key.startswith(kept)}
    n, k = (
        list(column) if len(set(column)) > 1 else column[0] for column in zip(*sizes, strict=True)
    )
    return {"code": "any", "decoder": "ml", "n": n, "k": k, "filler_bits": 0} | parts


def bound(
    bound: str = "rcu",
    *,
    n: ArrayLike,
    k: ArrayLike | None = None,
    rate: float | None = None,
    modulation: Any = "bpsk",
    channel: str | None = None,
    priors: ArrayLike | None = None,
    ebn0_db: ArrayLike | None = None,
    esn0_db: ArrayLike | None = None,
    crossover: ArrayLike | None = None,
    target: ArrayLike | None = None,
    precision: float | None = 0.1,
    max_time: float | None = None,
    max_samples: int | None = None,
    rng: options.Rng = None,
    workers: int | None = None,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    scheduler: object = None,
) -> Curve:
    """A bound on the packet error rate of the best code with k message bits in n symbols.

    bound: a spec: "rcu", "gallager", "metaconverse", "sp59", "isp", "normal" or "capacity".
    n, k: each a number or a list. `rate`, in bits a symbol, gives the nearest k for each n.
    modulation, channel, priors: as in `Link`. The channel is "awgn", or "bsc" with a crossover.
    target: error rates, in place of SNRs. Each point is then at the SNR that its target needs.

    The curve has a point for each size and each SNR or target. The other arguments are those of
    `estimate`, and only "rcu" needs them. A bound that does not hold raises `InputError`.

    >>> f"{bound('sp59', n=128, k=64, ebn0_db=3)[0].value:.3e}"
    '9.551e-06'
    >>> [round(p.ebn0_db, 1) for p in bound("rcu", n=[128, 1024], rate=0.5, target=1e-6, rng=1)]
    [3.7, 1.6]
    """
    chosen, sizes = BOUNDS.build(bound), _sizes(n, k, rate)
    if channel is None:
        channel = "awgn" if crossover is None else "bsc"
    link = Link(modulation=modulation, channel=channel, priors=priors)
    settings = settings_of(link, sizes)
    axes = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "crossover": crossover, "target": target}
    given = [name for name, values in axes.items() if values is not None]
    if len(given) != 1:
        raise InputError("give exactly one of Eb/N0, Es/N0, crossover and target")
    limits = chosen.limits(precision, max_time, max_samples, solving=target is not None)
    seed = options.seed_of(rng, journal)
    resources = Resources(options.worker_count(workers), progress, journal, scheduler)
    targets = None if target is None else _targets(target)
    if len(sizes) * np.size(np.asarray(axes[given[0]], object)) > _MOST_POINTS:
        raise InputError(f"a curve has at most {_MOST_POINTS:,} points")

    requests = []
    for setting in settings:
        chosen.check(setting)
        if targets is None:
            snrs = operating_points(link, ebn0_db, esn0_db, crossover, setting.k / setting.n)
        else:
            snrs = [setting.at(chosen.start(setting, goal)).snr for goal in targets]
        for index, snr in enumerate(snrs):
            if not LOWEST_DB <= snr.esn0_db <= HIGHEST_DB:
                raise InputError(
                    f"the bounds take an Es/N0 from {LOWEST_DB:g} to {HIGHEST_DB:g} dB, "
                    f"not {snr.esn0_db:.4g}"
                )
            goal = None if targets is None else targets[index]
            at, label = setting.at(snr.esn0_db), "" if goal is None else repr(goal)
            prepare = functools.partial(chosen.prepare, at, goal, limits)
            place = dataclasses.replace(snr, n=setting.n, k=setting.k)
            requests.append(
                Request((place,), place.key, chosen.metric, prepare, context=at, label=label)
            )

    chosen.warm_up(settings[0])
    run = {"method": chosen.spec, "bound": chosen.meaning, "errors_on": "message", "axis": given[0]}
    blank = Curve((), _described(link, sizes), run | dataclasses.asdict(limits), seed)
    curve, _, interrupted = sweep(
        blank, requests, limits, resources, lambda: {"solving": bool(targets)}, upgraded
    )
    if interrupted:
        raise Interrupted(curve)
    return curve
