"""Product codes, 5G LDPC codes, a user's decoder, and the building of encoders for long codes."""

import numpy as np
from scipy import sparse

import rareber as rb

from .measures import Case, _Throughput, _ToPrecision

EARLY = "product:early_stop=true"
NR_SHORT = "nr-ldpc:n=128,k=64"
LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=20"
_POSITIONS = np.arange(1, 8)


def syndrome_decoder(llrs: np.ndarray) -> np.ndarray:
    bits = llrs < 0
    return bits ^ (np.bitwise_xor.reduce(bits * _POSITIONS, axis=1)[:, None] == _POSITIONS)


OWN = {"code": _POSITIONS >> np.arange(3)[:, None] & 1, "decoder": syndrome_decoder}


class MonteCarlo(_Throughput):
    cases = {
        "hamming(7,4), a decoder in numpy, 6 dB": Case(OWN, 6),
        "spc(8,7)^2, 6 dB": Case({"code": "spc:n=8,dims=2"}, 6),
        "spc(8,7)^5, 3 dB": Case({"code": "spc:n=8,dims=5"}, 3),
        "hamming(7,4)^2, 5 dB": Case({"code": "hamming:n=7,dims=2"}, 5),
        "hamming(7,4)^2, early stop, 5 dB": Case(
            {"code": "hamming:n=7,dims=2", "decoder": EARLY}, 5
        ),
        "hamming(63,57)^2, early stop, 4 dB": Case(
            {"code": "hamming:n=63,dims=2", "decoder": EARLY}, 4
        ),
        "tanner sum-product, 4 dB": Case({"code": "tanner"}, 4),
        "nr-ldpc(128,64) sum-product, 4 dB": Case({"code": NR_SHORT}, 4),
        "nr-ldpc(16896,8448) layered min-sum, 2 dB": Case(
            {"code": "nr-ldpc:n=16896,k=8448", "decoder": LAYERED}, 2
        ),
    }


class DeepPoints(_ToPrecision):
    cases = {
        "hamming(7,4), a decoder in numpy, 14 dB": Case(OWN, 14),
        "spc(8,7)^2, 10 dB": Case({"code": "spc:n=8,dims=2"}, 10),
        "hamming(7,4)^2, 9 dB": Case({"code": "hamming:n=7,dims=2"}, 9),
        "nr-ldpc(128,64), 7 dB": Case({"code": NR_SHORT, "decoder": LAYERED}, 7),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()


class LongEncoders:
    """From H to a code, at n = 64,800 and rate 1/2, with message columns of degree 3."""

    params = (["staircase last", "staircase first", "no staircase"],)
    param_names = ("shape",)
    number = 1
    timeout = 300

    @staticmethod
    def matrix(shape: str, checks: int) -> sparse.csr_array:
        rng = np.random.default_rng(0)

        def random_part() -> sparse.csr_array:
            rows = np.concatenate([rng.permutation(checks) for _ in range(3)])
            entries = np.ones(rows.size), (rows, np.tile(np.arange(checks), 3))
            return sparse.csr_array(entries) > 0

        staircase = sparse.eye_array(checks) + sparse.eye_array(checks, k=-1)
        left = staircase if shape == "staircase first" else random_part()
        right = staircase if shape == "staircase last" else random_part()
        return sparse.hstack([left, right], format="csr")

    def setup(self, shape: str) -> None:
        self.parity_check = self.matrix(shape, 32_400)
        rb.codes.from_matrix(self.parity_check)  # compiles the kernels

    def time_from_matrix(self, shape: str) -> None:
        rb.codes.from_matrix(self.parity_check)
