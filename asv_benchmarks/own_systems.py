"""Users' own code, from the examples: simulators, and a decoder in C."""

import ctypes
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import rareber as rb

from .measures import Case, _ToPrecision

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
ROUGH = {"precision": 0.2}


def _example(name: str) -> dict[str, str]:
    return {"function": f"py:{EXAMPLES}/{name}"}


class Simulators(_ToPrecision):
    """Each gets its value as given, so the case's Eb/N0 is whatever its function takes."""

    cases = {
        "coded OFDM, 25 dB": Case(_example("ofdm.py:ofdm"), 25, ROUGH),
        "zero forcing, 25 dB": Case(_example("mimo.py:zero_forcing"), 25, {"metric": "ber"}),
        "Chase combining, 4.5 dB": Case(_example("chase.py:chase"), 4.5),
        "PAM4 lane, sigma 0.28": Case(_example("serdes.py:lane"), 0.28, ROUGH),
    }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return self.run_all()


class DecoderInC:
    EBN0_DB, FRAMES = 3.0, 100_000

    def setup(self) -> None:
        if not (shutil.which("cc") and hasattr(rb, "Decoder")):
            raise NotImplementedError("there is no compiler, or this commit takes no C")
        self.folder = tempfile.TemporaryDirectory()
        self.library = f"{self.folder.name}/ldpc.so"
        source = EXAMPLES / "fixed_point_ldpc.c"
        subprocess.run(
            ["cc", "-O3", "-shared", "-fPIC", source, "-o", self.library, "-lm"], check=True
        )
        self.link = rb.Link("tanner", f"c:{self.library}:decode,threads=true")
        self._seconds(1, 1000)

    def teardown(self) -> None:
        self.folder.cleanup()

    def _seconds(self, workers: int, frames: int) -> float:
        options = {"method": "mc", "precision": None, "max_samples": frames, "workers": workers}
        return rb.estimate(self.link, ebn0_db=self.EBN0_DB, rng=1, **options)[0].seconds

    def track_share_of_its_own_speed(self) -> float:
        link, random = self.link, np.random.default_rng(0)
        mean = 4 * link.k / link.n * 10 ** (self.EBN0_DB / 10)
        words = link.encode(random.integers(2, size=(self.FRAMES, link.k)))
        llrs = np.float32((1 - 2.0 * words) * random.normal(mean, (2 * mean) ** 0.5, words.shape))
        decode, bits = ctypes.CDLL(self.library).decode, words.copy()
        started = time.perf_counter()
        decode(llrs.ctypes, bits.ctypes, *map(ctypes.c_size_t, llrs.shape))
        return 100 * (time.perf_counter() - started) / self._seconds(1, self.FRAMES)

    def track_two_workers_over_one(self) -> float:
        return self._seconds(1, 2 * self.FRAMES) / self._seconds(2, 2 * self.FRAMES)

    track_share_of_its_own_speed.unit = "%"  # type: ignore[attr-defined]
    track_two_workers_over_one.unit = "times"  # type: ignore[attr-defined]
