"""Repeat the experiments of Loyka and Gagnon, and write reports/fading.md.

Run it as `python -m validation.papers.fading`.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rareber as rb
from rareber import theory
from rareber.estimators.base import Task
from rareber.estimators.nested import NestedPlan
from rareber.link import model_of
from rareber.link.snr import Snr
from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.contract import Tally

REPORTS = Path(__file__).resolve().parents[2] / "reports"
LINK = rb.Link(channel="rayleigh")
SEED = 0
TRIALS, FIGURE_DB, REPEATS = 4096, 10.0, 2000
FRAMES = [2**power for power in range(11)]
# The loop over draws takes milliseconds a run, and its time varies little.
LOOP_REPEATS = 15
EXAMPLE_DB, EXAMPLE_PRECISION = 30.0, 0.1


@dataclass(frozen=True)
class Row:
    """One M of Fig. 1. Errors are relative, and times are the CPU seconds of one run."""

    frames: int
    spread: float
    reported: float
    coverage: float
    seconds: float
    loop_seconds: float


def exact_precision(ebn0_db: float, draws: int, frames: int) -> float:
    mean = theory.bpsk_ber_rayleigh(ebn0_db=ebn0_db)
    square = theory.bpsk_mean_square_rayleigh(ebn0_db=ebn0_db)
    return math.sqrt(theory.nested_variance(mean, square, draws=draws, frames=frames)) / mean


def looped_run(frames: int, rng: np.random.Generator) -> float:
    """The paper's kind of program: an interpreted loop over draws, with the noise vectorised."""
    sigma, errors = math.sqrt(0.5 / 10 ** (FIGURE_DB / 10)), 0
    for _ in range(TRIALS // frames):
        gain = math.sqrt(rng.exponential())
        sent = np.where(rng.random(frames) < 0.5, -1.0, 1.0)
        errors += np.count_nonzero(sent * (gain * sent + rng.normal(0, sigma, frames)) < 0)
    return errors / TRIALS


def median_seconds(run: Callable[[int], object], repeats: int) -> np.ndarray:
    """The CPU time of `run(M)` for each M. They take turns, since a machine's speed drifts."""
    seconds = np.empty((repeats, len(FRAMES)))
    for repeat, column in np.ndindex(seconds.shape):
        started = time.process_time()
        run(FRAMES[column])
        seconds[repeat, column] = time.process_time() - started
    return np.median(seconds, axis=0)


def measure() -> list[Row]:
    truth = theory.bpsk_ber_rayleigh(ebn0_db=FIGURE_DB)
    model = model_of(LINK, Snr(FIGURE_DB, FIGURE_DB, None), "message")
    plans = {frames: NestedPlan(Task((model,), "ber", None, None), frames) for frames in FRAMES}

    def run(frames: int, stream: Stream) -> Tally:
        return plans[frames].run(TRIALS, stream, lambda: None)

    stream = seeded_stream(SEED)
    own = median_seconds(lambda frames: run(frames, stream), REPEATS)
    looped = median_seconds(lambda frames: looped_run(frames, stream.numpy), LOOP_REPEATS)
    rows = []
    for frames, *seconds in zip(FRAMES, own, looped, strict=True):
        tallies = (run(frames, seeded_stream(SEED, frames, repeat)) for repeat in range(REPEATS))
        runs = [plans[frames].estimates(tally)[0] for tally in tallies]
        spread = float(np.std([seen.value for seen in runs], ddof=1))
        reported = math.sqrt(np.mean([seen.std_error**2 for seen in runs if seen.value]))
        coverage = float(np.mean([seen.ci_low <= truth <= seen.ci_high for seen in runs]))
        rows.append(Row(frames, spread / truth, reported / truth, coverage, *seconds))
    return rows


def efficiencies(rows: list[Row], time_field: str) -> np.ndarray:
    """F of (23), over its value at M = 1."""
    products = np.array([row.spread**2 * getattr(row, time_field) for row in rows])
    return products / products[0]


def draw_figure(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    error, duration, efficiency = figure.subplots(1, 3)
    exact = [exact_precision(FIGURE_DB, TRIALS // frames, frames) for frames in FRAMES]
    error.loglog(FRAMES, exact, color="0.3", label="(18) with (19)")
    error.loglog(FRAMES, [row.spread for row in rows], "o", color="C3", ms=4, label="measured")
    error.axhline(exact[0], color="0.3", linestyle=":", label="(17)")
    for name, field in (("rareber", "seconds"), ("interpreted loop", "loop_seconds")):
        times = [getattr(row, field) / getattr(rows[0], field) for row in rows]
        duration.loglog(FRAMES, times, "o-", ms=4, label=name)
        efficiency.loglog(FRAMES, efficiencies(rows, field), "o-", ms=4, label=name)
    titles = ("relative error", "time, over that at M = 1", "F, over that at M = 1")
    for axes, title in zip((error, duration, efficiency), titles, strict=True):
        axes.set_title(title, fontsize=10)
        axes.set_xlabel("M, frames for each channel draw")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=90, metadata={"Software": None})


def table(heading: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *rows])


def figure_section(rows: list[Row]) -> str:
    ours, looped = efficiencies(rows, "seconds"), efficiencies(rows, "loop_seconds")
    cells = [
        [
            str(row.frames),
            f"{row.spread:.3f}",
            f"{exact_precision(FIGURE_DB, TRIALS // row.frames, row.frames):.3f}",
            f"{row.reported:.3f}",
            f"{row.coverage:.1%}",
            f"{own:.2f}",
            f"{loop:.2f}",
        ]
        for row, own, loop in zip(rows, ours, looped, strict=True)
    ]
    heading = ["M", "measured error", "(18) with (19)", "reported error", "coverage"]
    steadiest = str(min(rows, key=lambda row: row.spread).frames)
    stated = [
        ["M with the least error", "1", steadiest, "the same estimator"],
        ["M with the least F", "about 10", *(str(FRAMES[f.argmin()]) for f in (ours, looped))],
        ["its speed over M = 1", "about 3", *(f"{1 / f.min():.1f}" for f in (ours, looped))],
    ]
    return f"""## Fig. 1: {TRIALS:,} trials at {FIGURE_DB:g} dB

Each M is run {REPEATS:,} times. Errors are relative to the rate. The reported error is the root
mean square of `std_error` over the runs that saw an error, and F is variance × CPU time (23) over
its value at M = 1.

![Error, time and efficiency against M](fading-fig1.png)

{table([*heading, "F, rareber", "F, interpreted loop"], cells)}

{table(["", "the paper", "rareber", "interpreted loop"], stated)}

The best M belongs to the program, as the paper says. Its own program vectorises the noise and not
the channel. The interpreted loop does the same in numpy, and so gains from M > 1. rareber
vectorises both, so a channel draw costs about as much as a frame and nesting has little to save.
"""


def example_section() -> str:
    def trials_for(frames: int) -> float:
        return theory.nested_trials_rayleigh(
            precision=EXAMPLE_PRECISION, frames=frames, ebn0_db=EXAMPLE_DB
        )

    # b_M is linear in M, so M² = N_t(M) is a quadratic.
    plain = trials_for(1)
    slope = trials_for(2) - plain
    side = round((slope + math.sqrt(slope**2 + 4 * (plain - slope))) / 2)
    # Loading the kernels would take longer than the first run itself.
    rb.estimate(LINK, ebn0_db=EXAMPLE_DB, method="nested", max_samples=1000, rng=SEED, workers=1)
    cells, seconds = [], []
    for name, stated, draws, frames in (
        ("M = 1", "4e5", round(plain), 1),
        ("M = N", "5e9", side, side),
    ):
        started = time.process_time()
        (point,) = rb.estimate(
            LINK,
            ebn0_db=EXAMPLE_DB,
            method=f"nested:frames={frames}",
            precision=None,
            max_samples=draws * frames,
            rng=SEED,
            workers=1,
        )
        seconds.append(time.process_time() - started)
        cells.append(
            [
                f"{name} = {side:,}" if frames > 1 else name,
                stated,
                f"{trials_for(frames):.2e}",
                f"{exact_precision(EXAMPLE_DB, draws, frames):.1%}",
                f"{point.value:.2e} ({point.ci_low:.2e} to {point.ci_high:.2e})",
                f"{point.precision:.1%}",
            ]
        )
    heading = ["", "trials, the paper", "trials, (21)", "error, (18)", "one full run", "its error"]
    return f"""## The example: 10% at {EXAMPLE_DB:g} dB

The exact rate is {theory.bpsk_ber_rayleigh(ebn0_db=EXAMPLE_DB):.3e}. Each row is run once, with all
the trials that (21) asks for, and is shown with its 95% interval.

{table(heading, cells)}

The paper states four orders of magnitude between the two in time. Here there are
{math.log10(side**2 / plain):.1f} in trials and {math.log10(seconds[1] / seconds[0]):.1f} in time.
"""


def main() -> None:
    REPORTS.mkdir(exist_ok=True)
    rows = measure()
    draw_figure(rows, REPORTS / "fading-fig1.png")
    lead = """# Monte Carlo in fading

The experiments of S. Loyka and F. Gagnon, "On Accuracy and Efficiency of Monte-Carlo BER
Simulations for Fading Channels", on coherent BPSK in Rayleigh fading. A run takes N channel draws
and M frames on each. The paper's figures below are those that its text states.

`python -m validation.papers.fading` writes this page. Rates and errors repeat exactly; whatever
involves time depends on the machine.
"""
    sections = [lead, figure_section(rows), example_section()]
    (REPORTS / "fading.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
