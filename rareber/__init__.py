"""Packet and bit error rates down to 1e-15, with intervals that can be trusted.

The public API is what `__all__` lists here, and in `codes`, `modulation`, `theory` and `certify`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rareber._version import __version__
from rareber.errors import DecoderError, InputError, SimulatorError

if TYPE_CHECKING:
    from rareber import certify, codes, modulation, theory
    from rareber.api.bound import bound
    from rareber.api.estimate import estimate
    from rareber.api.load import load
    from rareber.api.plan import plan
    from rareber.api.search import search
    from rareber.api.union import UnionProbability, union_probability
    from rareber.decoders.user import Decoder
    from rareber.link.link import Link
    from rareber.model.simulator import Simulator
    from rareber.results.bins import plot_bins
    from rareber.results.curve import Curve
    from rareber.results.forecast import Forecast
    from rareber.results.points import Point
    from rareber.run.sweep import Interrupted
    from rareber.structures.findings import Findings
    from rareber.usercode.gauge import Gauge

__all__ = [
    "Curve",
    "Decoder",
    "DecoderError",
    "Findings",
    "Forecast",
    "Gauge",
    "InputError",
    "Interrupted",
    "Link",
    "Point",
    "Simulator",
    "SimulatorError",
    "UnionProbability",
    "__version__",
    "bound",
    "certify",
    "codes",
    "estimate",
    "load",
    "modulation",
    "plan",
    "plot_bins",
    "search",
    "theory",
    "union_probability",
]

# Imported on first use, so that `rareber --help` does not wait for numba.
_HOMES = {
    "Curve": "results.curve",
    "Decoder": "decoders.user",
    "Findings": "structures.findings",
    "Forecast": "results.forecast",
    "Gauge": "usercode.gauge",
    "Interrupted": "run.sweep",
    "Link": "link",
    "Point": "results.points",
    "Simulator": "model.simulator",
    "UnionProbability": "api.union",
    "bound": "api.bound",
    "estimate": "api.estimate",
    "load": "api.load",
    "plan": "api.plan",
    "plot_bins": "results.bins",
    "search": "api.search",
    "union_probability": "api.union",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rareber' has no attribute '{name}'")
    module = importlib.import_module(f"rareber.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return __all__
