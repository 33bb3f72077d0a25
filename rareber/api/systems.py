"""From a link or a simulator, and the points that are asked for, to models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from rareber.errors import InputError, unknown
from rareber.link import Link, model_of
from rareber.link.snr import number_list, operating_points
from rareber.model.base import Model
from rareber.model.simulator import Simulator
from rareber.results.points import Place

_METRICS = {"per": "per", "fer": "per", "bler": "per", "ber": "ber", "ser": "ser"}
_ERRORS_ON = ("message", "codeword")


@dataclass(frozen=True)
class Subject:
    """What a run is about. `settings` and `description` go into its result."""

    models: Sequence[Model]
    metric: str
    description: dict[str, Any]
    settings: dict[str, Any]
    # What a journal must compare beyond those.
    identity: Callable[[], dict[str, str]]


def _choice(kind: str, given: object, known: tuple[str, ...]) -> str:
    if str(given).lower() not in known:
        raise unknown(kind, str(given), known)
    return str(given).lower()


def _of_link(
    link: Link, axes: dict[str, Any], metric: str, errors_on: str, shortcut: bool
) -> Subject:
    if axes["at"] is not None:
        raise InputError("`at` is for a simulator: a link takes Eb/N0, Es/N0 or a crossover")
    snrs = operating_points(link, axes["ebn0_db"], axes["esn0_db"], axes["crossover"])
    link._check_metric(metric)
    errors_on = "symbol" if metric == "ser" else errors_on
    models = [model_of(link, snr, errors_on, shortcut) for snr in snrs]
    axis = next(name for name, values in axes.items() if values is not None)
    settings = {"errors_on": errors_on, "axis": axis, "zero_word": models[0].zero_word}
    return Subject(models, metric, link._describe(), settings, link._decoder.identity)


def _of_simulator(simulator: Simulator, axes: dict[str, Any], metric: str) -> Subject:
    given = [name for name, values in axes.items() if values is not None]
    if len(given) != 1:
        raise InputError("give exactly one of at, Eb/N0, Es/N0 and crossover")
    places = []
    for value in number_list(axis := given[0], axes[axis]):
        fields: dict[str, Any] = {axis: value, "at": value}
        places.append(Place(**fields))
    models = simulator._models(places, metric)
    draws = [str(slot.call) for slot in models[0].slots]

    def identity() -> dict[str, str]:
        return {"simulator_source": simulator._source_digest(models[0].fingerprint)}

    description = simulator._describe() | {
        "draws": {draw: draws.count(draw) for draw in dict.fromkeys(draws)},
        "bits": models[0].bits if models[0].has_bits else None,
    }
    return Subject(models, metric, description, {"axis": axis}, identity)


def subject_of(
    system: Link | Simulator,
    axes: dict[str, ArrayLike | None],
    metric: str,
    errors_on: str,
    shortcut: bool = True,
) -> Subject:
    metric = _METRICS[_choice("metric", metric, tuple(_METRICS))]
    errors_on = _choice("value for errors-on", errors_on, _ERRORS_ON)
    if isinstance(system, Link):
        return _of_link(system, axes, metric, errors_on, shortcut)
    if not isinstance(system, Simulator):
        hint = ". Wrap a function as rareber.Simulator(function)" if callable(system) else ""
        kind = type(system).__name__
        raise InputError(f"the link must be a rareber.Link or a Simulator, not {kind}{hint}")
    if errors_on != "message":
        raise InputError("a simulator says itself what is wrong, so it takes no errors-on")
    return _of_simulator(system, axes, metric)
