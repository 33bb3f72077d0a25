"""Uncoded links and short ML codes, where ALOE and the sampling of deep fades apply."""

import numpy as np

from .measures import Case, _ToPrecision


class Symbols(_ToPrecision):
    cases = {
        "hex 1024, 20-point SER curve to 0.1%": Case(
            {"modulation": "hex:m=1024"},
            np.linspace(15, 34, 20),
            {"metric": "ser", "precision": 1e-3},
        ),
        "bpsk, four-branch rayleigh, 30 dB to 1%": Case(
            {"channel": "rayleigh:branches=4"}, 30, {"metric": "ber", "precision": 0.01}
        ),
        "256qam BER, exact demapper, 28 dB to 1%": Case(
            {"modulation": "256qam"}, 28, {"metric": "ber", "precision": 0.01}
        ),
        "hex 64 by scaled noise, 21 dB to 1%": Case(
            {"modulation": "hex:m=64"}, 21, {"method": "scaled", "metric": "ser", "precision": 0.01}
        ),
        "golay(24,12), ml, 9 dB to 0.1%": Case(
            {"code": "golay:n=24", "decoder": "ml"}, 9, {"method": "aloe", "precision": 1e-3}
        ),
        "bch(127,64), two-branch quasi-static rayleigh, 60 dB to 1%": Case(
            {"code": "bch:n=127,k=64", "channel": "rayleigh:branches=2,block=127"},
            60,
            {"method": "fade", "precision": 0.01},
        ),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()
