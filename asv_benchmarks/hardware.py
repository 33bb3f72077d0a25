"""Fixed point, turbo codes, long polar codes, ordered statistics and erasures."""

from .measures import Case, _Throughput, _ToPrecision, shared_code

ETHERNET = shared_code("10GBPS-ETHERNET_1723_2048.alist")
FLOODING = "bp:rule=minsum,scale=0.5,iterations=30"
LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=20"
WIDTHS = {"float": "", "8-bit lanes": ",bits=6,fraction=2", "16-bit lanes": ",bits=8,fraction=3"}
TURBO = "lte-turbo:k=2024,crc=24a,puncture=11/10/01"
PUBLISHED_TURBO = {"code": TURBO, "decoder": "turbo:scale=lte_vec,stop=crc"}
POLAR = "polar:n=2048,k=1723,crc=0x04c11db7/32,design=4.75,systematic=true"
RANDOM = {"method": "mc:shortcut=false"}


class FixedPoint(_Throughput):
    cases = {
        f"{name}, {width}": Case({"code": code, "decoder": decoder + keys}, ebn0_db)
        for name, code, decoder, ebn0_db in [
            ("CCSDS layered, 4 dB", "ccsds:n=128", LAYERED, 4),
            ("802.3an flooding, 4.5 dB", ETHERNET, FLOODING, 4.5),
        ]
        for width, keys in WIDTHS.items()
    }


class MonteCarlo(_Throughput):
    cases = {
        "turbo max-log, 2 dB": Case(PUBLISHED_TURBO, 2),
        "turbo max-log, random messages, 2 dB": Case(PUBLISHED_TURBO, 2, RANDOM),
        "turbo max-log, 8 iterations": Case({"code": TURBO, "decoder": "turbo:stop=never"}, 2),
        "turbo log-MAP, 2 dB": Case({"code": TURBO, "decoder": "turbo:rule=logmap"}, 2),
        "polar (2048,1723) list 32, 4.75 dB": Case({"code": POLAR, "decoder": "scl:list=32"}, 4.75),
        "BCH (63,45) osd order 4, 4 dB": Case(
            {"code": "bch:n=63,k=45", "decoder": "osd:order=4"}, 4
        ),
        "(133,171) at rate 3/4, 4 dB": Case({"code": "conv:g=133/171,k=1002,puncture=110/101"}, 4),
        "CCSDS on three reads, 5 dB": Case(
            {"code": "ccsds:n=128", "decoder": LAYERED, "channel": "read:thresholds=-0.3/0/0.3"}, 5
        ),
    }


class DeepPoints(_ToPrecision):
    cases = {
        "turbo floor, 2 dB": Case(PUBLISHED_TURBO, 2),
        "CCSDS in 6 bits, 7 dB": Case(
            {"code": "ccsds:n=128", "decoder": LAYERED + WIDTHS["8-bit lanes"]}, 7
        ),
        "CCSDS with 10% erased": Case({"code": "ccsds:n=128", "channel": "bec"}, 6.63),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()
