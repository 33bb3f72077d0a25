"""The LDPC codes of 3GPP TS 38.212: one code block."""

import functools
from importlib import resources

import numpy as np
from scipy.sparse import csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.circulant import lift
from rareber.codes.crc import CrcCoded, checked_crc, crc_length
from rareber.codes.linear import LinearCode
from rareber.codes.rate_matching import RateMatched
from rareber.errors import InputError
from rareber.numerics.buffers import Array

_MAX_LENGTH = 1 << 20
_MAX_LIFTING = 384
# Table 5.3.2-1: each lifting size, and the index of its set.
_SET_OF_LIFTING = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= _MAX_LIFTING
}
_SHAPES = {1: (46, 68), 2: (42, 52)}
_MESSAGE_BLOCKS = {1: 22, 2: 10}
_PUNCTURED_BLOCKS = 2
# Table 5.4.2.1-2 with the full buffer: the block at which each redundancy version starts.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
_MODULATION_ORDERS = (1, 2, 4, 6, 8, 10)


@functools.cache
def _base_graph(bg: int) -> list[tuple[int, int, list[int]]]:
    """(block row, block column, the shift for each lifting set) of the blocks that are not zero."""
    text = resources.files(__package__).joinpath("ldpc_base_graphs.txt").read_text("ascii")
    rows = [line.split()[1:] for line in text.splitlines() if line.startswith(f"{bg} ")]
    return [
        (row, int(column), [int(shift) for shift in shifts.split("/")])
        for row, blocks in enumerate(rows)
        for column, shifts in (block.split("=") for block in blocks)
    ]


def _usual_base_graph(n: int, k: int) -> int:
    """Clause 7.2.2, with k as the payload size and k/n as the rate."""
    return 2 if k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n else 1


def _lifting_size(bg: int, k: int) -> int:
    """Clause 5.2.2."""
    blocks = 22 if bg == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return min(size for size in _SET_OF_LIFTING if blocks * size >= k)


def _mother_matrix(bg: int, size: int) -> csr_array:
    """Clause 5.3.2."""
    index = _SET_OF_LIFTING[size]
    blocks = ((row, column, shifts[index]) for row, column, shifts in _base_graph(bg))
    return lift(blocks, _SHAPES[bg], size)


def _sent_positions(n: int, bg: int, size: int, fillers: Array, rv: int, qm: int) -> Array:
    """Clause 5.4.2: n bits from the circular buffer, written in qm rows and read by columns."""
    buffer = np.arange(_PUNCTURED_BLOCKS * size, _SHAPES[bg][1] * size)
    buffer = np.roll(buffer, -_STARTS[bg][rv] * size)
    return np.resize(buffer[~np.isin(buffer, fillers)], n).reshape(qm, -1).T.ravel()


def nr_ldpc(
    *, n: int, k: int, bg: int | None = None, rv: int = 0, qm: int = 1, crc: str | None = None
) -> Code:
    """The 5G NR LDPC code that sends k bits as n: one code block, with a CRC if one is named.

    `bg` is the base graph, by default the standard's choice for k and k/n. `rv` is the
    redundancy version. `qm` is the bit interleaver's modulation order, and 1 leaves it out.
    With `crc`, k is the payload: the standard adds `16` up to k=3824, and `24a` above.

    >>> nr_ldpc(n=400, k=288, crc="16").spec
    'nr-ldpc:n=400,k=288,bg=2,rv=0,qm=1,crc=16'
    """
    crc = checked_crc("nr-ldpc crc", crc)
    checks = crc_length(crc)
    k = spec.whole_number("nr-ldpc k", k, 1, _MESSAGE_BLOCKS[1] * _MAX_LIFTING - checks)
    n = spec.whole_number("nr-ldpc n", n, k + checks, _MAX_LENGTH)
    bg = _usual_base_graph(n, k) if bg is None else spec.whole_number("nr-ldpc bg", bg, 1, 2)
    rv = spec.whole_number("nr-ldpc rv", rv, 0, 3)
    qm = spec.whole_number("nr-ldpc qm", qm, 1)
    if qm not in _MODULATION_ORDERS:
        raise InputError(f"nr-ldpc qm is the bits in a symbol: 1, 2, 4, 6, 8 or 10, not {qm}")
    if n % qm:
        raise InputError(f"nr-ldpc n must be a multiple of qm={qm}, not {n}")
    if k > (most := _MESSAGE_BLOCKS[bg] * _MAX_LIFTING - checks):
        raise InputError(
            f"a code block of base graph 2 holds at most k={most}, not {k}. The standard would "
            "split the message; give bg=1 to send it as one block"
        )
    size = _lifting_size(bg, k + checks)
    fillers = np.arange(k + checks, _MESSAGE_BLOCKS[bg] * size)
    name = spec.write("nr-ldpc", n=n, k=k, bg=bg, rv=rv, qm=qm) + (f",crc={crc}" if crc else "")
    mother = LinearCode(_mother_matrix(bg, size), name)
    code = RateMatched(mother, _sent_positions(n, bg, size, fillers, rv, qm), name, fillers)
    code.note = f"lifting size {size}, {fillers.size} known zeros"
    return code if crc is None else CrcCoded(code, crc, name)
