"""Absorbing sets, met by short greedy walks on a Tanner graph.

An (a, b) set has a nodes, and b checks that hold an odd count of them. It is absorbing if each
node has fewer odd checks than even ones; here a node with one or two checks may have one odd.
A walk grows a set from one node, always by a node that leaves the fewest odd checks, and then
swaps nodes in the same way. It never undoes a recent step.
"""

import numpy as np

from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.structures.graph import Adjacency
from rareber.structures.symmetry import scramble

LARGEST_SET = 24
_TABU_STEPS = 4
_STEPS_PER_NODE = 6
# A set is of no interest with this many more odd checks than the best of its size.
_SLACK = 2
_NEVER = 1 << 30


@inlined
def _toggle(adjacency: Adjacency, node: int, odd: Array, gains: Array) -> None:
    """`gains` holds the change in b that toggling each node would make."""
    starts, nodes, node_starts, checks = adjacency
    for link in range(node_starts[node], node_starts[node + 1]):
        check = np.uint32(checks[np.uint32(link)])
        odd[check] ^= 1
        change = -2 if odd[check] else 2
        for edge in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
            gains[np.uint32(nodes[edge])] += change


@inlined
def _best_outside(
    adjacency: Adjacency,
    members: Array,
    odd: Array,
    gains: Array,
    free: Array,
    step: int,
    salt: int,
) -> int:
    """The best node on an odd check, with ties broken at random; −1 if there is none."""
    starts, nodes, node_starts, checks = adjacency
    best, factor = np.int64(1 << 62), salt | 1
    for member in members:
        for link in range(node_starts[member], node_starts[member + 1]):
            check = np.uint32(checks[np.uint32(link)])
            if odd[check]:
                for edge in range(np.uint32(starts[check]), np.uint32(starts[check + 1])):
                    node = np.uint32(nodes[edge])
                    tie = ((np.int64(node) + 1) * factor >> 48) & 0xFFFF
                    key = (np.int64(gains[node]) << 16 | tie) << 32 | np.int64(node)
                    best = min(best, key if free[node] <= step else np.int64(1 << 62))
    return int(best & 0xFFFFFFFF) if best < 1 << 62 else -1


def walk_work(adjacency: Adjacency) -> float:
    """The cost of a typical walk, in about nanoseconds."""
    starts, _, node_starts, _ = adjacency
    return 10_000 + 200 * float(np.square(np.diff(starts), dtype=float).sum()) / node_starts.size


@kernel
def walk(
    adjacency: Adjacency, origins: Array, sizes: Array, seed: int, least: Array, found: Array
) -> int:
    """One walk from each origin, to sets of about its size. Gives the count of rows filled.

    A row of `found` gets (the walk's number, a, b, the nodes). `least[a]` is the least b so far.
    """
    starts, _, node_starts, _ = adjacency
    degrees = node_starts[1:] - node_starts[:-1]
    gains, odd = degrees.copy(), np.zeros(starts.size - 1, np.uint8)
    # The step from which a node may join, and that from which a member may leave.
    free, settled = np.zeros(gains.size, np.int32), np.zeros(gains.size, np.int32)
    members = np.empty(LARGEST_SET + 1, np.int64)
    count = step = 0
    for number in range(origins.size):
        node, a, b = origins[number], 0, 0
        for _ in range(_STEPS_PER_NODE * sizes[number]):
            step += 1
            salt = scramble(seed + step)
            if a > sizes[number]:
                place, worst = 0, 1 << 62
                for i in range(a):
                    key = gains[members[i]] * 256 + (scramble(salt + i) & 255)
                    key += _NEVER * (settled[members[i]] > step)
                    if key < worst:
                        place, worst = i, key
                node, a = members[place], a - 1
                members[place], free[node] = members[a], step + 2 * _TABU_STEPS
            else:
                if a:
                    node = _best_outside(adjacency, members[:a], odd, gains, free, step, salt)
                if node < 0:
                    break
                members[a], free[node], settled[node] = node, _NEVER, step + _TABU_STEPS
                a += 1
            b += gains[node]
            _toggle(adjacency, node, odd, gains)
            if b > least[a] + _SLACK or count == len(found) or (a < 3 and b):
                continue
            absorbing = True
            for member in members[:a]:
                # A node's gain is its even checks less its odd ones.
                absorbing &= gains[member] > 0 or gains[member] + 2 == degrees[member] <= 2
            if absorbing:
                least[a] = min(least[a], b) if b else least[a]
                found[count, 0], found[count, 1], found[count, 2] = number, a, b
                for i in range(a):
                    found[count, 3 + i] = members[i]
                count += 1
        for member in members[:a]:
            _toggle(adjacency, member, odd, gains)
            free[member] = 0
        step += 2 * _TABU_STEPS
    return count
