"""Repeat the experiments of Yu, Lin and Sang, and write reports/hsmc.md.

Run it as `python -m validation.papers.hsmc [--limit SECONDS]`. Finished runs are kept in
.cache/hsmc, which must be deleted after a change to the package.
"""

import argparse
from pathlib import Path

from validation.papers import hsmc_bch, hsmc_long
from validation.papers.fading import REPORTS, table
from validation.papers.hsmc_layout import apart, short
from validation.papers.hsmc_runs import GENERATORS, Budget, polar, tail_biting, union_snr

TEN_MINUTES = 600.0


def lead(budget: Budget) -> str:
    limit = f"{budget.seconds:g}"
    return f"""# Histogram-shaping Monte Carlo

The experiments of Y.-Z. Yu, D. W. Lin and T.-H. Sang, "Fast Simulation of Coded QAM Transmission in
White Gaussian Noise at Low Packet Error Rates". The paper's figures below are those that its text
and tables state. Ours are from the default mode of [`hsmc`](../docs/hsmc.md), unless marked.

`python -m validation.papers.hsmc --limit {limit}` wrote this page. **A run of `hsmc` on a polar or
tail-biting code was limited to about {limit} CPU seconds.**
The BCH cells have no limit. Times are of one thread, and they and the limit depend on the machine.

A rate is shown ± its relative standard error, and z is the difference of two rates over the root of
their squared standard errors. These are our choices where the paper is silent:

- **BCH codes:** QPSK with one filler bit. Each Eb/N0 is where the union bound has the stated rate.
- **Polar code:** 128 message bits and CRC24C in the 5G order, the triangular interleaver, min-sum
  list decoding, and a max-log demapper for 16QAM. Each Eb/N0 is read off an annealed curve.
- **Tail-biting codes:** the wrap-around Viterbi algorithm with up to 4 laps. Segments are 18, 42
  and 66 long, with a shorter last one.
- **`mode=paper`:** 20 bins, 10,000 frames an iteration, and a cut at 1e-11.
"""


def against_annealing(budget: Budget) -> str:
    pairs = []
    for spec, depth, _ in hsmc_bch.CELLS:
        name = spec.code.replace("bch:n=", "BCH (").replace("k=", "") + ")"
        runs = {"linear": hsmc_bch.linear_run(budget, spec, depth)}
        quadratic = hsmc_bch.quadratic_runs(budget, spec, depth)
        runs["quadratic"] = sorted(quadratic, key=lambda run: run.point.gain)[len(quadratic) // 2]
        gauge = min(runs, key=lambda gauge: runs[gauge].seconds_to_10)
        pairs.append((name, spec, gauge, runs[gauge]))
    for size, modulation in hsmc_long.POLAR_LINKS:
        runs = budget.deepest(size, modulation)
        for depth in sorted({5, max(runs)}):
            name = f"polar, list {size}, {modulation}"
            pairs.append((name, polar(size, modulation), "quadratic", runs[depth]))
    for length in GENERATORS:
        spec = tail_biting(length)
        run = budget.run(spec, union_snr(spec, 1e-5), "hsmc:gauge=burst")
        pairs.append((f"tail-biting, K = {length}", spec, "burst", run))

    rows, wins = [], 0
    for name, spec, gauge, ours in pairs:
        annealed = budget.run(spec, ours.point.ebn0_db, "anneal")
        # Annealing has a least run, which may be more precise than was asked.
        times = ours.seconds_to_10, annealed.seconds
        wins += times[0] < times[1]
        rows.append(
            [
                name,
                f"{annealed.point.value:.1e}",
                gauge,
                apart(ours.point, annealed.point),
                *(short(run.point.gain) for run in (ours, annealed)),
                *(f"**{t:.2f}**" if t == min(times) else f"{t:.2f}" for t in times),
            ]
        )
    heading = ["link", "PER", "gauge", "z", "gain, `hsmc`", "gain, `anneal`"]
    return f"""## Against annealing

The CPU seconds to 10% with the faster gauge, scaled from the precision of its run. `hsmc` is the
faster on {wins} of these {len(rows)} points.

{table([*heading, "seconds, `hsmc`", "seconds, `anneal`"], rows)}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--limit", type=float, default=TEN_MINUTES, help="the CPU seconds that one cell may take"
    )
    parser.add_argument("--report-dir", type=Path, default=REPORTS)
    options = parser.parse_args()
    budget, reports = Budget(options.limit), options.report_dir
    if not 1 <= budget.seconds < float("inf"):
        parser.error("the limit must be finite, and at least 1 second")
    reports.mkdir(parents=True, exist_ok=True)
    table_1 = hsmc_bch.speedups(budget)
    sections = [
        lead(budget),
        hsmc_bch.random_coding(reports),
        hsmc_bch.agreement(budget, reports),
        table_1,
        hsmc_long.polar_rates(budget, reports),
        hsmc_long.distances(),
        hsmc_long.metropolis(budget, reports),
        hsmc_long.tail_biting_codes(budget, reports),
        hsmc_bch.bias(budget),
        against_annealing(budget),
    ]
    (reports / "hsmc.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
