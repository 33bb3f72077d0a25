"""Which of a catalogue's structures to measure next, and which to list, in what order."""

import itertools
import math
from collections.abc import Iterator

from rareber.structures.catalogue import Catalogue, Kind, Orbit
from rareber.structures.findings import Count, Structure

_LEADING_LABELS = 10
Label = tuple[int, int]


def _label(kind: Kind) -> Label:
    return (kind.a, kind.b) if kind.b else (kind.weight, 0)


def _tightest(kinds: list[Kind]) -> set[Label]:
    """The labels with the least b for their a, which are those that designers ask about."""
    return set(dict(sorted(map(_label, kinds), reverse=True)).items())


def to_measure(catalogue: Catalogue, count: int) -> list[tuple[Kind, Orbit]]:
    """One orbit of each new kind for up to half of the count, then more of the nearest kinds."""
    kinds = [kind for kind in catalogue.kinds() if kind.b and kind.measured < len(kind.orbits)]
    tightest = _tightest([kind for kind in catalogue.kinds() if kind.b])
    new = sorted((k for k in kinds if not k.measured), key=lambda k: _label(k) not in tightest)
    chosen = [(kind, next(iter(kind.orbits.values()))) for kind in new[: count // 2]]
    others = (
        (kind, orbit)
        for kind in sorted((kind for kind in kinds if kind.measured), key=lambda k: k.nearest)
        for orbit in itertools.islice(kind.orbits.values(), kind.measured, None)
    )
    return chosen + list(itertools.islice(others, count - len(chosen)))


def _distance(kind: Kind, orbit: Orbit) -> float:
    return round(orbit.distance if kind.b else math.sqrt(kind.weight), 4)


def _members(catalogue: Catalogue, pairs: list[tuple[Kind, Orbit]]) -> Iterator[Structure]:
    for kind, orbit in pairs:
        distance, found_by = _distance(kind, orbit), tuple(sorted(orbit.found_by))
        known = distance if distance < math.inf else None
        for support in catalogue.graph.sent_bits(catalogue.members(orbit)).tolist():
            yield Structure(kind.weight, tuple(support), kind.a, kind.b, known, found_by)


def _fair_shares(counts: dict[Label, int], total: int) -> dict[Label, int]:
    """Equal shares, of which the small labels pass on what they do not need."""
    shares = {}
    for done, label in enumerate(sorted(counts, key=counts.__getitem__)):
        shares[label] = min(counts[label], total // (len(counts) - done))
        total -= shares[label]
    return shares


def listed(
    catalogue: Catalogue, codewords: bool, most: int
) -> tuple[tuple[Structure, ...], tuple[Count, ...]]:
    """Up to `most` codewords or trapping sets, and the count for each label, nearest first."""
    kinds = [kind for kind in catalogue.kinds() if codewords != bool(kind.b)]
    pairs = [(kind, orbit) for kind in kinds for orbit in kind.orbits.values()]
    labelled: dict[Label, list[tuple[Kind, Orbit]]] = {}
    for pair in sorted(pairs, key=lambda pair: _distance(*pair)):
        labelled.setdefault(_label(pair[0]), []).append(pair)
    totals = {label: sum(orbit.size for _, orbit in own) for label, own in labelled.items()}
    counts = [Count(next(_members(catalogue, labelled[key])), totals[key]) for key in totals]
    if codewords:
        words = itertools.chain(*(_members(catalogue, own) for own in labelled.values()))
        return tuple(itertools.islice(words, most)), tuple(counts)
    wanted = _tightest(kinds) | set(list(labelled)[:_LEADING_LABELS])
    shares = _fair_shares({label: totals[label] for label in totals if label in wanted}, most)
    sets = [
        member
        for label in labelled
        for member in itertools.islice(_members(catalogue, labelled[label]), shares.get(label, 0))
    ]
    return tuple(sorted(sets, key=lambda member: member.distance or math.inf)), tuple(counts)
