"""Fading channels: each way of making gains, nested Monte Carlo, and a coded deep point."""

from .measures import Case, _Throughput, _ToPrecision

BCH = {"code": "bch:n=127,k=64"}
RAYLEIGH = {"channel": "rayleigh"}


class FadingMonteCarlo(_Throughput):
    cases = {
        "bpsk, rayleigh, 30 dB": Case(RAYLEIGH, 30),
        "bpsk, four branches, 10 dB": Case({"channel": "rayleigh:branches=4"}, 10),
        "bpsk, nakagami 0.7, 30 dB": Case({"channel": "nakagami:m=0.7"}, 30),
        "bpsk, rayleigh, 30 dB, nested 10": Case(RAYLEIGH, 30, {"method": "nested:frames=10"}),
        "bpsk, rayleigh, 30 dB, nested 1000": Case(RAYLEIGH, 30, {"method": "nested:frames=1000"}),
        "bch(127,64), rayleigh, 14 dB": Case(BCH | RAYLEIGH, 14),
        "bch(127,64), 16qam, blocks of 8, 25 dB": Case(
            BCH | {"modulation": "16qam", "channel": "rayleigh:block=8"}, 25
        ),
    }


class FadingDeepPoints(_ToPrecision):
    cases = {
        "bpsk, rayleigh, 45 dB, nested 10": Case(RAYLEIGH, 45, {"method": "nested:frames=10"}),
        "bch(127,64), nakagami 2.5, 13 dB": Case(BCH | {"channel": "nakagami:m=2.5"}, 13),
        "bch(127,64), two branches, one block, 50 dB": Case(
            BCH | {"channel": "rayleigh:branches=2,block=127"}, 50
        ),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()
