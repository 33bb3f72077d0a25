"""The LDPC codes of DVB-S2, from ETSI EN 302 307-1."""

import numpy as np
from scipy.sparse import csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.linear import LinearCode
from rareber.codes.standards.tables import one_rate, one_size, sections

_GROUP = 360
_NORMAL, _SHORT = 64800, 16200
# The outer BCH code: its field GF(2^m), and the errors that it corrects where those are not 12.
_FIELD_DEGREES = {_NORMAL: 16, _SHORT: 14}
_USUAL_T, _NORMAL_T = 12, {"2/3": 10, "5/6": 10, "8/9": 8, "9/10": 8}


def _matrix(n: int, groups: list[str]) -> csr_array:
    k = _GROUP * len(groups)
    checks, offsets = np.arange(n - k), np.arange(_GROUP)
    pairs = [(g, int(address)) for g, group in enumerate(groups) for address in group.split("/")]
    group_of, addresses = np.array(pairs).T[:, :, None]
    message_rows = (addresses + offsets * ((n - k) // _GROUP)) % (n - k)
    rows = np.concatenate([message_rows.ravel(), checks, checks[1:]])
    columns = np.concatenate([(group_of * _GROUP + offsets).ravel(), k + checks, k + checks[:-1]])
    return csr_array((np.ones(rows.size, np.uint8), (rows, columns)), shape=(n - k, n))


class DvbS2Code(LinearCode):
    """H ends in a staircase, so back-substitution is the standard's accumulator.

    Attributes:
        own_bch: The spec of the BCH code that the standard puts outside this one.
    """

    def __init__(self, n: int, rate: str) -> None:
        groups = [group for line in sections("dvb_s2.txt")[f"{n} {rate}"] for group in line]
        super().__init__(_matrix(n, groups), spec.write("dvb-s2", n=n, rate=rate))
        m, t = _FIELD_DEGREES[n], _NORMAL_T.get(rate, _USUAL_T) if n == _NORMAL else _USUAL_T
        self.own_bch = spec.write("bch", n=self.k, k=self.k - m * t, m=m)


def dvb_s2(*, n: int = _NORMAL, rate: str) -> Code:
    """The LDPC codes of DVB-S2, without their BCH code: n is 64800 or 16200, at 1/4 to 9/10.

    With q = (n − k)/360, message bit 360·g + j is in the checks (a + j·q) mod (n − k), for each
    address a of group g. Parity bit i is in checks i and i + 1. `rate` is the standard's name
    for a code, and five of the short codes have another k/n.

    >>> dvb_s2(n=16200, rate="1/2")
    <code dvb-s2:n=16200,rate=1/2, n=16200, k=7200>
    """
    n = one_size("dvb-s2 n", n, _FIELD_DEGREES)
    rates = [name.split()[1] for name in sections("dvb_s2.txt") if name.startswith(f"{n} ")]
    return DvbS2Code(n, one_rate(f"dvb-s2 rate at n={n}", rate, rates))
