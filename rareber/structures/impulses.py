"""Information sets that are likely to miss a light codeword of a sparse code.

One bit is forced to 1, and a few rounds of min-sum spread the news. The bits that stay surest of
being 0 make the information set, as in ordered-statistics decoding of an error impulse.
"""

import numpy as np
from scipy.sparse import csr_array

from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel

_ITERATIONS, _SCALE = 10, 0.8
_IMPULSE, _JITTER = 100.0, 0.3


@kernel
def _summed_beliefs(starts: Array, columns: Array, beliefs: Array) -> Array:
    """Layered min-sum. The sum over its iterations evens out their oscillation."""
    messages, summed = np.zeros(columns.size), np.zeros(beliefs.size)
    for _ in range(_ITERATIONS):
        for check in range(starts.size - 1):
            least = second = _IMPULSE
            odd = False
            for edge in range(starts[check], starts[check + 1]):
                value = beliefs[columns[edge]] - messages[edge]
                least, second = min(least, abs(value)), min(second, max(abs(value), least))
                odd ^= value < 0
            for edge in range(starts[check], starts[check + 1]):
                value = beliefs[columns[edge]] - messages[edge]
                size = _SCALE * (second if abs(value) == least else least)
                messages[edge] = -size if odd ^ (value < 0) else size
                beliefs[columns[edge]] = value + messages[edge]
        summed += beliefs
    return summed


def surest_first(matrix: csr_array, random: np.random.Generator) -> Array:
    """The columns in order of their belief in 0, after an impulse at a random one."""
    llrs = random.normal(1.0, _JITTER, matrix.shape[1])
    llrs[random.integers(llrs.size)] = -_IMPULSE
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return np.argsort(-_summed_beliefs(starts, columns, llrs), kind="stable")
