"""Estimators of a link's error rate."""

from rareber.estimators.base import Estimator
from rareber.spec import Registry
from rareber.usercode.gauge import Gauge

METHODS: Registry[Estimator] = Registry(
    "method",
    {
        "auto": "rareber.estimators.auto:Auto",
        "mc": "rareber.estimators.mc:MonteCarlo",
        "anneal": "rareber.estimators.anneal:Anneal",
        "guard": "rareber.estimators.guard:Guard",
        "nested": "rareber.estimators.nested:Nested",
        "aloe": "rareber.estimators.aloe:Aloe",
        "mixture": "rareber.estimators.mixture:Mixture",
        "sphere": "rareber.estimators.mixture:Sphere",
        "scaled": "rareber.estimators.scaled:Scaled",
        "fade": "rareber.estimators.fade:Fade",
        "hsmc": "rareber.estimators.hsmc:Hsmc",
    },
)


def as_estimator(method: str | Gauge) -> Estimator:
    """The estimator for a spec, or `hsmc` with a gauge of the user's own."""
    return METHODS["hsmc"](gauge=method) if isinstance(method, Gauge) else METHODS.build(method)
