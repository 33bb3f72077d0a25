"""The guard's pilot: search, screen what was found, and fit a mixture to what matters."""

import math
from dataclasses import dataclass

import numpy as np

from rareber.estimators.base import Task
from rareber.estimators.guard import tuning
from rareber.estimators.guard.labels import Label, labelled, name_of
from rareber.estimators.guard.slots import Slots
from rareber.estimators.guard.tilts import Tilts
from rareber.model.coded import CodedNoise
from rareber.numerics.buffers import Array
from rareber.run.contract import Pilot
from rareber.structures.catalogue import Kind
from rareber.structures.explorer import Explorer
from rareber.structures.walks import walk_work

# The first search takes this share of the work that annealing is going to, within these limits
# in nanoseconds. It is doubled this many times at most, while it still finds sets that matter.
_SEARCH_SHARE, _LEAST_SEARCH, _MOST_SEARCH, _DOUBLINGS = 0.03, 2e6, 2e9, 5
_WALKS_PER_ORIGIN = 8
_SCREENING_SHARE, _FEWEST_KINDS, _MOST_KINDS = 0.015, 12, 128
_SCREENED_BITS = 4096
# A structure this heavy, and this many times heavier than another, cannot matter.
_HEAVY, _HEAVIER = 64, 4
# Screening is rough, so it drops only what seems this much rarer than the rest.
_LOG_IRRELEVANT = math.log(1e-5)
_FEWEST_DRAWS, _MOST_DRAWS = 512, 4096
# The members of a kind of which few were found overlap, so their rates do not add.
_MOST_LACKING = 3.0
_FEWEST_SLOTS, _MOST_SLOTS = 1 << 16, 1 << 20


@dataclass(frozen=True)
class Floor:
    """A mixture for the failures near the structures that matter, and what its pilot saw."""

    tilts: Tilts
    labels: tuple[Label, ...]
    # The label of each of the mixture's groups.
    label_of: Array
    trial: tuning.Failures
    # The rate near like structures that the mixture lacks, over the rate near its own.
    missing: float


