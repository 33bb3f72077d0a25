"""Mixture importance sampling and the g-method of Srinivasan and Wang (2008)."""

from rareber import spec
from rareber.codes.classic import ProductCode, SingleParityCheck
from rareber.errors import InputError
from rareber.estimators.mixture import words
from rareber.estimators.mixture.base import DEFENSIVE, CodewordMixture, decides_by_likelihood
from rareber.estimators.mixture.centres import Centres, ListedWords
from rareber.estimators.mixture.plan import Stage
from rareber.estimators.mixture.product import ProductWords
from rareber.estimators.mixture.sampler import Bias
from rareber.estimators.mixture.separate import SeparateEstimators
from rareber.estimators.mixture.sphere import SphereOfWords
from rareber.estimators.mixture.steering import Steering
from rareber.estimators.mixture.tuning import log_unit_guess
from rareber.estimators.structured import LinkTask
from rareber.link.model import FlatLink
from rareber.run.contract import Pilot

_MOST_EVENTS = 512
# From here on a product has far too many light words for the guard to list.
_LONG_PRODUCT = 4096


class Mixture(CodewordMixture):
    """Noise moved towards the dominant codewords: BPSK or QPSK in AWGN.

    With m the margin amplitude/σ, each frame's noise z comes from the mixture

        f*(z) = δ f(z) + (1 − δ) Σ_c q_c N(z; t·m·c, s² I),

    and is weighed by f/f*: (5) and section III-B of Srinivasan and Wang. q_c falls with the word's
    weight, δ is `defensive`, and a pilot tunes the `translation` t and the `scale` s unless they
    are given. `g` is their (4), by default wherever it applies. `separate` is the baseline of
    their Appendix B.A. `steer` shapes the components for a product of single parity checks.
    """

    name = "mixture"

    def __init__(
        self,
        *,
        g: bool | None = None,
        translation: float | None = None,
        scale: float | None = None,
        defensive: float = DEFENSIVE,
        per_iteration: bool = False,
        steer: bool = True,
        separate: bool = False,
    ) -> None:
        if separate and g:
            raise InputError("mixture takes separate or g, not both")
        self._steer, self._separate = steer and scale is None and not separate, separate
        super().__init__(
            g=g,
            translation=translation,
            scale=scale,
            defensive=0.0 if separate else defensive,
            per_iteration=per_iteration,
            steer=steer,
            separate=separate,
        )

    def _can_steer(self, link: FlatLink) -> bool:
        code = link.code
        checks = isinstance(code, ProductCode) and isinstance(code.component, SingleParityCheck)
        return self._steer and checks and link.decoder.line_by_line

    def recommendation(self, task: LinkTask) -> str | None:
        link, code = task.model, task.model.code
        # Only a trellis holds all the words that count.
        if decides_by_likelihood(link) and (
            words.small_trellis(code) or words.opened_trellis(code)
        ):
            return "the decoder fails only towards codewords"
        if code.n >= _LONG_PRODUCT and self._can_steer(link):
            return "the product is too long to anneal"
        return None

    def _known_words(self, link: FlatLink) -> Centres | None:
        code, margin = link.code, link.margin
        if self._separate:
            return None
        if self._can_steer(link) and isinstance(code, ProductCode) and code.dims > 2:
            # Steering covers only the lightest words, and a small product's trellis holds them all.
            lightest = ProductWords(code.component, code.dims, margin)
            if not lightest.warnings:
                return lightest
        return words.known_words(code, margin)

    def warm_up(self, task: LinkTask) -> None:
        centres = self._known_words(task.model)
        if centres is None:
            words.require_searchable(task.model.code, "mixture", "Use auto.")
        else:
            self._compile(task, centres)

    def _centres(self, link: FlatLink, pilot: Pilot) -> Centres:
        most = _MOST_EVENTS if self._separate else None
        known = self._known_words(link)
        return known or words.searched_words(link.code, link.margin, pilot, most)

    def _steering(self, link: FlatLink, centres: Centres) -> Steering | None:
        code = link.code
        if self._can_steer(link) and isinstance(centres, ProductWords):
            assert isinstance(code, ProductCode)
            return Steering(code, centres, link.margin, link.decoder.iterations or 1)
        return None

    def _stage(self, task: LinkTask, link: FlatLink, centres: Centres, pilot: Pilot) -> Stage:
        if not self._separate:
            return super()._stage(task, link, centres, pilot)
        assert isinstance(centres, ListedWords)
        scorer = SeparateEstimators(link, task.metric, centres, Bias(**self._given))
        iterations = link.decoder.iterations if self._per_iteration else None
        return Stage(scorer, log_unit_guess(link.margin, centres.distance), iterations)


class Sphere(CodewordMixture):
    """Noise moved onto the sphere of the lightest words, from their weight alone.

    This is `mixture` with c uniform over all real vectors that have the sum and the length of a
    word of weight `distance`. Its weight is (9) over (10) of Srinivasan and Wang. By default the
    distance comes from the code's trellis or structure, or from a short search.
    """

    name = "sphere"

    def __init__(
        self,
        *,
        distance: int | None = None,
        g: bool | None = None,
        translation: float | None = None,
        scale: float | None = None,
        defensive: float = DEFENSIVE,
        per_iteration: bool = False,
    ) -> None:
        if distance is not None:
            distance = spec.whole_number("sphere distance", distance, 1)
        self._distance = distance
        super().__init__(
            distance=distance,
            g=g,
            translation=translation,
            scale=scale,
            defensive=defensive,
            per_iteration=per_iteration,
        )

    def warm_up(self, task: LinkTask) -> None:
        code = task.model.code
        if self._distance is not None:
            spec.whole_number(f"sphere distance for {code.spec}", self._distance, 1, code.n)
        elif words.known_words(code, task.model.margin) is None:
            words.require_searchable(code, "sphere", "Give its distance=.")
        self._compile(task, SphereOfWords(code.n, self._distance or 1))

    def _centres(self, link: FlatLink, pilot: Pilot) -> Centres:
        code, margin, distance = link.code, link.margin, self._distance
        if distance is None:
            found = words.known_words(code, margin) or words.searched_words(code, margin, pilot)
            distance = found.distance
        return SphereOfWords(code.n, distance)
