"""The names under which a result reports the mixture's structures."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rareber.numerics.buffers import Array
from rareber.structures.catalogue import Kind

# Two sets are one weak spot if they share this much of the larger.
_SAME_SPOT = 0.7


@dataclass(frozen=True)
class Label:
    name: str
    count: int
    # The support of the one that mattered most in the pilot.
    example: tuple[int, ...]


def name_of(kind: Kind) -> str:
    return f"({kind.a},{kind.b}) set" if kind.b else f"weight-{kind.weight} codeword"


def labelled(
    kinds: list[Kind], listed: list[Array], masses: Array
) -> tuple[tuple[Label, ...], Array]:
    """The labels, and the one for each kind, given the supports and the pilot's rate for each.

    A codeword or a tight set has many looser sets around it, which fail with it. So a kind whose
    leading member nearly coincides with a set of smaller b is reported under that one's name.
    """
    sizes = [len(own) for own in listed]
    firsts, groups = np.cumsum([0, *sizes]), np.repeat(np.arange(len(kinds)), sizes)
    weights, odd = np.array([(kind.weight, kind.b) for kind in kinds])[groups].T
    columns = np.concatenate([own.ravel() for own in listed])
    members = csr_array(
        (np.ones(columns.size, np.int32), columns, np.cumsum(np.append(0, weights)))
    )
    leaders = np.array(
        [
            first + own.argmax()
            for first, own in zip(firsts, np.split(masses, firsts[1:-1]), strict=False)
        ]
    )
    overlaps, cores = members[leaders] @ members.T, leaders.copy()
    for group, leader in enumerate(leaders):
        own = slice(overlaps.indptr[group], overlaps.indptr[group + 1])
        others, shared = overlaps.indices[own], overlaps.data[own]
        others = others[shared >= _SAME_SPOT * np.maximum(weights[others], weights[leader])]
        if odd[tightest := others[odd[others].argmin()]] < odd[leader]:
            cores[group] = tightest
    for group in np.argsort(odd[leaders]):
        # The core's own kind may have gone under another name.
        if odd[further := cores[groups[cores[group]]]] < odd[cores[group]]:
            cores[group] = further
    names, label_of = np.unique(
        [name_of(kinds[groups[core]]) for core in cores], return_inverse=True
    )
    labels = []
    for place, name in enumerate(names.tolist()):
        core = cores[np.where(label_of == place, masses[leaders], -1).argmax()]
        example = listed[groups[core]][core - firsts[groups[core]]]
        # A kind that is in the mixture in both forms counts once.
        counts = {
            id(kind): size
            for kind, size in zip(kinds[::-1], sizes[::-1], strict=True)
            if name_of(kind) == name
        }
        labels.append(Label(name, sum(counts.values()), tuple(example.tolist())))
    return tuple(labels), label_of
