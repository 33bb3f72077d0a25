"""The report's sections on random codes, on BCH codes, and on the bias of Algorithm 3."""

import math
from pathlib import Path

import numpy as np

from rareber import theory
from rareber.results.bins import plot_bins
from validation.papers import hsmc_ideal as ideal
from validation.papers.fading import table
from validation.papers.hsmc_layout import apart, figure_of, mark, save, short, shown
from validation.papers.hsmc_runs import (
    BCH,
    Budget,
    Spec,
    Timed,
    bch,
    cached,
    dimensions,
    enumerator,
    link_of,
    replications,
    snr_of,
    union_snr,
)

# Table 1, by the rate's exponent and then by code: G* linear, Ĝ* quadratic and G quadratic.
PAPER = {
    5: [(129, 169, 34), (176, 68, 15), (207, 31, 9)],
    7: [(530, 2632, 359), (695, 457, 83), (990, 336, 43)],
    9: [(2415, 14183, 1689), (3446, 2858, 363), (3727, 509, 78)],
}
CELLS = [(bch(*code), depth, PAPER[depth][i]) for i, code in enumerate(BCH) for depth in PAPER]
_LENGTHS = (128, 256, 512, 1024, 2048)
_BIN_COUNTS = (2, 3, 4, 5, 6, 8, 10, 14, 20, 30, 50, 100, 300, 1000)
_CUT = 1e-11


