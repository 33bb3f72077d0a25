"""The standards' codes, Reed-Solomon codes and concatenations."""

import rareber as rb

from .measures import Case, _Throughput, _ToPrecision

LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=30"
G709 = {"code": "rs:n=255,k=239"}
KP4 = {"code": "kp4", "modulation": "4pam"}
SHORT_FRAME = {"code": "dvb-s2:n=16200,rate=8/9", "decoder": LAYERED}
NORMAL_FRAME = {"code": "dvb-s2:n=64800,rate=1/2", "decoder": LAYERED, "outer": "dvb-s2"}
VOYAGER = {"code": "conv:g=171/133,k=10200", "outer": "rs:n=255,k=223,depth=5"}
ETHERNET = {"code": "hamming:n=128,extended=true", "outer": "kp4"}
RANDOM = {"method": "mc:shortcut=false"}
CODEWORD = {"errors_on": "codeword"}


class MonteCarlo(_Throughput):
    cases = {
        "rs(255,239), 6.8 dB": Case(G709, 6.8),
        "rs(255,239), random messages, 6.8 dB": Case(G709, 6.8, RANDOM),
        "kp4, 4pam, 10.5 dB": Case(KP4, 10.5),
        "wifi (648,540), 4.5 dB": Case({"code": "wifi:n=648,rate=5/6", "decoder": LAYERED}, 4.5),
        "dvb-s2 short, random messages, 4 dB": Case(SHORT_FRAME, 4, RANDOM),
        "dvb-s2 normal with bch, random messages, 2 dB": Case(NORMAL_FRAME, 2, RANDOM),
        "rs(255,223) round (171,133), 2.5 dB": Case(VOYAGER, 2.5),
        "kp4 round hamming (128,120), 5.5 dB": Case(ETHERNET, 5.5),
    }


class Building:
    params = (["dvb-s2:rate=1/2", "ar4ja:k=16384,rate=1/2", "10gbase-t", "bch:n=65535,k=65343"],)
    param_names = ("code",)

    def setup(self, code: str) -> None:
        try:
            rb.Link(code)
        except rb.InputError as error:
            raise NotImplementedError(f"this commit lacks {code}") from error

    def time_link(self, code: str) -> None:
        rb.Link(code)


class DeepPoints(_ToPrecision):
    cases = {
        "rs(255,239), 8.8 dB": Case(G709, 8.8, CODEWORD),
        "kp4, 4pam, 12.2 dB": Case(KP4, 12.2, CODEWORD),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()
