"""Seeded runs of every method, whose numbers a refactoring must keep.

After a deliberate change to a method, `python -m tests.pins` stores its new numbers.
"""

import json
from pathlib import Path

import rareber as rb
from tests.runs import BCH, RUNS

STORED = Path(__file__).parent / "samples" / "pins.json"
FIELDS = ("method", "value", "std_error", "ci_low", "ci_high", "samples", "ebn0_db")
MIN_SUM = {"code": "ccsds:n=128", "decoder": "bp:rule=minsum,schedule=layered,iterations=10"}
ROUGH = {"precision": 0.3}
CASES = {method: (method, *run) for method, run in RUNS.items()} | {
    "anneal-curve": ("anneal:curve=true", BCH, {"ebn0_db": [7, 9], **ROUGH}),
    "anneal-qam": (
        "anneal",
        {"code": "uncoded:k=7", "modulation": "16qam"},
        {"ebn0_db": 17, "metric": "ber"},
    ),
    "anneal-ser": ("anneal", {"modulation": "8psk"}, {"ebn0_db": 16, "metric": "ser"}),
    "anneal-nakagami": ("anneal", {"channel": "nakagami:m=3.3"}, {"ebn0_db": 30}),
    "auto-ldpc": ("auto", MIN_SUM, {"ebn0_db": 6, **ROUGH}),
    "auto-bsc": ("auto", {"code": "hamming:n=15", "channel": "bsc"}, {"crossover": 1e-5}),
    "auto-uncoded": ("auto", {"modulation": "16qam"}, {"ebn0_db": [2, 16], "metric": "ber"}),
    "auto-ml": ("auto", {"code": "golay", "decoder": "ml"}, {"ebn0_db": [0, 8]}),
    "auto-viterbi": ("auto", {"code": "conv:g=5/7,k=20"}, {"ebn0_db": 9}),
    "auto-blocks": (
        "auto",
        {"code": "bch:n=15,k=7", "channel": "rayleigh:block=8"},
        {"ebn0_db": 40},
    ),
    "guard-qam-fading": (
        "guard",
        {"code": "hamming:n=7", "decoder": "bp", "modulation": "16qam", "channel": "rayleigh"},
        {"ebn0_db": 40, **ROUGH},
    ),
    "hsmc-paper": ("hsmc:mode=paper", BCH, {"ebn0_db": 7}),
    "mixture-iterations": (
        "mixture:per_iteration=true",
        {"code": "spc:n=4,dims=2", "decoder": "product:iterations=3"},
        {"ebn0_db": 8, "metric": "ber"},
    ),
    "rcu-target": ("rcu", {}, {"n": 128, "k": 64, "target": 1e-6}),
}


def pinned(name):
    method, link, options = CASES[name]
    if method == "rcu":
        curve = rb.bound(rng=5, **options)
    else:
        curve = rb.estimate(rb.Link(**link), method=method, rng=5, **options)
    return [{field: getattr(point, field) for field in FIELDS} for point in curve]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(pinned(name))}" for name in CASES)
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
