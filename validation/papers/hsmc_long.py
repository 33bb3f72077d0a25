"""The report's sections on the polar and the tail-biting codes."""

from pathlib import Path

import numpy as np

from validation.papers import hsmc_ideal as ideal
from validation.papers.fading import table
from validation.papers.hsmc_bch import linear_ideal, quadratic_ideal
from validation.papers.hsmc_layout import apart, figure_of, mark, save, short, shown
from validation.papers.hsmc_runs import (
    GENERATORS,
    LISTS,
    MODULATIONS,
    Budget,
    cached,
    error_distances,
    link_of,
    polar,
    polar_curve,
    polar_snr,
    tail_biting,
    union_snr,
)

# Table 2 at 1e-7 and 1e-8, Table 3, and Table 4.
POLAR_GAINS = {
    "QPSK": {2: (3.00, 3.12), 4: (11.32, 25.53), 8: (55.23, 37.45)},
    "16QAM": {2: (3.45, 7.10), 4: (18.15, 15.43), 8: (89.07, 128.52)},
}
DISTANCES = {2: (87, 12, 0, 0, 1), 4: (16, 61, 8, 7, 8), 8: (5, 45, 6, 17, 27)}
BURST_IDEALS = {3: (1.08, 2.40, 17.95), 7: (1.20, 3.55, 12.01), 11: (1.37, 4.95, 11.11)}
POLAR_LINKS = [(size, modulation) for modulation in MODULATIONS for size in LISTS]
_EVENT_BITS = 16


def polar_rates(budget: Budget, reports: Path) -> str:
    figure, panels = figure_of(2)
    checks, gains = [], []
    for size, modulation in POLAR_LINKS:
        spec, runs = polar(size, modulation), budget.deepest(size, modulation)
        axes, colour = panels[modulation != "QPSK"], f"C{LISTS.index(size)}"
        curve = polar_curve(size, modulation)
        snrs, rates = [p.ebn0_db for p in curve], [p.value for p in curve]
        axes.semilogy(snrs, rates, color=colour, lw=1, label=f"list {size}")
        axes.set(xlabel="Eb/N0 (dB)", ylabel="PER", title=modulation, ylim=(1e-9, 1e-2))
        for run in runs.values():
            mark(axes, run.point, colour)
        point = runs[5].point
        annealed = budget.run(spec, point.ebn0_db, "anneal").point
        row = [f"{point.ebn0_db:.2f}", shown(point), shown(annealed), apart(point, annealed)]
        checks.append([modulation, str(size), *row])
        deepest = runs[max(runs)].point
        ours = [short(runs[depth].point.gain) if depth in runs else "" for depth in (5, 6, 7, 8)]
        last = [shown(deepest), short(deepest.details["ideal_gain"])]
        gains.append(
            [modulation, str(size), *map(short, POLAR_GAINS[modulation][size]), *ours, *last]
        )
    save(figure, reports / "hsmc-fig8.png")
    heading = ["modulation", "list", "paper, 1e-7", "1e-8", "ours, 1e-5", "1e-6", "1e-7", "1e-8"]
    return f"""## Fig. 8: polar codes

![PER of the polar code](hsmc-fig8.png)

Lines are `anneal:curve=true`, and points are the quadratic gauge with 95% intervals. Near 1e-5:

{table(["modulation", "list", "Eb/N0", "`hsmc`", "`anneal`", "z"], checks)}

## Table 2: actual speed-ups for the polar codes

**A blank cell would take more than the limit of {budget.seconds:g} s**, at eight times the frames
for each decade. So each row ends at the deepest decade that the limit reaches.
On these links the trend hardly bends, and `hsmc` then keeps
a cautious error bar. So its `gain` is well under the ideal, and under that of a stop on (52).

{table([*heading, "deepest run", "its estimated ideal"], gains)}
"""


def distances() -> str:
    rows = []
    for size, stated in DISTANCES.items():
        found = error_distances(size, polar_snr(size, "QPSK", 1e-4))
        counts = [int((found == distance).sum()) for distance in (8, 16, 20, 24)]
        counts.append(found.size - sum(counts))
        rows.append([str(size), *(f"{a} / {b}" for a, b in zip(stated, counts, strict=True))])
    return f"""## Table 3: distances of the wrong words

The Hamming distance from the word sent to the decoded word, in 100 errors of `mc`: the paper's
count / ours. The decoded bits are encoded again with the CRC bits as decoded, since a recomputed
CRC would put every error under *other*. The paper gives no SNR. Ours is that of QPSK near 1e-4.

{table(["list", "8", "16", "20", "24", "other"], rows)}
"""


