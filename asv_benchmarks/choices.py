"""`auto` beside every other method, on each link that some suite runs to a precision.

`python -m asv_benchmarks.choices` prints the same figures as a table.
"""

import importlib
import math
import pkgutil
import sys
import time
from pathlib import Path
from typing import Any

import rareber as rb

from .measures import Case, _Suite, _ToPrecision, _tracker, ready_link

RIVALS = ("mc", "anneal", "aloe", "scaled", "fade", "mixture", "sphere")
RIVALS += tuple(f"hsmc:gauge={gauge}" for gauge in ("linear", "quadratic", "burst"))
# `auto` may take twice the time of the best method, or this many seconds more.
_GRACE = 5.0
_AGREEMENT = 3.5
# No sampler of plain frames is faster, so a rival that needs more need not be tried.
_MOST_FRAMES_PER_SECOND = 1e8


def _cases() -> dict[str, Case]:
    found = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name not in ("choices", "peers"):
            for suite in vars(importlib.import_module(f"{__package__}.{module.name}")).values():
                if isinstance(suite, type) and issubclass(suite, _ToPrecision):
                    cases = getattr(suite, "cases", {})
                    found |= {f"{module.name}: {name}": case for name, case in cases.items()}
    return found


def _run(case: Case, method: str, **limits: Any) -> tuple[rb.Point, float]:
    """The deepest point, and the CPU seconds of one thread."""
    case = Case(case.link, case.ebn0_db, case.options | {"method": method})
    link, started = ready_link(case), time.process_time()
    curve = rb.estimate(link, ebn0_db=case.ebn0_db, rng=1, workers=1, **case.options, **limits)
    return curve[-1], time.process_time() - started


def contest(case: Case) -> dict[str, Any]:
    """`auto`'s time, and that of the fastest rival that would put it over its allowance.

    A rival counts if it reaches the precision, and agrees with `auto`.
    """
    chosen, seconds = _run(case, "auto")
    figures = {"point": chosen, "seconds": seconds, "rival": "", "excess": 0.0}
    limit = min(seconds / 2, seconds - _GRACE)
    for method in RIVALS if limit > 0 else ():
        if method == "mc" and chosen.value * limit * _MOST_FRAMES_PER_SECOND < 1:
            continue
        try:
            rival, taken = _run(case, method, max_time=limit)
        except rb.InputError:
            continue
        errors = math.hypot(rival.std_error, chosen.std_error)
        if rival.stop == "precision" and abs(rival.value - chosen.value) <= _AGREEMENT * errors:
            limit, excess = taken, seconds - max(2 * taken, taken + _GRACE)
            figures |= {"rival": f"{method}, {taken:.1f} s", "excess": max(excess, 0.0)}
    return figures


class Auto(_Suite):
    cases = _cases()
    timeout = 6 * 3600

    def setup_cache(self) -> dict[str, dict[str, float]]:
        runs = {}
        for name, case in self.cases.items():
            try:
                figures = contest(case)
                runs[name] = {figure: figures[figure] for figure in ("seconds", "excess")}
            except NotImplementedError:
                runs[name] = {}
        return runs

    track_cpu_seconds = _tracker("seconds", "seconds")
    track_seconds_over_its_allowance = _tracker("excess", "seconds")


def main(words: list[str]) -> None:
    """Only the links whose names hold one of `words`, if any are given."""
    print("| link | `auto` takes | rate | CPU seconds | beaten by |\n|---|---|---|---|---|")
    for name, case in Auto.cases.items():
        if not words or any(word in name for word in words):
            figures = contest(case)
            point, seconds = figures["point"], figures["seconds"]
            cells = name, point.method, f"{point.value:.2e}", f"{seconds:.1f}", figures["rival"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
