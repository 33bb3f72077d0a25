"""How a simulator's draws lie in blocks of normals."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from rareber.model.inputs import Block
from rareber.model.simulator.draw import Call

# Each block is steered on its own, so the draws of a long loop share one.
_MOST_BLOCKS = 8


class Slot(NamedTuple):
    call: Call
    # Its name in saved failures.
    name: str
    block: str
    start: int


def _numbered(names: Sequence[str]) -> list[str]:
    """noise, noise_2, noise_3 and so on."""
    counts: Counter[str] = Counter()
    numbered = []
    for name in names:
        counts[name] += 1
        numbered.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
    return numbered


def laid_out(
    calls: Sequence[Call], edges: Sequence[float | None]
) -> tuple[tuple[Slot, ...], tuple[Block, ...]]:
    """A block for each call, or else for each set of like calls, or else for each kind."""
    groupings: list[Callable[[int], Hashable]] = [
        lambda index: index,
        lambda index: (calls[index], edges[index]),
        lambda index: calls[index].kind,
    ]
    for key_of in groupings:
        groups: dict[Hashable, list[int]] = {}
        for index in range(len(calls)):
            groups.setdefault(key_of(index), []).append(index)
        if len(groups) <= _MOST_BLOCKS:
            break
    # A draw of nothing needs no block, and reads none of the first one.
    members = sorted(groups.values(), key=lambda group: not any(calls[i].size for i in group))
    block_names = _numbered([calls[group[0]].method for group in members])
    names, slots, blocks = _numbered([call.method for call in calls]), {}, []
    for block, group in zip(block_names, members, strict=True):
        size = 0
        for index in group:
            own = block if calls[index].size else block_names[0]
            slots[index] = Slot(calls[index], names[index], own, size)
            size += calls[index].size
        kind, own_edges = calls[group[0]].kind, {edges[index] for index in group}
        edge = own_edges.pop() if len(own_edges) == 1 else 0.0 if kind == "data" else None
        alike = len({calls[index] for index in group}) == 1
        shape = ((len(group),) * (len(group) > 1) + calls[group[0]].shape) * alike
        blocks += [Block(block, size, kind, edge, shape if len(shape) > 1 else ())] * bool(size)
    return tuple(slots[index] for index in range(len(calls))), tuple(blocks)