def metropolis(budget: Budget, reports: Path) -> str:
    spec, ebn0_db = polar(8, "16QAM"), polar_snr(8, "16QAM", 1e-5)
    point, exact = (budget.run(spec, ebn0_db, name).point for name in ("hsmc:mode=paper", "hsmc"))
    columns = {name: np.array(column) for name, column in point.table.items()}
    centres, seen = (columns["low"] + columns["high"]) / 2, columns["errors"] > 0
    figure, (left, right) = figure_of(2)
    left.semilogy(centres, columns["probability"], ".-", label="probability of the bin")
    left.semilogy(centres[seen], columns["rate"][seen], ".-", label="error rate in the bin")
    right.plot(centres[seen], columns["acceptance"][seen], ".-", label="acceptance rate")
    right.plot(centres[seen], columns["correlation"][seen], ".-", label="correlation δ")
    for axes in (left, right):
        axes.set_xlabel("quadratic gauge")
    save(figure, reports / "hsmc-fig9.png")
    return f"""## Fig. 9: the Metropolis step for 16QAM

![Bins, acceptance and correlation](hsmc-fig9.png)

This is `mode=paper` with a list of 8 at {ebn0_db:g} dB. The correlation multiplies the variance by
{point.details["metropolis_variance_ratio"]:.3f}, against the paper's 1.029. The run gives
{shown(point)}, and the default mode, which needs no Metropolis step, gives {shown(exact)}.
"""


@cached
def _burst_ideal(length: int, ebn0_db: float) -> float:
    link, events = link_of(tail_biting(length)), np.arange(1, 1 << _EVENT_BITS, 2)
    messages = np.zeros((events.size, link.k), np.uint8)
    messages[:, :_EVENT_BITS] = events[:, None] >> np.arange(_EVENT_BITS) & 1
    masses = ideal.burst_masses(link.encode(messages), 2, 6 * length, 10 ** (ebn0_db / 20))
    return ideal.speedup(*masses)


def tail_biting_codes(budget: Budget, reports: Path) -> str:
    figure, panels = figure_of(2)
    checks, gains, widest = [], [], 1.0
    for index, length in enumerate(GENERATORS):
        spec = tail_biting(length)
        ebn0_db = union_snr(spec, 1e-5)
        plain = budget.run(spec, ebn0_db, "mc", 0.15).point
        precisions = {"hsmc": 0.15, "hsmc:gauge=burst": 0.1}
        points = [budget.run(spec, ebn0_db, *asked).point for asked in precisions.items()]
        compared = [cell for point in points for cell in (shown(point), apart(point, plain))]
        checks.append([str(length), f"{ebn0_db:.2f}", shown(plain), *compared])
        ours = linear_ideal(spec, ebn0_db), quadratic_ideal(spec, ebn0_db)
        pairs = list(zip(BURST_IDEALS[length], (*ours, _burst_ideal(length, ebn0_db)), strict=True))
        widest = max(widest, *(max(a / b, b / a) for a, b in pairs))
        ideals = [f"{short(a)} / {short(b)}" for a, b in pairs]
        gains.append([str(length), *ideals, *(short(point.gain) for point in points)])
        for axes, point, name in zip(panels, points, ("quadratic", "burst"), strict=True):
            low, high, probability, rate = (
                np.array(point.table[column]) for column in ("low", "high", "probability", "rate")
            )
            centres, colour = (low + high) / 2, f"C{index}"
            axes.semilogy(centres[1:-1], probability[1:-1], color=colour, lw=1)
            axes.plot(centres[rate > 0], rate[rate > 0], ".", color=colour, label=f"K = {length}")
            axes.set(xlabel=f"{name} gauge", title="lines: bin probability; dots: error rate")
    save(figure, reports / "hsmc-fig10.png")
    heading = ["K", "linear, ideal", "quadratic, ideal", "burst, ideal"]
    return f"""## Table 4 and Fig. 10: tail-biting codes

K is the constraint length. Each Eb/N0 is where the union bound is 1e-5.

{table(["K", "Eb/N0", "`mc`", "quadratic", "z", "burst", "z"], checks)}

The ideal speed-ups below are the paper's / ours, and the widest gap is a factor of {widest:.1f}.
Ours come from the union bound, as in Table 1; for the burst gauge it sums the error events of up to
{_EVENT_BITS} message bits. The paper's last two are counted from a run, which leans high.

{table([*heading, "quadratic, our actual", "burst, our actual"], gains)}

![Bins of the quadratic and burst gauges](hsmc-fig10.png)
"""
