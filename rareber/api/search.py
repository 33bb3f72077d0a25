"""`rareber.search`: rounds of all the searches, until a limit."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rareber.api import options
from rareber.codes.concatenation import Concatenated
from rareber.errors import InputError
from rareber.link.link import Link
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import Halted
from rareber.run.limits import checked_limits
from rareber.spec import whole_number
from rareber.structures import probing
from rareber.structures.explorer import Explorer, compile_kernels
from rareber.structures.findings import Findings
from rareber.structures.ranking import listed, to_measure

_USUAL_ROUNDS = 20
# A round's work, in about nanoseconds, and the bits that it sends through the decoder.
_SYMMETRY_WORK, _WALK_WORK, _REDUCTION_WORK = 1e9, 5e7, 1.5e8
_SPHERE_BITS, _MEASURED_BITS = 1 << 18, 1 << 17
# Error floors set in at about this far past the waterfall.
_FLOOR_MARGIN_DB = 1.0


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `findings` holds what it had found."""

    def __init__(self, findings: Findings) -> None:
        super().__init__(findings)
        self.findings = findings

    def __str__(self) -> str:
        return f"what was found so far is in this exception's `findings`:\n{self.findings!r}"


class _Search:
    def __init__(self, link: Link, ebn0_db: float | None, seed: int) -> None:
        self._link, self._ebn0_db, self._seed = link, ebn0_db, seed
        self._explorer: Explorer | None = None
        self._rounds = 0

    def run(self, rounds: float, check: Callable[[], None]) -> None:
        link, stream = self._link, seeded_stream(self._seed)
        self._explorer = explorer = Explorer(link._code, stream, _SYMMETRY_WORK, check)
        waterfall = probing.waterfall_db(link, stream, check)
        if self._ebn0_db is None:
            self._ebn0_db = waterfall + _FLOOR_MARGIN_DB
        noisy, quiet = probing.model_at(link, waterfall), probing.model_at(link, self._ebn0_db)
        frames, measured = (max(16, bits // link.n) for bits in (_SPHERE_BITS, _MEASURED_BITS))
        while self._rounds < rounds:
            explorer.walk(_WALK_WORK)
            if orbits := to_measure(explorer.catalogue, measured):
                probing.measure(explorer, quiet, orbits, stream, check)
            # Walks soon have little new to find, and a long code's lightest words take long.
            explorer.reduce(_REDUCTION_WORK * min(1 + self._rounds // _USUAL_ROUNDS, 8))
            probing.sphere_search(explorer, noisy, frames, stream, check)
            self._rounds += 1

    def findings(self, most: int, seconds: float, stop: str) -> Findings:
        words: Any = ((), ())
        sets: Any = ((), ())
        symmetries, warnings = 1, []
        if explorer := self._explorer:
            catalogue = explorer.catalogue
            words, sets = listed(catalogue, True, most), listed(catalogue, False, most)
            symmetries = len(catalogue.group)
            if not explorer.can_reduce:
                warnings.append("the code is too long for information-set decoding")
            if not explorer.graph.is_sparse:
                warnings.append("the code has no sparse H, so no trapping sets were sought")
        if not self._rounds:
            warnings.append("the search ended in its first round")
        described = self._link._describe()
        link = {key: described[key] for key in ("code", "decoder", "n", "k", "code_fingerprint")}
        run = self._ebn0_db, symmetries, self._seed, self._rounds, seconds, stop, tuple(warnings)
        return Findings(words[0], sets[0], words[1], sets[1], link, *run)


def search(
    code: Any,
    decoder: Any = None,
    *,
    ebn0_db: float | None = None,
    max_time: float | None = None,
    rounds: int | None = None,
    max_listed: int = 30_000,
    rng: options.Rng = None,
) -> Findings:
    """Look for a code's low-weight codewords, and for the trapping sets of its decoder.

    code, decoder: as for `Link`.
    ebn0_db: the SNR that the decoder is set for when it measures distances to failure. By default
        it is 1 dB past that at which a fifth of the frames fail.
    max_time: a limit in seconds. Given alone, the search uses all of it.
    rounds: a limit in rounds of counted work, 20 if neither is given. A seed repeats those.
    max_listed: the most codewords, and the most trapping sets, to list. The counts have no limit.
    rng: an integer seed, or a numpy Generator or SeedSequence from which one is drawn.

    Ctrl-C raises a KeyboardInterrupt whose `findings` holds what was found.

    >>> found = search("tanner", rounds=2, rng=1)
    >>> found.codewords[0].weight, found.codeword_counts[0].count
    (20, 1023)
    """
    if isinstance(code, Link):
        raise InputError("search takes a code and a decoder, not a Link")
    if isinstance(code, Concatenated):
        raise InputError(f"search takes a code with no outer code, such as {code.inner.spec}")
    link = Link(code, decoder)
    if ebn0_db is not None:
        if np.ndim(ebn0_db):
            raise InputError(f"a search takes one Eb/N0, not {ebn0_db!r}")
        ebn0_db = probing.model_at(link, ebn0_db).snr.ebn0_db
    if max_time is not None:
        max_time = checked_limits(None, max_time, None).max_time
    limit = _USUAL_ROUNDS if max_time is None else math.inf
    if rounds is not None:
        limit = whole_number("the count of rounds", rounds, 1)
    most, seed = whole_number("the most to list", max_listed, 0), options.seed_of(rng)
    running, started, stop = _Search(link, ebn0_db, seed), time.perf_counter(), "rounds"

    def check() -> None:
        if time.perf_counter() - started > (max_time or math.inf):
            raise Halted

    try:
        # The search's kernels are compiled before its clock starts.
        compile_kernels()
        model = probing.model_at(link, 0.0)
        model.evaluate(model.draw(seeded_stream(0), 1))
        started = time.perf_counter()
        running.run(limit, check)
    except Halted:
        stop = "time"
    except KeyboardInterrupt:
        seconds = time.perf_counter() - started
        raise SearchInterrupted(running.findings(most, seconds, "interrupted")) from None
    return running.findings(most, time.perf_counter() - started, stop)
