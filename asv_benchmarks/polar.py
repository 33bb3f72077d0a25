"""Polar links: the rows on which the peers were measured, and the deep points."""

from .measures import Case, _Throughput, _ToPrecision

SHORT = "polar:n=256,k=128,crc=24c"
LIST_8 = {"code": SHORT, "decoder": "scl:list=8"}
LIST_2 = {"code": SHORT, "decoder": "scl:list=2"}
LONG_SC = {"code": "polar:n=1024,k=512", "decoder": "sc"}
INTERLEAVED = LIST_8 | {"code": f"{SHORT},interleave=true", "modulation": "qpsk"}
RANDOM = {"method": "mc:shortcut=false"}


class MonteCarlo(_Throughput):
    cases = {
        "(256,128) list 8, 3 dB": Case(LIST_8, 3),
        "(256,128) list 8, random messages, 3 dB": Case(LIST_8, 3, RANDOM),
        "(256,128) list 2, 3 dB": Case(LIST_2, 3),
        "(256,128) list 2, random messages, 3 dB": Case(LIST_2, 3, RANDOM),
        "(256,128) list 32, 3 dB": Case({"code": SHORT, "decoder": "scl:list=32"}, 3),
        "(256,128) list 8, exact, 3 dB": Case({"code": SHORT, "decoder": "scl:rule=exact"}, 3),
        "(256,128) adaptive list 8, random messages, 3 dB": Case(
            {"code": SHORT, "decoder": "scl:adaptive=true"}, 3, RANDOM
        ),
        "(1024,512) sc, 3 dB": Case(LONG_SC, 3),
        "(1024,512) sc, random messages, 3 dB": Case(LONG_SC, 3, RANDOM),
    }


class DeepPoints(_ToPrecision):
    cases = {
        "(256,128) list 8, qpsk, 5.25 dB": Case(INTERLEAVED, 5.25, {"method": "anneal"}),
        "(1024,512) sc, 5 dB": Case(LONG_SC, 5),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()
