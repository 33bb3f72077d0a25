"""A journal never mixes in the chunks of another link, seed or decoder."""

import functools

import numpy as np
import pytest

import rareber as rb

HAMMING = np.arange(1, 8) >> np.arange(3)[:, None] & 1
DECODER = """
import numpy as np
H = np.arange(1, 8) >> np.arange(3)[:, None] & 1
LIMITS = {"large": 1e9}
calls = 0
def decode(llrs):
    global calls
    calls += 1
    bits = np.clip(llrs, -LIMITS["large"], 1e9) < 0
    return bits ^ (((bits @ H.T % 2) @ [1, 2, 4])[:, None] == np.arange(1, 8))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


@pytest.mark.parametrize(
    ("link", "options", "cause"),
    [
        ({"code": "bch:n=63,k=39"}, {}, "code: bch:n=63,k=36 there, bch:n=63,k=39 here"),
        ({"modulation": "qpsk"}, {}, "modulation: bpsk there, qpsk here"),
        ({"channel": "bsc"}, {}, "channel: awgn there, bsc here"),
        ({"decoder": "bp"}, {}, "decoder: bounded there, bp"),
        ({}, {"rng": 2}, "seed: 1 there, 2 here"),
        ({}, {"metric": "ber"}, "metric: per there, ber here"),
        ({}, {"errors_on": "codeword"}, "errors on: message there, codeword here"),
        ({}, {"method": "mc"}, "method: auto there, mc here"),
    ],
)
def test_another_run_is_never_mixed_in(path, link, options, cause):
    usual = {"ebn0_db": 2, "journal": path, "rng": 1}
    rb.estimate(rb.Link("bch:n=63,k=36"), **usual)
    before = path.read_bytes()
    with pytest.raises(rb.InputError, match=cause):
        rb.estimate(rb.Link(**{"code": "bch:n=63,k=36"} | link), **usual | options)
    assert path.read_bytes() == before


def test_the_demapper_of_your_own_points_counts(path):
    def estimate(demapper):
        points = rb.modulation.from_points([-3, -1, 1, 3], demapper=demapper)
        rb.estimate(rb.Link("golay", modulation=points), ebn0_db=0, journal=path)

    estimate("exact")
    with pytest.raises(rb.InputError, match="demapper: exact there, maxlog here"):
        estimate("maxlog")


def test_a_file_counts_by_its_content(path, tmp_path):
    def estimate(name, matrix):
        np.savetxt(tmp_path / name, matrix, "%d")
        return rb.estimate(rb.Link(tmp_path / name), ebn0_db=2, journal=path)[0].value

    assert estimate("a.txt", HAMMING) == estimate("b.txt", HAMMING)
    with pytest.raises(rb.InputError, match="the code's matrix"):
        estimate("a.txt", HAMMING[:, ::-1])


def test_an_edited_decoder_file_is_noticed_and_a_comment_is_not(path, tmp_path):
    def estimate(name, text):
        (tmp_path / name).write_text(text)
        link = rb.Link(HAMMING, f"py:{tmp_path / name}:decode")
        return rb.estimate(link, ebn0_db=2, journal=path)[0].value

    assert estimate("a.py", DECODER) == estimate("moved.py", f"# A note.\n{DECODER}\n")
    with pytest.raises(rb.InputError, match="was it edited"):
        estimate("a.py", DECODER.replace('"large": 1e9', '"large": 1e8'))


class Counting:
    def __init__(self, limit):
        self.limit, self.calls = limit, 0

    def __call__(self, llrs):
        self.calls += 1
        return clipped(llrs, self.limit)


def clipped(llrs, limit):
    return np.clip(llrs, -limit, limit) < 0


def configured(config):
    def decode(llrs):
        config["calls"] += 1
        config["log"].append(len(llrs))
        return clipped(llrs, config["limits"][0])

    return decode


def from_source(limit):
    names = {"np": np}
    exec(f"def helper(x): return np.clip(x, -{limit}, 9)\ndecode = lambda x: helper(x) < 0", names)
    return names["decode"]


@pytest.mark.parametrize(
    "decoder",
    [
        Counting,
        from_source,
        lambda limit: functools.partial(clipped, limit=limit),
        lambda limit: lambda llrs: clipped(llrs, limit),
        lambda limit: Counting(limit).__call__,
        lambda limit: configured({"limits": [limit], "calls": 0, "log": []}),
        lambda limit: configured({"limits": np.array([limit]), "calls": 0, "log": []}),
        lambda limit: lambda llrs, link=rb.Link("spc:n=5", f"bp:clip={limit}"): llrs < 0,  # noqa: B008
    ],
)
def test_a_setting_that_changes_no_trial_frame_is_noticed(path, decoder):
    def estimate(function):
        return rb.estimate(rb.Link("uncoded:k=4", function), ebn0_db=2, journal=path)[0].value

    same = decoder(50)
    assert estimate(same) == estimate(same) == estimate(decoder(50))
    with pytest.raises(rb.InputError, match="was it edited"):
        estimate(decoder(60))


def test_edited_data_is_noticed_by_the_output(path):
    offset = np.zeros(100)
    link = rb.Link("uncoded:k=100", lambda llrs: llrs < offset)
    rb.estimate(link, ebn0_db=2, journal=path)
    offset += 0.5
    with pytest.raises(rb.InputError, match="output on fixed frames"):
        rb.estimate(link, ebn0_db=2, journal=path)