@cached
def _random_speedup(n: int, esn0_db: float, bins: int, cut: float | None) -> float:
    """A QPSK symbol's energy is that of two coordinates."""
    snr = esn0_db - 10 * math.log10(2)
    return theory.random_code_gauge_speedup(n, n // 2, esn0_db=snr, bins=bins, cut=cut)


def random_coding(reports: Path) -> str:
    figure, (left, right) = figure_of(2)
    for n in _LENGTHS:
        speedups = [_random_speedup(n, 3, bins, _CUT) for bins in _BIN_COUNTS]
        left.loglog(_BIN_COUNTS, speedups, ".-", label=f"n = {n}")
    for esn0_db in (3, 4, 5):
        for cut, style in ((_CUT, ".-"), (None, ":")):
            speedups = [_random_speedup(n, esn0_db, 1000, cut) for n in _LENGTHS]
            label = f"{esn0_db} dB" if cut else None
            right.semilogy(_LENGTHS, speedups, style, color=f"C{esn0_db - 3}", label=label)
    left.set(xlabel="bins", ylabel="ideal speed-up", title="Es/N0 = 3 dB")
    right.set(xlabel="n", title="1,000 bins; dotted: cut at a hundredth of the rate")
    save(figure, reports / "hsmc-fig5.png")
    cut, whole = (_random_speedup(2048, 5, 1000, cut) for cut in (_CUT, None))
    return f"""## Fig. 5: the linear gauge under random coding

These come from (30) and (31) at rate 1/2, with every weight kept and QPSK's Es/N0.

![Ideal speed-up against bins and length](hsmc-fig5.png)

The text gives one figure, 1e9 at n = 2048 and 5 dB. With its example of a cut, {_CUT:g}, we get
{cut:.1e}. That range leaves out nearly all of this code's errors: cut at a hundredth of the error
rate, as the paper prescribes, the speed-up is {whole:.1e}. The paper has the speed-up rise with the
SNR. With every weight kept it need not, since the ensemble's rare light words come to dominate.
"""


def quadratic_runs(budget: Budget, spec: Spec, depth: int) -> list[Timed]:
    precision, seeds = (0.2, 1) if depth == 9 else (0.1, 5)
    ebn0_db = union_snr(spec, 10.0**-depth)
    return [budget.run(spec, ebn0_db, "hsmc", precision, seed) for seed in range(seeds)]


def linear_run(budget: Budget, spec: Spec, depth: int) -> Timed:
    precision = 0.05 if depth == 5 else 0.1
    return budget.run(spec, union_snr(spec, 10.0**-depth), "hsmc:gauge=linear", precision)


def _name(spec: Spec, depth: int) -> list[str]:
    return [f"({link_of(spec).n},{link_of(spec).k})", f"1e-{depth}"]


def agreement(budget: Budget, reports: Path) -> str:
    figure, (axes,) = figure_of(1)
    rows = []
    for index, (spec, depth, _) in enumerate(CELLS):
        ebn0_db, colour = union_snr(spec, 10.0**-depth), f"C{index // 3}"
        truth = budget.run(spec, ebn0_db, "aloe", 0.005).point
        bound = theory.union_bound(enumerator(spec), **snr_of(spec, ebn0_db))
        runs = linear_run(budget, spec, depth).point, quadratic_runs(budget, spec, depth)[0].point
        compared = [cell for run in runs for cell in (shown(run), apart(run, truth))]
        above = f"{bound / truth.value - 1:+.1%}"
        rows.append([*_name(spec, depth), f"{ebn0_db:.2f}", shown(truth), above, *compared])
        mark(axes, runs[1], colour)
        if depth == 5:
            grid = np.linspace(4, 8.6, 40)
            bounds = theory.union_bound(enumerator(spec), **snr_of(spec, grid))
            axes.semilogy(grid, bounds, color=colour, lw=1, label=_name(spec, depth)[0])
    axes.set(xlabel="Eb/N0 (dB)", ylabel="PER", ylim=(1e-10, 1e-3))
    axes.set_title("Union bounds, and the quadratic gauge with 95% intervals")
    save(figure, reports / "hsmc-fig7.png")
    plot_bins(quadratic_runs(budget, bch(63, 7), 7)[0].point, reports / "hsmc-bins.png")
    heading = ["code", "near", "Eb/N0", "`aloe`", "union bound over it", "linear", "z"]
    return f"""## Fig. 7: BCH codes under ML decoding

![PER of three BCH codes](hsmc-fig7.png)

The paper checks against the union bound. `aloe` is exact for these links, and so is the truth here.

{table([*heading, "quadratic", "z"], rows)}

These are the bins of the (63,7) code near 1e-7, as in the paper's Figs. 4 and 6.

![The bins of one run](hsmc-bins.png)
"""


@cached
def quadratic_ideal(spec: Spec, ebn0_db: float) -> float:
    margin = math.sqrt(2 * snr_of(spec, ebn0_db)["rate"] * 10 ** (ebn0_db / 10))
    return ideal.speedup(*ideal.failure_masses(enumerator(spec), dimensions(spec), margin))


def linear_ideal(spec: Spec, ebn0_db: float) -> float:
    snr = snr_of(spec, ebn0_db)
    return theory.linear_gauge_speedup(enumerator(spec), **snr, n=dimensions(spec))


def speedups(budget: Budget) -> str:
    rows, notes, met = [], [], 0
    for spec, depth, (linear, estimated, actual) in CELLS:
        ebn0_db, name = union_snr(spec, 10.0**-depth), _name(spec, depth)
        points = [run.point for run in quadratic_runs(budget, spec, depth)]
        gain, true = float(np.median([p.gain for p in points])), quadratic_ideal(spec, ebn0_db)
        counted = [p.details["counted_ideal_gain"] for p in points]
        trend = np.median([p.details["ideal_gain"] for p in points])
        printed = "not run"
        if depth < 9:
            printed = short(budget.run(spec, ebn0_db, "hsmc:mode=paper").point.gain)
        ours = linear_ideal(spec, ebn0_db)
        figures = linear, ours, estimated, true, trend, np.median(counted), actual
        rows.append([*name, *map(short, figures), f"**{short(gain)}**", printed])
        met += gain >= actual
        if not 0.5 <= linear / ours <= 2:
            notes.append(f"- {name[0]} near {name[1]}: the linear ideals differ, unexplained.")
        if not 0.5 <= estimated / true <= 2:
            notes.append(
                f"- {name[0]} near {name[1]}: the paper's Ĝ* is {estimated / true:.1f} times the "
                f"ideal. Counted in the same way, our runs give {min(counted) / true:.1f} to "
                f"{max(counted) / true:.1f} times it."
            )
    heading = ["code", "near", "linear G*, paper", "ours", "quadratic Ĝ*, paper", "ideal"]
    heading += ["from our trend", "from our counts", "actual G, paper", "ours", "`mode=paper`"]
    listed = "\n".join(notes) or "- None."
    return f"""## Table 1: speed-ups for the BCH codes

Our actual speed-up is `gain`, with the pilot counted: the median of five runs to 10%, and near 1e-9
one run to 20%. It is at least the paper's in {met} of the {len(CELLS)} cells. The last column is
one run.

{table(heading, rows)}

The column *ideal* is (25) for fine bins with the union bound as each bin's error rate, and involves
no run of `hsmc`. The paper's Ĝ* is (25) at one run's counts. That takes a bin with no error to have
no variance, though such bins hold much of it, so Ĝ* is noisy and leans high: see *from our counts*.
This is why these cells differ from the ideal by more than a factor of two:

{listed}
"""


def bias(budget: Budget) -> str:
    links = [
        ("BCH (63,7)", bch(63, 7), 6.0, "quadratic", 50),
        ("uncoded, k = 16, 16QAM", Spec("uncoded:k=16", "hard", "16qam"), 14.0, "quadratic", 100),
        ("(5,7), k = 12", Spec("conv:g=5/7,k=12", "ml", "qpsk"), 6.5, "burst,segment=10", 100),
        ("Golay (23,12)", Spec("golay", "ml", "bpsk"), 5.0, "linear", 100),
    ]
    rows = []
    for name, spec, ebn0_db, gauge, count in links:
        truth = budget.run(spec, ebn0_db, "aloe", 0.002).point.value
        row = [name, gauge.partition(",")[0], f"{truth:.2e}", str(count)]
        for mode in ("paper", "unbiased"):
            method = f"hsmc:gauge={gauge},mode={mode}"
            values, lows, highs, frames = replications(spec, ebn0_db, method, count)
            reach = 1.96 * values.std(ddof=1) / math.sqrt(count) / truth
            covered = np.mean((lows <= truth) & (truth <= highs))
            row += [f"{values.mean() / truth - 1:+.1%} ± {reach:.1%}", f"{covered:.0%}"]
            row.append(f"{np.median(frames):.1e}")
        rows.append(row)
    heading = ["link", "gauge", "PER by `aloe`", "runs", "bias, `mode=paper`", "coverage", "frames"]
    return f"""## The bias of Algorithm 3

The paper calls its estimator unbiased, which holds at a fixed histogram that covers the range.
Algorithm 3 cuts the range, never samples some bins, reuses the frames that steered it, and stops on
its own estimate. Here both modes stop at 10%, which alone can bias a run by about 1%. Each bias has
its 95% interval, the coverage is that of the runs' own 95% intervals, and the frames are a median.

{table([*heading, "bias, default", "coverage", "frames"], rows)}
"""
