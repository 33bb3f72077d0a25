"""The parity-check files of Radford Neal's LDPC software.

All are 32-bit little-endian integers: a signature, the rows and the columns, then for each row
its number negated and its columns, both from 1, and a final 0.
"""

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.matrix import from_entries

PCHK_SIGNATURE = b"\x80P\0\0"


def read_pchk(data: bytes) -> sparse.csr_array:
    words = np.frombuffer(data, "<i4", len(data) // 4)
    if len(data) % 4 or len(words) < 4 or words[-1]:
        raise InputError("the pchk file is damaged: it is cut short, or goes on after its end")
    shape, body = (int(words[1]), int(words[2])), words[3:-1]
    limits.check_shape(*shape)
    limits.check_ones(int(np.count_nonzero(body > 0)))
    marks = np.flatnonzero(body < 0)
    rows = ~body[marks]
    if not body.all() or marks[:1].tolist() != [0] or (np.diff(rows) <= 0).any():
        raise InputError("the pchk file is damaged: its rows are not numbered in order")
    counts = np.diff(marks, append=len(body)) - 1
    return from_entries(shape, np.repeat(rows, counts), body[body > 0] - 1)