class FloorFinder:
    """`samples` is what annealing is going to take, and `log_rate` the rate that it expects."""

    def __init__(
        self, task: Task, link: CodedNoise, pilot: Pilot, samples: float, log_rate: float
    ) -> None:
        self._task, self._pilot, self._samples, self._log_rate = task, pilot, samples, log_rate
        self._link, code, cost = link, link.code, task.model.failure_cost
        work = _SEARCH_SHARE * samples * 8 * code.n * cost
        self._work = min(max(work, _LEAST_SEARCH), _MOST_SEARCH)
        self._slots = min(max(64 * code.n * cost, _FEWEST_SLOTS), _MOST_SLOTS)
        self._draws = int(min(max(samples / 400, _FEWEST_DRAWS), _MOST_DRAWS))
        self.explorer = explorer = Explorer(code, pilot.stream(), self._work / 4, pilot.check)
        # A weak part may be a few nodes among many, so walks start from every one.
        thorough = _WALKS_PER_ORIGIN * explorer.origins.size * walk_work(explorer.graph.adjacency)
        explorer.walk(max(self._work / 4, min(thorough, 4 * _MOST_SEARCH)))
        explorer.reduce(self._work / 2)

    def _candidates(self) -> list[tuple[Kind, bool]]:
        """The kinds to screen, each with whether its bits flip outright or their noise moves."""
        link, kinds = self._link, self.explorer.catalogue.kinds()
        heaviest = max(_HEAVY, _HEAVIER * min((kind.weight for kind in kinds), default=0))
        kinds = [kind for kind in kinds if kind.weight <= heaviest]
        forms = [link.channel.binary]
        if link.may_be_hard and not (link.channel.binary or link.channel.fades):
            forms += [True] * link.modulation.antipodal
        frames = tuning.SCREENING_ROUNDS * tuning.SCREENING_FRAMES * len(forms)
        most = int(min(max(_SCREENING_SHARE * self._samples / frames, _FEWEST_KINDS), _MOST_KINDS))
        # Many kinds may share an (a, b), and must not crowd out the other labels or the codewords.
        by_label: dict[str, list[int]] = {}
        for place, kind in enumerate(kinds):
            by_label.setdefault(name_of(kind), []).append(place)
        ranks = np.zeros(len(kinds))
        for rank, places in enumerate(by_label.values(), start=1):
            ranks[places] = rank * np.arange(1, len(places) + 1)
        words = [place for place, kind in enumerate(kinds) if not kind.b][: most // 4]
        order = dict.fromkeys([*words, *np.argsort(ranks, kind="stable").tolist()])
        return [(kinds[place], hard) for place in list(order)[:most] for hard in forms]

    def _listed(self, kinds: list[Kind]) -> list[Array]:
        """The supports of each kind in turn, for which the mixture has room."""
        left, listed = self._slots, []
        for kind in kinds:
            listed.append(
                self.explorer.catalogue.supports(kind, max(int(left / 3 / kind.weight), 16))
            )
            left -= listed[-1].size
        return listed

    def find(self) -> Floor | None:
        """None if no structure matters beside what annealing sees."""
        task, pilot, catalogue = self._task, self._pilot, self.explorer.catalogue
        if not (candidates := self._candidates()):
            return None
        kinds, hard = [kind for kind, _ in candidates], np.array([form for _, form in candidates])
        samples = [catalogue.supports(kind, -(-_SCREENED_BITS // kind.weight)) for kind in kinds]
        rough, each = tuning.screen(task, pilot, Slots(self._link, samples), hard)
        rates = each + np.log([kind.count * (1 + kind.unseen) for kind in kinds])
        kept = np.flatnonzero(rates > max(rates.max(), self._log_rate) + _LOG_IRRELEVANT)
        if not kept.size:
            return None
        kept = kept[np.argsort(-each[kept], kind="stable")]
        kinds = [kinds[place] for place in kept]
        listed = self._listed(kinds)
        settings = (
            hard[kept],
            rough.pushes[kept],
            rough.fades[kept],
            tuning.shares_of(rates[kept] / 2),
        )
        tilts = tuning.tune(task, pilot, Tilts(Slots(self._link, listed), *settings), self._draws)
        trial = tuning.trial(task, pilot, tilts, self._draws)
        if self._deepen(kinds, trial):
            listed = self._listed(kinds)
            settings = tilts.hard, tilts.pushes, tilts.fades, tilts.shares
            tilts = Tilts(Slots(self._link, listed), *settings)
            trial = tuning.trial(task, pilot, tilts, self._draws)
        if trial.log_rate < self._log_rate + math.log(task.aim / 100) or not trial.groups.size:
            return None
        labels, label_of = labelled(
            kinds, listed, trial.shares(tilts.groups.size, trial.structures)
        )
        # A kind under another's name fails with that one, whether it is listed in full or not.
        lacking = [
            min(kind.count * (1 + kind.unseen) / len(own) - 1, _MOST_LACKING)
            * (labels[label].name == name_of(kind))
            for kind, own, label in zip(kinds, listed, label_of, strict=True)
        ]
        return Floor(tilts, labels, label_of, trial, float(trial.shares(len(kinds)) @ lacking))

    def _deepen(self, kinds: list[Kind], trial: tuning.Failures) -> bool:
        """Search on for the kinds that matter, until few seem to be left. Says whether it did."""
        if not trial.groups.size:
            return False
        shares = trial.shares(len(kinds)) * math.exp(min(trial.log_rate - self._log_rate, 0))
        for doubling in range(_DOUBLINGS):
            lacking = shares * [
                min(kind.unseen, _MOST_LACKING) * (not kind.overflowed) for kind in kinds
            ]
            if lacking.sum() < self._task.aim / 10:
                return doubling > 0
            work, lacking = self._work * 2**doubling / 4, lacking / lacking.sum()
            words = sum(share for share, kind in zip(lacking, kinds, strict=True) if not kind.b)
            sizes = np.repeat([kind.a for kind in kinds], np.ceil(100 * lacking).astype(int))
            self.explorer.walk(work * (1 - words / 2), [*sizes, *sizes + 1])
            if words > 0.1:
                self.explorer.reduce(work * words)
        return True
